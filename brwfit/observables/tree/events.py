"""The event vector: the numbers of a timed tree that a search compares between a target and its simulations.

Most are logarithms, so that a difference is a relative error. Each declares the difference that counts as one unit
of misfit; that of the seven growth rules is the smallest.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from brwfit.common.arrays import Array, Mask
from brwfit.common.errors import InputError
from brwfit.model.lineage import Lineage
from brwfit.observables.tree.growth import Branches, GrowthSettings, branches_of

CURVE_TIMES = (1 / 3, 1 / 2, 2 / 3, 5 / 6, 1)  # Shares of the record at which the growth curves are read.
QUANTILE_BAND = 0.12  # A quantile is the mean over this share on each side, so that rounded times move it smoothly.
LOW, HIGH = 0.2, 0.8  # The quantiles whose distance from the median is a spread.
FEWEST_IN_TARGET = 3  # Fewer branches of a kind may be errors of tracing, and are not worth matching.
LEAST_SAMPLE = 8  # Fewer branches than this give no spread.
# Added before a logarithm, so that 0 has one and differences near 0 count little.
ANGLE_OFFSET = 2.0  # Degrees.
SHARE_OFFSET = 0.03
DOUBLINGS_OFFSET = 0.02
TURN_OFFSET = 0.003  # Squared radians.
SLOWEST = 0.01  # Share of the fastest branch's speed.
CROWDING_SQUARE = 3.0  # Direction lengths: the side of the squares in which trail is summed.


class _Tree:
    """What several events share about one tree. A kind of branch that it has fewer than `fewest` of is ignored."""

    def __init__(self, branches: Branches, start_time: float, fewest: int) -> None:
        self.is_split, self.is_side = (kind & (kind.sum() >= fewest) for kind in (branches.is_split, branches.is_side))
        self.has_forks = bool(self.is_split.any() or self.is_side.any())
        self.branches = branches
        self.lineage = lineage = branches.lineage
        self.scale = branches.settings.direction_length or 1.0
        self.edges = lineage.edge_lengths
        self.offsets = lineage.positions - lineage.centre
        self.times = start_time + np.array(CURVE_TIMES) * (branches.end_of_record - start_time)
        assert lineage.time is not None
        self._moments, self._moment_of_node = np.unique(lineage.time, return_inverse=True)

    def curve(self, values: Array, offset: float) -> Array:
        """The logarithm of `offset` plus the sum of the nodes' values so far, at each of `times`.

        It is interpolated between the tree's own times, so that it does not matter where its frames fall.
        """
        if not len(values):
            return np.full(len(self.times), math.log(offset))
        sums = np.bincount(self._moment_of_node, values).cumsum()
        return np.interp(self.times, self._moments, np.log(offset + sums))

    @cached_property
    def length(self) -> float:
        return float(self.edges.sum()) + self.scale

    @cached_property
    def log_lengths(self) -> Array:
        return self.curve(self.edges, self.scale)

    @cached_property
    def log_tips(self) -> Array:
        return self.curve(np.bincount(self.branches.first_node, minlength=len(self.lineage)), 1)

    @cached_property
    def log_radii(self) -> Array:
        """Of the root mean square distance of trail from the centre."""
        return (self.curve(self.edges * np.abs(self.offsets) ** 2, self.scale**3) - self.log_lengths) / 2

    @cached_property
    def crowding(self) -> Array:
        """For each node, the logarithm of the length of trail in its square, in sides of that square."""
        side = CROWDING_SQUARE * self.scale
        squares = np.floor(self.offsets.real / side) * 2**26 + np.floor(self.offsets.imag / side)
        _, square_of_node = np.unique(squares, return_inverse=True)
        return np.log1p(np.bincount(square_of_node, self.edges)[square_of_node] / side)

    @cached_property
    def split_speeds(self) -> Array:
        return self.log_speeds(self.is_split)

    @cached_property
    def side_speeds(self) -> Array:
        return self.log_speeds(self.is_side)

    @cached_property
    def split_angles(self) -> Array:
        return _sorted(np.abs(self.branches.angle[self.is_split]))

    @cached_property
    def side_angles(self) -> Array:
        return _sorted(np.abs(self.branches.angle[self.is_side]))

    @cached_property
    def delays(self) -> Array:
        return np.log(_sorted(self.branches.delay[self.is_side]))

    def log_speeds(self, kind: Mask) -> Array:
        speeds = _sorted(self.branches.speed[kind])
        fastest = speeds.max(initial=0)
        return np.log(np.maximum(speeds, SLOWEST * fastest)) if fastest else np.empty(0)


def _sorted(values: Array) -> Array:
    return np.sort(values[~np.isnan(values)])


def _quantile(ordered: Array, share: float = 0.5) -> float:
    if not len(ordered):
        return math.nan
    first = math.floor((share - QUANTILE_BAND) * len(ordered))
    last = math.ceil((share + QUANTILE_BAND) * len(ordered))
    return float(ordered[first:last].mean())


def _gap(ordered: Array, lower: float, upper: float) -> float:
    return _quantile(ordered, upper) - _quantile(ordered, lower) if len(ordered) >= LEAST_SAMPLE else math.nan


def _mean(values: Array) -> float:
    return float(values.mean()) if len(values) else math.nan


def _log_odds(share: float) -> float:
    return math.log((share + SHARE_OFFSET) / (1 - share + SHARE_OFFSET))


Measure = Callable[[_Tree], float | Sequence[float] | Array]


@dataclass(frozen=True)
class Event:
    """A function of a tree, whose name and docstring are the event's name and definition.

    `noise` has an entry for each number that it gives.
    """

    measure: Measure
    family: str
    noise: tuple[float, ...]

    @property
    def name(self) -> str:
        return self.measure.__name__

    @property
    def definition(self) -> str:
        return " ".join((self.measure.__doc__ or "").split())

    @property
    def labels(self) -> list[str]:
        return [self.name] if len(self.noise) == 1 else [f"{self.name}[{i}]" for i in range(len(self.noise))]


EVENTS: list[Event] = []


def _event(family: str, *noise: float) -> Callable[[Measure], Measure]:
    def declare(measure: Measure) -> Measure:
        EVENTS.append(Event(measure, family, noise))
        return measure

    return declare


@_event("rules", 0.03)
def doubling_time(tree: _Tree) -> float:
    """Logarithm of the time in which the number of branches doubles, over the last third of the record."""
    hours, doublings = tree.branches.late_doublings()
    return math.log(hours / (doublings + DOUBLINGS_OFFSET)) if hours and tree.has_forks else math.nan


@_event("rules", 0.03)
def tip_speed(tree: _Tree) -> float:
    """Logarithm of the median speed of branches born by a split."""
    return _quantile(tree.split_speeds)


@_event("rules", 0.03)
def side_speed(tree: _Tree) -> float:
    """Logarithm of the median speed of side branches."""
    return _quantile(tree.side_speeds)


@_event("rules", 0.05)
def side_share(tree: _Tree) -> float:
    """Log odds that a new branch is a side branch."""
    return _log_odds(_mean(tree.branches.is_side[tree.branches.fork >= 0])) if tree.has_forks else math.nan


@_event("rules", 0.03)
def split_angle(tree: _Tree) -> float:
    """Logarithm of the median angle between the two tips of a split."""
    return math.log(_quantile(tree.split_angles) + ANGLE_OFFSET)


@_event("rules", 0.03)
def side_angle(tree: _Tree) -> float:
    """Logarithm of the median angle between a side branch and its mother."""
    return math.log(_quantile(tree.side_angles) + ANGLE_OFFSET)


@_event("rules", 0.03)
def side_delay(tree: _Tree) -> float:
    """Logarithm of the median time from the tip's passing to a side branch's start."""
    return _quantile(tree.delays)


@_event("rules", 0.03)
def founder_speed(tree: _Tree) -> float:
    """Logarithm of the median speed of the branches that start at the inoculum, where most branches do."""
    is_founder = tree.branches.fork < 0
    return _quantile(tree.log_speeds(is_founder)) if 2 * is_founder.sum() > len(is_founder) else math.nan


@_event("spreads", 0.2, 0.15)
def tip_speed_spread(tree: _Tree) -> Sequence[float]:
    """Logarithms of the median over the 20th percentile, and the 80th over the median, of split branches' speeds."""
    return _gap(tree.split_speeds, LOW, 0.5), _gap(tree.split_speeds, 0.5, HIGH)


