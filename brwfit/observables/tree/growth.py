"""Growth rules: how a colony grew, read from its timed tree. Real and simulated trees go through the same code.

At a fork the earliest child, and then the straightest, goes on as the same branch. Every other child starts a new
branch: a *split* if it starts soon after its mother's tip passed, and a *side branch* if later.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Literal

import numpy as np
from pydantic import Field

from brwfit.common.arrays import Array, Mask
from brwfit.common.settings import Settings
from brwfit.model.lineage import TIME_TOLERANCE, Lineage
from brwfit.observables.tree import paths
from brwfit.observables.tree.split_window import SPLIT_WINDOW
from brwfit.observables.tree.turning import Turning

if TYPE_CHECKING:
    import pandas as pd

# A split's first node comes a time step after its fork, and tracing may be late by one more. Where two steps
# would take up much of the record, one has to do. The sixth keeps the window's edge clear of a whole step.
SPLIT_WINDOW_STEPS = (1 + 1 / 6, 2 + 1 / 6)
SPLIT_WINDOW_SHARES = (0.03, 0.07)  # Of the record's duration: the least, and the most that a second step may take.
LIFETIME_STEPS = 4  # Rounding of times then changes a speed by a quarter at most.
LIFETIME_SHARES = (0.06, 0.25)  # Of the record's duration: the least and the most.
DIRECTION_SHARE = 0.2  # Of the mean length of a branch: past the kink at the fork, and short of the later bends.
TURN_CHORD = 1.5  # Direction lengths. Turning is read between chords this long, so that tracing noise counts little.
HANDFUL = 10  # With fewer branches, one that is traced wrongly can set a median.


class GrowthSettings(Settings):
    """How a timed tree is read. What is left unset is derived from the tree by `suited_to`.

    To compare trees, read them all with the settings that suit one of them.

    Examples
    --------
    >>> GrowthSettings(split_window=0.65).split_window
    0.65
    """

    split_window: float | None = Field(default=None, ge=0, description=SPLIT_WINDOW)
    direction_length: float | None = Field(
        default=None, gt=0, description="Length over which the directions at a fork are taken, in the tree's unit"
    )
    least_lifetime: float | None = Field(
        default=None, gt=0, description="Hours for which a branch must have grown before its speed counts"
    )
    end_time: float | None = Field(default=None, description="Hours at which the record ends; later growth is left out")
    start_time: float | None = Field(default=None, description="Hours at which the record begins")
    fixed_chord: bool | None = Field(
        default=None, description="Read bends over 1.5 direction lengths, however the tree's nodes and forks are spaced"
    )

    def suited_to(self, *lineages: Lineage) -> "GrowthSettings":
        """These settings, with each that is unset derived from the trees.

        The record of several begins with the earliest, and ends when the shortest does.
        """
        if None not in (self.split_window, self.direction_length, self.least_lifetime, self.start_time, self.end_time):
            return self
        ends = [float(_times(lineage).max()) if len(lineage) else 0.0 for lineage in lineages]
        end_time = min(ends) if self.end_time is None else self.end_time
        medians = np.median([_derived(_recorded(lineage, end_time), end_time) for lineage in lineages], axis=0)
        window, length, lifetime = map(three_figures, medians)
        derived = GrowthSettings(
            split_window=window,
            direction_length=length or 1.0,
            least_lifetime=lifetime or 1.0,
            end_time=end_time,
            start_time=min(float(_times(lineage).min(initial=end_time)) for lineage in lineages),
        )
        return derived.model_copy(update=self.to_dict())


def three_figures(value: float) -> float:
    """Round a setting. Its last bits go first, since they depend on the clock's zero and could decide a tie."""
    steady = float(f"{value:.8g}")
    return float(f"{steady:.3g}")


def _derived(lineage: Lineage, end_time: float) -> tuple[float, float, float]:
    """The split window, direction length and least lifetime that suit one tree."""
    duration = end_time - float(_times(lineage).min(initial=end_time))
    step = time_step(lineage)
    window = np.clip(SPLIT_WINDOW_SHARES[1] * duration, *np.multiply(SPLIT_WINDOW_STEPS, step))
    lifetime = np.clip(LIFETIME_STEPS * step, *np.multiply(LIFETIME_SHARES, duration))
    tips = np.count_nonzero(~np.isin(np.arange(len(lineage)), lineage.parent))
    branch_length = lineage.edge_lengths.sum() / max(tips, 1)
    return max(window, SPLIT_WINDOW_SHARES[0] * duration), DIRECTION_SHARE * branch_length, lifetime


