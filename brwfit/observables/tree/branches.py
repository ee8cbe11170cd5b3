"""A timed tree is divided into branches here. Real and simulated trees go through the same code.

At a fork the earliest child, and then the straightest, goes on as the same branch. Every other child starts a new
branch: a *split* if it starts soon after its mother's tip passed, and a *side branch* if later.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from brwfit.common.arrays import Array, Mask
from brwfit.model.lineage import TIME_TOLERANCE, Lineage
from brwfit.observables.tree import paths
from brwfit.observables.tree.settings import TURN_CHORD, GrowthSettings, cut_at, node_times, time_step
from brwfit.observables.tree.turning import Turning

if TYPE_CHECKING:
    import pandas as pd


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

    @cached_property
    def turning(self) -> Turning:
        """The turns between chords that suit this tree's own nodes and forks, from which the rules are read."""
        if self.settings.fixed_chord:
            return self.fixed_turning
        return Turning.of(self.lineage, self._cut_at_splits[1], self.turn_chord)

    @cached_property
    def fixed_turning(self) -> Turning:
        """The turns between chords of length `turn_chord`, none of which spans a split.

        A search compares these between trees, so their chord is the same in all.
        """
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
        """Count the branches that had started by `time`."""
        return int(np.count_nonzero(self.start_time <= time + TIME_TOLERANCE * abs(time)))

    def last_third(self) -> tuple[float, float]:
        """Return the times at which the last third of the record begins and ends."""
        start, end = self.start_of_record, self.end_of_record
        begin = max(start + (end - start) * 2 / 3, self.start_time.min(initial=end))
        return self._on_step(begin), self._on_step(end)

    def late_doublings(self) -> tuple[float, float]:
        """Return the hours in the last third of the record, and how often the branches doubled in number in them."""
        begin, end = self.last_third()
        before = self.count_at(begin)
        return max(end - begin, 0), math.log2(self.count_at(end) / before) if before and end > begin else 0.0

    def _on_step(self, time: float) -> float:
        """Return the last time of a node, up to one step before `time`.

        In a tree that grows in steps, counts date from it.
        """
        times = node_times(self.lineage)
        latest = float(times[times <= time + TIME_TOLERANCE * abs(time)].max(initial=-np.inf))
        return latest if time - latest < self._time_step * (1 - 1e-6) else time

    @cached_property
    def _time_step(self) -> float:
        return time_step(self.lineage)

    def to_dataframe(self) -> "pd.DataFrame":
        """Give each branch a row, with its `kind`: founder, split, side, or branch where there are no times."""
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
    lineage = cut_at(lineage, settings.end_time)
    position, parent, time = lineage.positions, lineage.parent.astype(np.int64), node_times(lineage)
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
    """Return the anticlockwise angles from complex vectors to others, or NaN where either has no length."""
    turn = second * first.conjugate()
    return np.where(turn == 0, np.nan, np.angle(turn, deg=True))