@_event("spreads", 0.2, 0.15)
def side_speed_spread(tree: _Tree) -> Sequence[float]:
    """The same of side branches' speeds."""
    return _gap(tree.side_speeds, LOW, 0.5), _gap(tree.side_speeds, 0.5, HIGH)


@_event("spreads", 0.12, 0.1)
def side_delay_spread(tree: _Tree) -> Sequence[float]:
    """The same of side branches' delays."""
    return _gap(tree.delays, LOW, 0.5), _gap(tree.delays, 0.5, HIGH)


@_event("spreads", 0.3, 0.3)
def angle_spread(tree: _Tree) -> Sequence[float]:
    """Logarithm of the range from the 20th to the 80th percentile of split angles, and of side angles."""
    return [math.log(_gap(angles, LOW, HIGH) + ANGLE_OFFSET) for angles in (tree.split_angles, tree.side_angles)]


@_event("size", 0.25)
def total_length(tree: _Tree) -> float:
    """Logarithm of the length of all branches at the end."""
    return float(tree.log_lengths[-1])


@_event("size", 0.07)
def branch_length(tree: _Tree) -> float:
    """Logarithm of that length over the number of tips."""
    return float(tree.log_lengths[-1] - tree.log_tips[-1])


@_event("size", 0.1)
def radius(tree: _Tree) -> float:
    """Logarithm of the root mean square distance of trail from the centre, at the end."""
    return float(tree.log_radii[-1])