def time_step(lineage: Lineage) -> float:
    """The usual hours between a node and its parent, where they differ; 0 if they never do."""
    time = _times(lineage)
    steps = (time - time[lineage.parent])[lineage.parent >= 0]
    steps = steps[steps > TIME_TOLERANCE * np.abs(time).max(initial=0)]
    return float(np.median(steps)) if len(steps) else 0.0


@dataclass(frozen=True, eq=False, repr=False)
class Branches:
    """The branches of a tree, in the order of their first nodes. Times are in hours, lengths in the tree's unit.

    Attributes
    ----------
    lineage : Lineage
        The tree, cut at `end_of_record`. All rows of nodes refer to it.
    settings : GrowthSettings
        Those used, with none unset.
    branch_of_node, successor : ndarray of shape (nodes,)
        Each node's branch, and the next node of that branch (−1 at its tip).
    first_node, last_node, fork : ndarray of shape (branches,)
        Rows of nodes. `fork` is the node of the mother that the branch leaves, or −1 for a founder.
    mother : ndarray of shape (branches,)
        The branch that it leaves, or −1.
    is_split, is_side : ndarray of bool, shape (branches,)
        A founder is neither, nor is any branch of a tree without times.
    start_time, end_time, delay : ndarray of shape (branches,)
        The times of the first and last node, and the wait from the fork's time to the start (NaN for a founder).
    length : ndarray of shape (branches,)
        From the fork to the tip.
    speed : ndarray of shape (branches,)
        Length from the first node over lifetime; NaN if the branch grew for less than the least lifetime.
    angle : ndarray of shape (branches,)
        Degrees anticlockwise from the mother's other tip (a split), or from the direction in which the mother
        came (any other branch); NaN for a founder.
    mother_turn : ndarray of shape (branches,)
        Degrees anticlockwise by which the mother turns at the fork.
    """

    lineage: Lineage
    settings: GrowthSettings
    branch_of_node: Array
    successor: Array
    first_node: Array
    last_node: Array
    fork: Array
    mother: Array
    is_split: Mask
    is_side: Mask
    start_time: Array
    end_time: Array
    delay: Array
    length: Array
    speed: Array
    angle: Array
    mother_turn: Array

    def __len__(self) -> int:
        return len(self.first_node)

    def __repr__(self) -> str:
        return f"Branches({len(self):,}: {self.is_split.sum():,} splits, {self.is_side.sum():,} side branches)"

    @property
    def start_of_record(self) -> float:
        return self.settings.start_time or 0.0

    @property
    def end_of_record(self) -> float:
        return self.settings.end_time or 0.0

    @property
    def lifetime(self) -> Array:
        """Hours from each branch's first node to its last."""
        return self.end_time - self.start_time

    @property
    def stopped(self) -> Mask:
        """Whether each branch has not grown for the least lifetime by the end of the record."""
        return self.end_of_record - self.end_time > (self.settings.least_lifetime or 0.0) * (1 + TIME_TOLERANCE)

    @property
    def turn_chord(self) -> float:
        return TURN_CHORD * (self.settings.direction_length or 0.0)

    @property
    def turns(self) -> Array:
        """Radians anticlockwise between neighbouring chords of length `turn_chord`, along all branches.

        A search compares these between trees, so their chord is the same in all. No chord spans a split.
        """
        return self._fixed_turning.turns

    @cached_property
    def turning(self) -> Turning:
        """The turns between chords that suit this tree's own nodes and forks, from which the rules are read."""
        if self.settings.fixed_chord:
            return self._fixed_turning
        return Turning.of(self.lineage, self._cut_at_splits[1], self.turn_chord)

    @cached_property
    def _fixed_turning(self) -> Turning:
        splits, successor = self._cut_at_splits
        starts = np.concatenate([self.first_node, self.successor[splits]])
        return Turning(
            self.turn_chord, *paths.turns(self.lineage.positions, successor, starts, starts, self.turn_chord)
        )

    @cached_property
    def _cut_at_splits(self) -> tuple[Array, Array]:
        """The forks at which a branch turns for another reason, and `successor` with −1 at them.

        Without times, any fork may be a split.
        """
        splits = np.unique(self.fork[(self.fork >= 0) & ~self.is_side])
        successor = self.successor.copy()
        successor[splits] = -1
        return splits, successor

    def count_at(self, time: float) -> int:
        """The number of branches that had started by `time`."""
        return int(np.count_nonzero(self.start_time <= time + TIME_TOLERANCE * abs(time)))

    def last_third(self) -> tuple[float, float]:
        """The times at which the last third of the record begins and ends."""
        start, end = self.start_of_record, self.end_of_record
        begin = max(start + (end - start) * 2 / 3, self.start_time.min(initial=end))
        return self._on_step(begin), self._on_step(end)

    def late_doublings(self) -> tuple[float, float]:
        """The hours in the last third of the record, and how many times the branches doubled in number in them."""
        begin, end = self.last_third()
        before = self.count_at(begin)
        return max(end - begin, 0), math.log2(self.count_at(end) / before) if before and end > begin else 0.0

    def _on_step(self, time: float) -> float:
        """The last time of a node, up to one step before `time`. In a tree that grows in steps, counts date from it."""
        times = _times(self.lineage)
        latest = float(times[times <= time + TIME_TOLERANCE * abs(time)].max(initial=-np.inf))
        return latest if time - latest < self._time_step * (1 - 1e-6) else time

    @cached_property
    def _time_step(self) -> float:
        return time_step(self.lineage)

    def to_dataframe(self) -> "pd.DataFrame":
        """A row for each branch, with its `kind`: founder, split, side, or branch where there are no times."""
        import pandas as pd

        kind = np.select([self.fork < 0, self.is_split, self.is_side], ["founder", "split", "side"], "branch")
        nodes = ("first_node", "last_node", "fork", "mother")
        readings = ("start_time", "end_time", "delay", "length", "speed", "angle")
        columns = {name: getattr(self, name) for name in nodes + readings}
        return pd.DataFrame({"branch": np.arange(len(self)), "kind": kind, **columns})


