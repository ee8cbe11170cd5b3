"""The estimators from which the observables of a tree are built.

Each observable is one function of a `TreeSample`. A direct reading and a search's reading differ only in the settings
of that `TreeSample`: a search needs numbers that move smoothly with the parameters, so it smooths ties.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from brwfit.common.arrays import Array, Mask
from brwfit.model.lineage import Lineage
from brwfit.observables.tree.branches import Branches
from brwfit.observables.tree.forks import Forks
from brwfit.observables.tree.steps import Steps, steps_of
from brwfit.observables.tree.turning import Turning

CURVE_TIMES = (1 / 3, 1 / 2, 2 / 3, 5 / 6, 1)  # Shares of the record at which the growth curves are read.
QUANTILE_BAND = 0.12  # A quantile is the mean over this share on each side, so that rounded times move it smoothly.
LEAST_SAMPLE = 8  # Fewer branches than this give no spread.
DOUBLINGS_OFFSET = 0.02  # It keeps the doubling time of a tree that has stopped branching finite.
SLOWEST = 0.01  # Share of the fastest branch's speed.
STEP_RINGS = 5  # They reach to two direction lengths. The cost grows with the square of that.
CROWDING_SQUARE = 3.0  # Direction lengths: the side of the squares in which trail is summed.


@dataclass(frozen=True, eq=False)
class TreeSample:
    """A tree's branches, and the way in which they are read. The defaults give a direct reading.

    Attributes
    ----------
    branches : Branches
    smooth : bool
        Whether to read as a search does.
        A quantile is then the mean over a band round it, and no speed is under a hundredth of the fastest.
        A small offset keeps the doubling time finite, and bends are read over the fixed chord.
        The founders are ignored unless most branches are founders.
    fewest : int
        Splits or side branches are ignored if the tree has fewer of them than this.
    start_time : float or None
        The time from which the growth curves are read, if not the start of the record.
    """

    branches: Branches
    smooth: bool = False
    fewest: int = 0
    start_time: float | None = None

    @property
    def lineage(self) -> Lineage:
        return self.branches.lineage

    @cached_property
    def is_split(self) -> Mask:
        return self.branches.is_split & (self.branches.is_split.sum() >= self.fewest)

    @cached_property
    def is_side(self) -> Mask:
        return self.branches.is_side & (self.branches.is_side.sum() >= self.fewest)

    @property
    def is_founder(self) -> Mask:
        is_founder = self.branches.fork < 0
        return is_founder & (not self.smooth or 2 * is_founder.sum() > len(is_founder))

    @property
    def has_enough_forks(self) -> bool:
        """Whether either kind of new branch is common enough to be read."""
        return bool(max(self.branches.is_split.sum(), self.branches.is_side.sum()) >= self.fewest)

    @property
    def turning(self) -> Turning:
        return self.branches.fixed_turning if self.smooth else self.branches.turning

    @cached_property
    def steps(self) -> Steps:
        """The steps of one direction length, with the trail that each met nearby."""
        return steps_of(self.branches, self.direction_length, rings=STEP_RINGS)

    @cached_property
    def forks(self) -> Forks:
        return Forks.of(self.lineage, self.branches.successor)

    def late_doublings(self) -> tuple[float, float]:
        """Return the hours in the last third of the record, and how often the branches doubled in number in them."""
        hours, doublings = self.branches.late_doublings()
        return hours, doublings + DOUBLINGS_OFFSET * self.smooth

    def speeds(self, kind: Mask) -> Array:
        """Return the speeds of those of these branches that grew for long enough to have one."""
        speeds = known(self.branches.speed[kind])
        if not self.smooth:
            return speeds
        fastest = speeds.max(initial=0)
        return np.maximum(speeds, SLOWEST * fastest) if fastest else np.empty(0)

    def angles(self, kind: Mask) -> Array:
        """Return the angles at which these branches start, without their signs."""
        return known(np.abs(self.branches.angle[kind]))

    @property
    def delays(self) -> Array:
        """The delays of the side branches."""
        return known(self.branches.delay[self.is_side])

    def quantile(self, values: Array, share: float = 0.5, geometric: bool = False) -> float:
        """Return a quantile, by default the median, or NaN if there are no values.

        `geometric` asks that a smooth reading take the geometric mean of its band, as suits speeds and delays.
        """
        if not len(values):
            return math.nan
        if not self.smooth:
            return float(np.median(values) if share == 0.5 else np.quantile(values, share))
        first = math.floor((share - QUANTILE_BAND) * len(values))
        last = math.ceil((share + QUANTILE_BAND) * len(values))
        band = np.sort(values)[first:last]
        return math.exp(np.log(band).mean()) if geometric else float(band.mean())

    @property
    def direction_length(self) -> float:
        return self.branches.settings.direction_length or 1.0

    @cached_property
    def edges(self) -> Array:
        """The length of the edge that ends at each node."""
        return self.lineage.edge_lengths

    @cached_property
    def offsets(self) -> Array:
        """The position of each node from the centre, as a complex number."""
        return self.lineage.positions - self.lineage.centre

    @cached_property
    def length(self) -> float:
        """The length of all trail, plus one direction length so that it is never 0."""
        return float(self.edges.sum()) + self.direction_length

    @cached_property
    def log_lengths(self) -> Array:
        """The growth curve of the length of trail."""
        return self._curve(self.edges, self.direction_length)

    @cached_property
    def log_tips(self) -> Array:
        """The growth curve of the number of tips."""
        return self._curve(np.bincount(self.branches.first_node, minlength=len(self.lineage)), 1)

    @cached_property
    def log_radii(self) -> Array:
        """The growth curve of the root mean square distance of trail from the centre."""
        moments = self._curve(self.edges * np.abs(self.offsets) ** 2, self.direction_length**3)
        return (moments - self.log_lengths) / 2

    @cached_property
    def crowding(self) -> Array:
        """For each node, the logarithm of the length of trail in its square, in sides of that square."""
        side = CROWDING_SQUARE * self.direction_length
        squares = np.floor(self.offsets.real / side) * 2**26 + np.floor(self.offsets.imag / side)
        _, square_of_node = np.unique(squares, return_inverse=True)
        return np.log1p(np.bincount(square_of_node, self.edges)[square_of_node] / side)

    def _curve(self, values: Array, offset: float) -> Array:
        """Return the logarithm of `offset` plus the sum of the nodes' values so far, at each of `CURVE_TIMES`.

        It is interpolated between the tree's own times, so that it does not matter where its frames fall.
        """
        if not len(values):
            return np.full(len(CURVE_TIMES), math.log(offset))
        start = self.branches.start_of_record if self.start_time is None else self.start_time
        times = start + np.array(CURVE_TIMES) * (self.branches.end_of_record - start)
        moments, moment_of_node = self._moments
        return np.interp(times, moments, np.log(offset + np.bincount(moment_of_node, values).cumsum()))

    @cached_property
    def _moments(self) -> tuple[Array, Array]:
        assert self.lineage.time is not None
        return np.unique(self.lineage.time, return_inverse=True)


def known(values: Array) -> Array:
    """Return the values that are not NaN."""
    return values[~np.isnan(values)]


def mean(values: Array) -> float:
    """Return the mean, or NaN if there are no values."""
    return float(values.mean()) if len(values) else math.nan
