"""A traced branch's width is measured across the last frame's mask, at right angles to the branch."""

import numpy as np

from brwfit.common.arrays import Array, Mask
from brwfit.imaging.film.series import Series
from brwfit.observables.tree.branches import Branches

STEP = 0.25  # Pixels between the points at which a chord is tested.
# Chords cross an edge at these shares of its length. They are uneven, so that their mean is finer than the pixel grid.
_PLACES = np.arange(1, 9) * (np.sqrt(5) - 1) / 2 % 1


def branch_widths(branches: Branches, series: Series) -> Array:
    """Return each branch's median width over its edges, in the series' length unit.

    An edge in the inoculum or in the branch's mother does not count, and a branch with no other has NaN.
    """
    import pandas as pd

    lineage, mask = branches.lineage, series.mask()
    points = series.center + lineage.positions.conjugate() / series.scale
    edges = np.flatnonzero(lineage.edge_lengths > 0)
    steps = points[edges] - points[lineage.parent[edges]]
    normals = 1j * steps / np.abs(steps)
    chords = np.array([_chords(mask, points[edges] - place * steps, normals) for place in _PLACES])

    middles, owners = points[edges] - steps / 2, branches.branch_of_node[edges]
    forks = branches.fork[owners]
    is_in_mother = (forks >= 0) & (np.abs(middles - points[forks]) < series.width / series.scale / 2 + 1)
    is_in_core = np.abs(middles - series.center) < series.core_radius / series.scale
    counts = np.count_nonzero(chords, axis=0)
    kept = (counts > 0) & ~is_in_mother & ~is_in_core
    widths = pd.Series(chords.sum(axis=0)[kept] / counts[kept] * series.scale)
    return widths.groupby(owners[kept]).median().reindex(range(len(branches))).to_numpy()


def _chords(mask: Mask, points: Array, directions: Array) -> Array:
    """Return the length of the mask's chord through each point, which is 0 for a point outside it."""
    return _reach(mask, points, directions) + _reach(mask, points, -directions)


def _reach(mask: Mask, points: Array, directions: Array) -> Array:
    """Return how far the mask runs from each point in its direction, in pixels."""
    reach = np.zeros(len(points))
    inside = np.flatnonzero(_is_on(mask, points))
    while len(inside):
        ahead = points[inside] + (reach[inside] + STEP / 2) * directions[inside]
        inside = inside[_is_on(mask, ahead)]
        reach[inside] += STEP
    return reach


def _is_on(mask: Mask, points: Array) -> Mask:
    rows, columns = np.rint(points.imag).astype(int), np.rint(points.real).astype(int)
    is_within = (rows >= 0) & (rows < mask.shape[0]) & (columns >= 0) & (columns < mask.shape[1])
    return is_within & mask[rows * is_within, columns * is_within]