def branches_of(lineage: Lineage, settings: GrowthSettings | None = None) -> Branches:
    """Divide a tree into branches, and measure each.

    Examples
    --------
    >>> xy = np.array([[0, 0], [10, 0], [20, 0], [30, 0], [10, 10]])
    >>> tree = Lineage(xy, np.array([-1, 0, 1, 2, 1]), np.array([0, 1, 2, 3, 3]))
    >>> branches_of(tree)
    Branches(2: 0 splits, 1 side branches)
    """
    settings = (settings or GrowthSettings()).suited_to(lineage)
    window, reach, least_lifetime = settings.split_window, settings.direction_length, settings.least_lifetime
    assert window is not None
    assert reach is not None
    assert least_lifetime is not None
    lineage = _recorded(lineage, settings.end_time)
    position, parent, time = lineage.positions, lineage.parent.astype(np.int64), _times(lineage)
    tolerance = TIME_TOLERANCE * float(np.abs(time).max(initial=0))
    successor = paths.successors(position, parent, time, tolerance)
    branch_of_node, first, last = paths.label_branches(parent, successor)
    if lineage.time is None:
        time = np.full(len(lineage), np.nan)

    fork = parent[first]
    is_founder = fork < 0
    delay = np.where(is_founder, np.nan, time[first] - time[fork])
    is_split = delay <= window + tolerance
    is_side = delay > window + tolerance

    edges = lineage.edge_lengths
    length = np.bincount(branch_of_node, edges, len(first))
    lifetime = time[last] - time[first]
    speed = (length - edges[first]) / np.where(lifetime >= least_lifetime - tolerance, lifetime, np.nan)

    direction = paths.chords(position, successor, fork, first, reach)
    other_tip = paths.chords(position, successor, fork, successor[fork], reach)
    arrival = -paths.chords(position, parent, fork, parent[fork], reach)
    reference = np.where(is_split | (arrival == 0), other_tip, arrival)

    return Branches(
        lineage=lineage,
        settings=settings,
        branch_of_node=branch_of_node,
        successor=successor,
        first_node=first,
        last_node=last,
        fork=fork,
        mother=np.where(is_founder, -1, branch_of_node[fork]),
        is_split=is_split,
        is_side=is_side,
        start_time=time[first],
        end_time=time[last],
        delay=delay,
        length=length,
        speed=speed,
        angle=np.where(is_founder, np.nan, _degrees_between(reference, direction)),
        mother_turn=np.where(is_founder, np.nan, _degrees_between(arrival, other_tip)),
    )


