"""The state from which a colony grows on: which of its tips are alive, and how each was moving."""

import numpy as np

from brwfit.common.arrays import Array, Mask
from brwfit.model.lineage import Lineage
from brwfit.model.observed import ObservedColony
from brwfit.model.walk.directions import unit
from brwfit.observables.tree import paths
from brwfit.observables.tree.branches import Branches, branches_of
from brwfit.observables.tree.settings import GrowthSettings, node_times, time_step

_ROUNDING = 0.01  # The share of an interval between nodes that the rounding of times in a file may change.


def observed_colony(tree: Lineage, time: float, settings: GrowthSettings) -> ObservedColony:
    """Read a tree's state at `time`. Headings and speeds are read with the `settings` of the growth rules."""
    branches = branches_of(tree, settings.model_copy(update={"end_time": time}))
    tree, tips = branches.lineage, branches.last_node
    parent = tree.parent.astype(np.int64)
    chord = branches.settings.direction_length or 0.0
    heading = -unit(paths.chords(tree.positions, parent, tips, parent[tips], chord))
    is_alive = _is_alive(branches)
    velocity = np.where(is_alive, heading * _recent_speeds(branches, is_alive), 0)
    return ObservedColony(tree, time, branches.branch_of_node, velocity)


def _is_alive(branches: Branches) -> Mask:
    """A tip is alive unless its next node is overdue, by the interval between its last two."""
    tree, tips = branches.lineage, branches.last_node
    interval = branches.end_time - node_times(tree)[tree.parent[tips]]
    interval = _filled_by_kind(branches, interval, tips != branches.first_node)
    silence = branches.end_of_record - branches.end_time
    return np.asarray(silence <= (1 - _ROUNDING) * np.maximum(interval, time_step(tree)))


def _recent_speeds(branches: Branches, is_alive: Mask) -> Array:
    """Return each tip's speed over its last `least_lifetime`. A younger one gets that of the others of its kind."""
    tree, branch = branches.lineage, branches.branch_of_node
    time = node_times(tree)
    is_recent = time > (branches.end_time - (branches.settings.least_lifetime or 0))[branch]
    is_recent[branches.first_node] = False  # A side branch's first edge includes its wait.
    length = np.bincount(branch, tree.edge_lengths * is_recent)
    duration = np.bincount(branch, (time - time[tree.parent]) * is_recent)
    speed = length / np.where(duration > 0, duration, np.inf)
    return _filled_by_kind(branches, speed, is_alive & np.isfinite(branches.speed))


def _filled_by_kind(branches: Branches, values: Array, is_known: Mask) -> Array:
    """Replace each unknown value by the mean of the known ones: of side branches or of the others, if there are any."""
    filled = values.copy()
    for kind in (branches.is_side, ~branches.is_side):
        peers = is_known & kind if (is_known & kind).any() else is_known
        if peers.any():
            filled[kind & ~is_known] = values[peers].mean()
    return filled