@_event("growth curves", 0.15, 0.08, 0.04, 0.03)
def length_growth(tree: _Tree) -> Array:
    """Rise in the logarithm of the length during each of the last four sixths of the record."""
    return np.diff(tree.log_lengths)


@_event("growth curves", 0.25, 0.15, 0.1, 0.08)
def tip_growth(tree: _Tree) -> Array:
    """The same of the number of tips."""
    return np.diff(tree.log_tips)


@_event("growth curves", 0.15, 0.08)
def radius_growth(tree: _Tree) -> Array:
    """Rise in the logarithm of the radius during the middle third of the record, and the last."""
    return np.diff(tree.log_radii[::2])


@_event("paths", 0.2)
def turning(tree: _Tree) -> float:
    """Logarithm of the variance of the turn between neighbouring chords of a branch."""
    turns = tree.branches.turns
    return math.log(turns.var() + TURN_OFFSET) if len(turns) >= LEAST_SAMPLE else math.nan


@_event("paths", 0.025)
def curvature(tree: _Tree) -> float:
    """The mean of that turn, in radians anticlockwise."""
    return _mean(tree.branches.turns)


@_event("paths", 0.25)
def mother_turn(tree: _Tree) -> float:
    """Logarithm of the median angle by which a mother turns at a split."""
    turns = _sorted(np.abs(tree.branches.mother_turn[tree.is_split]))
    return math.log(_quantile(turns) + ANGLE_OFFSET)


@_event("paths", 0.07)
def outwardness(tree: _Tree) -> float:
    """Mean cosine between the direction of growth and the way out from the centre."""
    outward = np.abs(tree.offsets) - np.abs(tree.offsets)[tree.lineage.parent]
    return float(outward[tree.lineage.parent >= 0].sum() / tree.length)


@_event("crowding", 0.3)
def stop_share(tree: _Tree) -> float:
    """Log odds that a branch has stopped by the end."""
    return _log_odds(_mean(tree.branches.stopped))


@_event("crowding", 0.12)
def trail_crowding(tree: _Tree) -> float:
    """Mean logarithm of the length of trail in the same small square as a piece of trail."""
    return float(tree.crowding @ tree.edges / tree.length)


@_event("crowding", 0.2, 0.06)
def event_crowding(tree: _Tree) -> Sequence[float]:
    """By how much that is higher where tips stopped, and at forks."""
    branches, usual = tree.branches, trail_crowding(tree)
    places = branches.last_node[branches.stopped], branches.fork[branches.fork >= 0]
    return [_mean(tree.crowding[nodes] - usual) if len(nodes) >= LEAST_SAMPLE else math.nan for nodes in places]