def _degrees_between(first: Array, second: Array) -> Array:
    """Anticlockwise, from complex vectors to others; NaN where either has no length."""
    turn = second * first.conjugate()
    return np.where(turn == 0, np.nan, np.angle(turn, deg=True))


def _times(lineage: Lineage) -> Array:
    return np.zeros(len(lineage)) if lineage.time is None else np.asarray(lineage.time, float)


def _recorded(lineage: Lineage, end_time: float | None) -> Lineage:
    if end_time is None or lineage.time is None or (lineage.time <= end_time).all():
        return lineage
    return lineage.until(end_time)


Scale = Literal["positive", "share", "angle", "signed"]  # The values that a rule can take.
Kind = Literal["split", "side"]


@dataclass(frozen=True)
class GrowthRule:
    """A function of `Branches`, whose name and docstring are the rule's name and meaning."""

    measure: Callable[[Branches], float]
    unit_pattern: str  # "{length}" and "{time}" stand for the tree's units.
    main: bool
    scale: Scale
    kind: Kind | None  # The branches that it describes, if not all.
    count: Callable[[Branches], int] | None  # The branches that it rests on. None for a size, which is no estimate.

    @property
    def name(self) -> str:
        return self.measure.__name__

    @property
    def meaning(self) -> str:
        return " ".join((self.measure.__doc__ or "").split())

    def unit(self, length_unit: str = "µm", time_unit: str = "h") -> str:
        return self.unit_pattern.format(length=length_unit, time=time_unit)


GROWTH_RULES: dict[str, GrowthRule] = {}


def _rule(
    unit: str,
    count: Callable[[Branches], int] | None,
    main: bool = True,
    scale: Scale = "positive",
    kind: Kind | None = None,
) -> Callable[[Callable[[Branches], float]], Callable[[Branches], float]]:
    def declare(measure: Callable[[Branches], float]) -> Callable[[Branches], float]:
        GROWTH_RULES[measure.__name__] = GrowthRule(measure, unit, main, scale, kind, count)
        return measure

    return declare


def _median(values: Array) -> float:
    known = values[~np.isnan(values)]
    return float(np.median(known)) if len(known) else math.nan


def _known(values: Array) -> int:
    return int(np.count_nonzero(~np.isnan(values)))


def _long_enough_to_turn(branches: Branches) -> int:
    return len(np.unique(branches.branch_of_node[branches.turning.nodes]))


def _born_late(branches: Branches) -> int:
    begin, end = branches.last_third()
    return branches.count_at(end) - branches.count_at(begin)


@_rule("{time}", _born_late)
def doubling_time(branches: Branches) -> float:
    """Time in which the number of branches doubles, over the last third of the record."""
    hours, doublings = branches.late_doublings()
    return hours / doublings if doublings else math.nan


@_rule("{length}/{time}", lambda branches: _known(branches.speed[branches.is_split]), kind="split")
def tip_speed(branches: Branches) -> float:
    """Median length over lifetime of branches born by a split."""
    return _median(branches.speed[branches.is_split])


@_rule("{length}/{time}", lambda branches: _known(branches.speed[branches.is_side]), kind="side")
def side_speed(branches: Branches) -> float:
    """Median length over lifetime of side branches."""
    return _median(branches.speed[branches.is_side])


@_rule("", lambda branches: _known(branches.delay), scale="share")
def side_share(branches: Branches) -> float:
    """Share of new branches that are side branches."""
    new = branches.is_split | branches.is_side
    return float(branches.is_side[new].mean()) if new.any() else math.nan


