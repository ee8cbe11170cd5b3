"""The sizes that are forecast. Arrays of them end in the axes (sizes, times)."""

from collections.abc import Sequence

import numpy as np

from brwfit.common.arrays import Array
from brwfit.model.lineage import Lineage
from brwfit.model.observed import ObservedColony
from brwfit.observables.tree.curves import growth_curves
from brwfit.observables.tree.settings import node_times

SIZES = ("length", "tips")


def sizes_at(tree: Lineage, times: Sequence[float] | Array) -> Array:
    """Return the sizes of what had grown by each time."""
    curves = growth_curves(tree, times)
    return np.array([getattr(curves, name) for name in SIZES], float)


def interpolated_sizes(run: Lineage, times: Sequence[float] | Array) -> Array:
    """Return a run's sizes at times that may fall between its generations."""
    steps = np.unique(node_times(run))
    return np.array([np.interp(times, steps, size) for size in sizes_at(run, steps)])


def grown_sizes(colony: ObservedColony, run: Lineage, times: Array) -> Array:
    """Return the colony's own sizes plus what a run has added. The run's copy of the colony is a coarser one."""
    added = interpolated_sizes(run, times) - interpolated_sizes(run, [colony.time])
    return sizes_at(colony.tree, [colony.time]) + added
