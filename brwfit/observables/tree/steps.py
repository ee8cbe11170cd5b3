"""A timed tree as single steps: what each tip had around it, and what it did next.

Each branch is cut, from its fork on, into steps of one length of path, the chord. Its last step is the shorter rest.
Places and directions are complex numbers x + iy with y up, so a positive angle is anticlockwise in the picture.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from brwfit.common.arrays import Array, Mask
from brwfit.model.lineage import TIME_TOLERANCE
from brwfit.observables.tree.branches import Branches
from brwfit.observables.tree.settings import node_times, three_figures
from brwfit.observables.tree.surroundings import RING_EDGES, Pieces, Surroundings, surroundings_of
from brwfit.observables.tree.turning import AMPLE_EDGES

PIECES_PER_STEP = 3
_SLACK = 1e-6  # Of a chord, so that rounding does not move a node into another step.


@dataclass(frozen=True, eq=False, repr=False)
class Steps:
    """The steps of a tree. Each array has a row for each step, in order along each branch.

    Attributes
    ----------
    branches : Branches
    chord : float
        The length of path in a whole step.
    centre : complex
        The place of the inoculum.
    rings : int
        How many of the rings of `surroundings` are filled.
    branch, number : ndarray
        The step's branch, and how many steps of that branch came before.
    path : ndarray of complex, shape (steps, PIECES_PER_STEP + 1)
        Evenly spaced points, from the step's start to its end.
    times : ndarray, same shape
        When the tip passed them.
    length : ndarray
        That of the path, which is `chord` except in a branch's last step.
    splits, sides : ndarray
        How many branches of each kind leave the step, by the end of the record.
    step_of_fork : ndarray of shape (branches,)
        The row of the step that each branch leaves, or −1.
    """

    branches: Branches
    chord: float
    centre: complex
    rings: int
    branch: Array
    number: Array
    path: Array
    times: Array
    length: Array
    splits: Array
    sides: Array
    step_of_fork: Array

    def __len__(self) -> int:
        return len(self.branch)

    def __repr__(self) -> str:
        return f"Steps({len(self):,} of {self.chord:g} {self.branches.lineage.length_unit})"

    @property
    def position(self) -> Array:
        """Where each step starts."""
        return self.path[:, 0]

    @property
    def time(self) -> Array:
        """When each step starts."""
        return self.times[:, 0]

    @property
    def age(self) -> Array:
        """The time since the branch started."""
        return self.time - self.time[np.arange(len(self)) - self.number]

    @property
    def is_whole(self) -> Mask:
        return self.length >= self.chord * (1 - 2 * _SLACK)

    @property
    def is_last(self) -> Mask:
        return np.append(self.number[1:] == 0, True)[: len(self)]

    @property
    def stopped(self) -> Mask:
        """Whether the tip stopped for good in this step, and not merely because the record ends."""
        return self.is_last & self.branches.stopped[self.branch]

    @cached_property
    def direction(self) -> Array:
        """The unit vector from each step's start to its end."""
        return unit(self.path[:, -1] - self.position)

    @cached_property
    def heading(self) -> Array:
        """The direction of the step before, in which the tip arrived. A branch's first step has its own."""
        return np.where(self.number > 0, np.roll(self.direction, 1), self.direction)

    @property
    def outward(self) -> Array:
        """The unit vector that points away from the inoculum."""
        return unit(self.position - self.centre)

    @cached_property
    def turn(self) -> Array:
        """Radians anticlockwise from `heading` to `direction`. It is NaN in a first step, or one that is not whole."""
        return np.where((self.number > 0) & self.is_whole, np.angle(self.direction * self.heading.conj()), np.nan)

    @cached_property
    def speed(self) -> Array:
        """Length over time. It is NaN in a step that is not whole, or that took no time."""
        duration = self.times[:, -1] - self.time
        return self.length / np.where(self.is_whole & (duration > 0), duration, np.nan)

    @cached_property
    def pieces(self) -> Pieces:
        """The trail in short pieces, `PIECES_PER_STEP` for each step."""
        position, time = ((values[:, 1:] + values[:, :-1]).ravel() / 2 for values in (self.path, self.times))
        step = np.repeat(np.arange(len(self)), PIECES_PER_STEP)
        return Pieces(position, time, self.length[step] / PIECES_PER_STEP, self.branch[step], step)

    @cached_property
    def surroundings(self) -> Surroundings:
        """The older trail round the start of each step, by distance and by bearing from `heading`."""
        tips = Pieces(self.position.copy(), self.time.copy(), self.length, self.branch, np.arange(len(self)))
        family = self.branches.mother, self.step_of_fork
        return surroundings_of(tips, self.heading, self.pieces, family, self.chord, self.rings)

    def before(self, values: Array, missing: float = np.nan) -> Array:
        """Return the `values` of the step before each, and `missing` for a branch's first."""
        return np.where(self.number > 0, np.roll(values, 1), missing)

    def of_mother(self, values: Array) -> Array:
        """Return for each step the mean of `values` along its mother beyond the fork, or NaN where none is known.

        Before the fork would not do. Either tip of a split may be the old one, whose likeness is no inheritance.
        """
        known = np.isfinite(values)
        sums, counts = (np.append(0, np.cumsum(each)) for each in (np.where(known, values, 0), known))
        fork = self.step_of_fork[self.branch]
        first, last = fork + 1, np.searchsorted(self.branch, self.branch[fork], side="right")
        count = np.where(fork >= 0, counts[last] - counts[first], 0)
        return (sums[last] - sums[first]) / np.where(count > 0, count, np.nan)