@_rule("°", lambda branches: _known(branches.angle[branches.is_split]), scale="angle", kind="split")
def split_angle(branches: Branches) -> float:
    """Median angle between the two tips of a split."""
    return _median(np.abs(branches.angle[branches.is_split]))


@_rule("°", lambda branches: _known(branches.angle[branches.is_side]), scale="angle", kind="side")
def side_angle(branches: Branches) -> float:
    """Median angle between a side branch and its mother's direction of growth."""
    return _median(np.abs(branches.angle[branches.is_side]))


@_rule("{time}", lambda branches: _known(branches.delay[branches.is_side]), kind="side")
def side_delay(branches: Branches) -> float:
    """Median time from the tip's passing to a side branch's start."""
    return _median(branches.delay[branches.is_side])


@_rule("{length}/{time}", lambda branches: _known(branches.speed[branches.fork < 0]), main=False)
def founder_speed(branches: Branches) -> float:
    """Median length over lifetime of the branches that start at the spore or the inoculum."""
    return _median(branches.speed[branches.fork < 0])


@_rule("{length}", _long_enough_to_turn, main=False)
def persistence_length(branches: Branches) -> float:
    """Length over which the correlation of a branch's direction falls by a factor e, between splits."""
    return branches.turning.persistence_length


@_rule("°/{length}", _long_enough_to_turn, main=False, scale="signed")
def curvature(branches: Branches) -> float:
    """Mean turn of a branch per unit of length; positive is anticlockwise."""
    return branches.turning.curvature


@_rule("", len, main=False, scale="share")
def stop_share(branches: Branches) -> float:
    """Share of branches that had stopped growing by the end."""
    return float(branches.stopped.mean()) if len(branches) and branches.lineage.time is not None else math.nan


@_rule("{length}", None, main=False)
def total_length(branches: Branches) -> float:
    """Length of all branches at the end."""
    return float(branches.length.sum())


@_rule("", None, main=False)
def tip_count(branches: Branches) -> float:
    """Number of tips at the end, growing or not: one for each branch."""
    return float(len(branches))


MAIN_RULES = tuple(name for name, rule in GROWTH_RULES.items() if rule.main)


def growth_rules(lineage: Lineage, settings: GrowthSettings | None = None) -> dict[str, float]:
    """The value of each of `GROWTH_RULES`, by name; NaN where the tree has no such branches, or no times.

    Examples
    --------
    >>> xy = np.array([[0, 0], [10, 0], [20, 0], [30, 0], [10, 10]])
    >>> rules = growth_rules(Lineage(xy, np.array([-1, 0, 1, 2, 1]), np.array([0, 1, 2, 3, 3])))
    >>> rules["side_angle"], rules["side_delay"], rules["split_angle"]
    (90.0, 2.0, nan)
    """
    branches = branches_of(lineage, settings)
    return {name: float(rule.measure(branches)) for name, rule in GROWTH_RULES.items()}


def branch_counts(lineage: Lineage, settings: GrowthSettings | None = None) -> dict[str, int]:
    """The number of branches on which each rule rests. Sizes, and rules that the tree lacks, are left out.

    Examples
    --------
    >>> xy = np.array([[0, 0], [10, 0], [20, 0], [30, 0], [10, 10]])
    >>> branch_counts(Lineage(xy, np.array([-1, 0, 1, 2, 1]), np.array([0, 1, 2, 3, 3])))["side_angle"]
    1
    """
    branches = branches_of(lineage, settings)
    seen = [rule for rule in GROWTH_RULES.values() if not math.isnan(rule.measure(branches))]
    return {rule.name: rule.count(branches) for rule in seen if rule.count}


def handful_warning(counts: Mapping[str, int]) -> str:
    """Name the rules that rest on only a handful of branches, with their number. It is empty if there are none."""
    few = ", ".join(f"{name} on {count}" for name, count in counts.items() if count < HANDFUL)
    return f"some rules rest on only a handful of branches ({few}); measure more colonies" if few else ""


def handful_text(count: int | None) -> str:
    """Say on how many branches a rule rests, if they are only a handful."""
    if count is None or count >= HANDFUL:
        return ""
    return f"only {count} {'branch' if count == 1 else 'branches'}"
