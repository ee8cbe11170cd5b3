"""Exact counts and sums over the points within a radius of each point.

Density grows exponentially with the generations, so a plain cell list stays quadratic. Here the cells are
much smaller than the radius: those wholly inside a disc are counted a row at a time by prefix sums, and only
the points in a thin ring of cells are compared one by one.
"""

import math
from functools import cache

import numpy as np

from brwfit.common.arrays import Array
from brwfit.common.jit import helper, kernel, summing_kernel
from brwfit.model.walk.spatial.cells import Cells, sort_into_cells

# A point at exactly the radius, as on the lattice, is within it whatever the rounding.
SLACK = 1 + 1e-9
_POINTS_PER_CELL = 24  # The number of points that a cell should hold.
_MAX_DIVISIONS = 48  # The most cells along one radius.


def count_within(points: Array, radius: float) -> Array:
    """Count, for each of the complex `points`, those that lie within `radius` of it, itself included."""
    cells, spans = _index(points, radius)
    counts = np.empty(len(points), np.int64)
    ring = np.empty((2, len(points) + 32), np.float32)
    _count(cells.x, cells.y, cells.keys, cells.starts, spans, radius, cells.order, ring[0], ring[1], counts)
    return counts


def offsets_within(points: Array, radius: float) -> Array:
    """Sum, for each of the complex `points`, the vectors from it to the points within `radius`."""
    cells, spans = _index(points, radius)
    ordered = points[cells.order]
    prefix = np.concatenate([[0], np.cumsum(ordered)])
    sums = np.empty_like(points)
    sums[cells.order] = _sum_offsets(ordered, prefix, cells.keys, cells.starts, spans, radius**2 * SLACK)
    return sums


def _index(points: Array, radius: float) -> tuple[Cells, Array]:
    """Sort the points into cells that suit their density. Also return the key offsets of a disc's rows of cells."""

    def divisions_for(density: float) -> int:
        return min(_MAX_DIVISIONS, max(1, round(radius * math.sqrt(density / _POINTS_PER_CELL))))

    def sort(divisions: int) -> Cells:
        return sort_into_cells(points, radius * SLACK / divisions, divisions + 1)

    sample = points[:: 1 + len(points) // 256]
    divisions = 1 if len(points) <= 256 else divisions_for(len(points) / (6 * sample.var() + radius**2))
    cells = sort(divisions)
    if len(points) > 256:  # Far-apart clumps are much denser than their spread suggests.
        sizes = np.diff(cells.starts)
        finer = divisions_for((sizes * sizes).sum() / len(points) * (divisions / radius) ** 2)
        if finer > 2 * divisions:
            divisions, cells = finer, sort(finer)
    rows, columns = _disc_rows(divisions)
    return cells, rows * cells.width + columns


@cache
def _disc_rows(divisions: int) -> tuple[Array, Array]:
    """Return a disc's rows of cells, and four columns for each: ring starts, inside starts, inside ends, ring ends."""
    rows = np.arange(-divisions, divisions + 1)
    outer = np.ceil(np.sqrt(divisions**2 - np.maximum(abs(rows) - 1, 0) ** 2))
    inner = np.floor(np.sqrt(np.maximum((divisions / SLACK) ** 2 - (abs(rows) + 1) ** 2, 0))) - 1
    columns = np.stack([-outer, np.where(inner < 0, outer + 1, -inner), inner + 1, outer + 1], axis=1)
    columns[:, 2] = np.maximum(columns[:, 1], columns[:, 2])
    return rows[:, None], columns.astype(np.int64)


@helper
def _advance(keys: Array, key: int, spans: Array, marks: Array) -> None:
    """Move the marks to the edges of the disc round cell `key`. Cells come in key order, so marks only advance."""
    for row in range(spans.shape[0]):
        for edge in range(4):
            mark = marks[row, edge]
            while keys[mark] < key + spans[row, edge]:
                mark += 1
            marks[row, edge] = mark


@summing_kernel
def _count(
    x: Array,
    y: Array,
    keys: Array,
    starts: Array,
    spans: Array,
    radius: float,
    order: Array,
    ring_x: Array,
    ring_y: Array,
    counts: Array,
) -> None:
    marks = np.zeros(spans.shape, np.int64)
    # Single precision decides all but the closest calls; a point with one of those is counted again.
    surely, maybe = np.float32(radius**2 * (1 - 2e-6)), np.float32(radius**2 * (1 + 2e-6))
    for cell in range(keys.size - 1):
        _advance(keys, keys[cell], spans, marks)
        x0, y0 = x[starts[cell]], y[starts[cell]]
        inside = 0
        size = np.uint64(0)
        for row in range(spans.shape[0]):
            inside += starts[marks[row, 2]] - starts[marks[row, 1]]
            for edge in range(0, 4, 2):
                first = np.uint64(starts[marks[row, edge]])
                length = np.uint64(starts[marks[row, edge + 1]]) - first
                for j in range(length):
                    ring_x[size + j] = x[first + j] - x0
                    ring_y[size + j] = y[first + j] - y0
                size += length
        while size % np.uint64(32):  # Whole vectors leave no slow remainder.
            ring_x[size] = ring_y[size] = 9 * radius
            size += np.uint64(1)
        for i in range(starts[cell], starts[cell + 1]):
            xi, yi = np.float32(x[i] - x0), np.float32(y[i] - y0)
            fewest = most = np.float32(0)
            for j in range(size):
                squared = (ring_x[j] - xi) * (ring_x[j] - xi) + (ring_y[j] - yi) * (ring_y[j] - yi)
                fewest += np.float32(1) if squared < surely else np.float32(0)
                most += np.float32(1) if squared < maybe else np.float32(0)
            found = int(fewest)
            if fewest != most:
                found = 0
                for row in range(spans.shape[0]):
                    for edge in range(0, 4, 2):
                        for k in range(starts[marks[row, edge]], starts[marks[row, edge + 1]]):
                            found += (x[k] - x[i]) ** 2 + (y[k] - y[i]) ** 2 <= radius**2 * SLACK
            counts[order[i]] = inside + found


@kernel
def _sum_offsets(points: Array, prefix: Array, keys: Array, starts: Array, spans: Array, limit: float) -> Array:
    marks = np.zeros(spans.shape, np.int64)
    sums = np.zeros(points.size, np.complex128)
    for cell in range(keys.size - 1):
        _advance(keys, keys[cell], spans, marks)
        for i in range(starts[cell], starts[cell + 1]):
            total = 0j
            for row in range(spans.shape[0]):
                first, last = starts[marks[row, 1]], starts[marks[row, 2]]
                total += prefix[last] - prefix[first] - (last - first) * points[i]
                for edge in range(0, 4, 2):
                    for j in range(starts[marks[row, edge]], starts[marks[row, edge + 1]]):
                        offset = points[j] - points[i]
                        total += offset if offset.real**2 + offset.imag**2 <= limit else 0j
            sums[i] = total
    return sums