def unit(vectors: Array) -> Array:
    """Scale complex vectors to length 1. One of length 0 stays so."""
    sizes = np.abs(vectors)
    return vectors / np.where(sizes > 0, sizes, 1)


def suited_chord(*trees: Branches) -> float:
    """Return a chord that spans a few nodes, unless branches are too short for that or nodes are very close."""
    chords = []
    for branches in trees:
        edges, wanted = branches.lineage.edge_lengths, branches.settings.direction_length or 1.0
        spacing = float(np.quantile(edges, 0.5, weights=edges, method="inverted_cdf")) if edges.any() else wanted
        chords.append(max(min(AMPLE_EDGES * spacing, wanted), spacing, wanted / AMPLE_EDGES))
    return three_figures(float(np.median(chords)))


def steps_of(
    branches: Branches, chord: float | None = None, centre: complex | None = None, rings: int = len(RING_EDGES)
) -> Steps:
    """Cut a tree's branches into steps.

    Parameters
    ----------
    branches : Branches
    chord : float, optional
        The length of a step, by default `suited_chord`. Trees that are compared need the same.
    centre : complex, optional
        The place of the inoculum, by default the mean of the roots. That of a traced series is 0.
    rings : int
        How many of `RING_EDGES` to look through for trail. Fewer are faster.

    Examples
    --------
    >>> from brwfit.model.lineage import Lineage
    >>> from brwfit.observables.tree.branches import branches_of
    >>> bent = Lineage(np.array([[0, 0], [10, 0], [10, 10]]), np.array([-1, 0, 1]), np.array([0, 1, 3]))
    >>> steps = steps_of(branches_of(bent), chord=10)
    >>> np.degrees(steps.turn).round(), steps.speed.round()
    (array([nan, 90.]), array([10.,  5.]))
    """
    lineage = branches.lineage
    chord = chord or suited_chord(branches)
    counts = np.ceil(branches.length / chord - _SLACK).astype(np.int64)
    firsts = np.cumsum(counts) - counts
    branch = np.repeat(np.arange(len(branches)), counts)
    number = np.arange(len(branch)) - firsts[branch]
    length = np.minimum(branches.length[branch] - number * chord, chord)

    # All branches lie end to end on one axis, a chord apart, so that one interpolation serves them all.
    origins = np.cumsum(branches.length + chord) - (branches.length + chord)
    along = _along_branches(branches)
    marks = (origins[branch] + number * chord)[:, None] + length[:, None] * np.linspace(0, 1, PIECES_PER_STEP + 1)
    node_marks = origins[branches.branch_of_node] + along
    starts = lineage.positions[np.where(branches.fork < 0, branches.first_node, branches.fork)]
    path = _interpolated(marks, np.append(origins, node_marks), np.append(starts, lineage.positions))

    # Of the nodes that one frame first showed, only the last was reached at that frame's time.
    time, successor = node_times(lineage), branches.successor
    is_dated = (successor < 0) | (time[successor] - time > TIME_TOLERANCE * np.abs(time)) | (lineage.parent < 0)
    dates = np.append(_start_times(branches, along, is_dated), time[is_dated])
    times = _interpolated(marks, np.append(origins, node_marks[is_dated]), dates)

    mother = branches.mother
    at_fork = np.maximum(np.ceil(along[branches.fork] / chord - _SLACK).astype(np.int64) - 1, 0)
    step_of_fork = np.where((mother >= 0) & (counts[mother] > 0), firsts[mother] + at_fork, -1)
    splits, sides = (
        np.bincount(step_of_fork[kind & (step_of_fork >= 0)], minlength=len(branch))
        for kind in (branches.is_split, branches.is_side)
    )
    centre = lineage.centre if centre is None else centre
    return Steps(branches, chord, centre, rings, branch, number, path, times, length, splits, sides, step_of_fork)


def _along_branches(branches: Branches) -> Array:
    """Return the length of path from its branch's fork to each node."""
    order = np.argsort(branches.branch_of_node, kind="stable")
    along = np.empty(len(order))
    along[order] = np.cumsum(branches.lineage.edge_lengths[order])
    return np.maximum(along - (np.cumsum(branches.length) - branches.length)[branches.branch_of_node], 0)


def _start_times(branches: Branches, along: Array, is_dated: Mask) -> Array:
    """Return when each branch left its fork, by going back from its first date at the pace of its later growth."""
    time, last = node_times(branches.lineage), branches.last_node
    dated = np.flatnonzero(is_dated)
    first = dated[np.unique(branches.branch_of_node[dated], return_index=True)[1]]
    later = along[last] - along[first]
    pace = (time[last] - time[first]) / np.where(later > 0, later, np.nan)
    pace = np.where(later > 0, pace, np.median(pace[later > 0]) if (later > 0).any() else 0.0)
    earliest = time[np.where(branches.fork < 0, branches.first_node, branches.fork)]
    return np.maximum(time[first] - along[first] * pace, earliest)


def _interpolated(marks: Array, known_marks: Array, values: Array) -> Array:
    if not marks.size:
        return np.zeros(marks.shape, values.dtype)
    order = np.argsort(known_marks, kind="stable")
    return np.interp(marks, known_marks[order], values[order])
