"""Points sorted into square cells. Only occupied cells are stored, so memory does not depend on the area."""

from dataclasses import dataclass

import numpy as np

from brwfit.common.arrays import Array

_MAX_SPAN = 2**19  # Cells along an axis, past which its empty stretches are closed up.


@dataclass(frozen=True)
class Cells:
    """Cell c has key `keys[c]` = row × `width` + column, and the points `starts[c]:starts[c + 1]`."""

    order: Array
    x: Array
    y: Array
    keys: Array
    starts: Array
    width: int


def sort_into_cells(points: Array, side: float, reach: int) -> Cells:
    """Sort complex `points` by cell. Offsets of up to `reach` cells stay true and never wrap round a row."""
    columns, rows = (_cell_numbers(axis, side, reach) for axis in (points.real, points.imag))
    width = int(columns.max()) + 2 * reach + 2
    keys = rows * width + columns
    bits = len(points).bit_length()
    if int(keys.max()).bit_length() + bits < 63:  # Sorting values is several times faster than argsort.
        packed = np.sort(keys << bits | np.arange(len(points)))
        order, keys = packed & ((1 << bits) - 1), packed >> bits
    else:
        order = np.argsort(keys, kind="stable")
        keys = keys[order]
    changes = np.ones(len(points) + 1, bool)
    np.not_equal(keys[1:], keys[:-1], out=changes[1:-1])
    starts = np.flatnonzero(changes)
    # The last key is a sentinel that ends every sweep.
    occupied = np.append(keys[starts[:-1]], np.iinfo(np.int64).max)
    return Cells(order, points.real[order], points.imag[order], occupied, starts, width)


def _cell_numbers(coordinates: Array, side: float, reach: int) -> Array:
    """Return each point's cell along one axis, counted from 0."""
    numbers = np.floor(coordinates / side)
    numbers -= (lowest := numbers.min())
    if numbers.max() < _MAX_SPAN:
        return numbers.astype(np.int64)
    # Close the empty stretches, which no neighbourhood crosses.
    distinct, which = np.unique(np.floor(coordinates / side), return_inverse=True)
    return np.cumsum(np.minimum(np.diff(distinct, prepend=lowest), reach + 1)).astype(np.int64)[which]