EVENT_LABELS = tuple(label for event in EVENTS for label in event.labels)
EVENT_FAMILIES = tuple(event.family for event in EVENTS for _ in event.noise)
EVENT_NOISE = np.array([noise for event in EVENTS for noise in event.noise])


@dataclass(frozen=True, eq=False)
class EventReader:
    """Reads simulated trees as it read the targets.

    Attributes
    ----------
    settings : GrowthSettings
        With none unset.
    start_time : float
        When the record starts, in hours.
    targets : ndarray of shape (targets, len(EVENT_LABELS))
        The targets' own vectors. What a target lacks is imputed, since a distance needs every number; a table or a
        test takes `measured` instead.
    known : ndarray of bool, shape (len(EVENT_LABELS),)
        Which numbers half the targets have. The others, such as the delay without side branches, never vary.

    Examples
    --------
    >>> xy = np.array([[0, 0], [10, 0], [20, 0], [30, 0], [10, 10]])
    >>> tree = Lineage(xy, np.array([-1, 0, 1, 2, 1]), np.array([0, 1, 2, 3, 3]))
    >>> reader = EventReader.of([tree])
    >>> bool((reader.vector(tree) == reader.targets[0]).all())
    True
    """

    settings: GrowthSettings
    start_time: float
    targets: Array
    known: Mask

    @classmethod
    def of(cls, targets: Sequence[Lineage], settings: GrowthSettings | None = None) -> "EventReader":
        """The reader for replicate colonies. Unless `settings` say otherwise, all end when the shortest does."""
        settings = (settings or GrowthSettings()).suited_to(*targets)
        trees = [branches_of(target, settings) for target in targets]
        for branches in trees:
            _check_grows(branches)
        start_time = min(float(branches.start_time.min()) for branches in trees)
        values = np.array([_measure(branches, start_time, FEWEST_IN_TARGET) for branches in trees])
        missing = np.isnan(values)
        means = np.nansum(values, axis=0) / np.maximum((~missing).sum(axis=0), 1)
        return cls(settings, start_time, np.where(missing, means, values), (~missing).mean(axis=0) >= 0.5)

    def vector(self, lineage: Lineage) -> Array:
        """A finite number for each of `EVENT_LABELS`.

        What the tree lacks, such as a side angle without side branches, takes the targets' mean: the lack itself
        shows in the shares and sizes.
        """
        values = _measure(branches_of(lineage, self.settings), self.start_time, fewest=1)
        return np.where(self.known & np.isfinite(values), values, self.targets.mean(axis=0))

    def measured(self, target: Lineage) -> dict[str, float]:
        """Read a target's events by label, with NaN for each that it does not have. Nothing is imputed."""
        values = _measure(branches_of(target, self.settings), self.start_time, FEWEST_IN_TARGET)
        return dict(zip(EVENT_LABELS, values.tolist(), strict=True))

    def measured_only(self, labels: Sequence[str], runs: Array) -> Array:
        """Replace by NaN what `vector` imputed in `runs`, of shape (runs, len(labels)). Other labels pass unchanged.

        A run may have been stored in single precision, so an imputed number is recognised to that precision.
        """
        means = dict(zip(EVENT_LABELS, self.targets.mean(axis=0), strict=True))
        imputed = np.array([means.get(label, math.nan) for label in labels])
        return np.where(np.isclose(runs, imputed, rtol=np.finfo(np.float32).eps, atol=0), math.nan, runs)


def _measure(branches: Branches, start_time: float, fewest: int) -> Array:
    tree = _Tree(branches, start_time, fewest)
    return np.hstack([event.measure(tree) for event in EVENTS])


def _check_grows(branches: Branches) -> None:
    if branches.lineage.time is None:
        raise InputError("this lineage has no times, so its growth cannot be fitted; add a time_h column")
    if not (branches.length.sum() > 0 and np.ptp(branches.lineage.time) > 0):
        raise InputError("this lineage does not grow during the record; give nodes at two times or more")
