"""Strokes of different branches make way for each other, as swarming tendrils do, instead of merging.

On each side, a stroke gives up `body.yielding` × the width that lies past the middle of the way to another branch,
less half of `body.gap`. A branch's own ancestors and descendants are no other branch, so a fork opens as a cleft.
"""

import math

import numpy as np

from brwfit.common.arrays import Array
from brwfit.common.jit import kernel
from brwfit.model.colony import Colony

_MOST_CELLS = 128  # Cells along a side of the grid in which neighbours are found.
_SPACING = 0.7  # Half-widths between the nodes that stand for a stroke, so that wide strokes cost no more.
_TINY = np.float32(1e-20)  # It is added to divisors that may be 0.
_LEAST_SIDE = 0.1  # Share of its half-width that a stroke keeps on each side, so that it never breaks.
_EASING = 0.5  # A side that has made way widens by at most this much for each unit of length.


def yielded(colony: Colony, half_widths: Array) -> tuple[Array, Array]:
    """Return the centre (x + iy) and the half-width of the stroke at each node, once it has made way."""
    params = colony.params
    points, gap = colony.xy.view(np.complex128)[:, 0], params.body.gap * params.stroke_width
    normals, lengths = _normals(points, colony.parent)
    left, right = _room(points, normals, lengths, colony.parent, half_widths, gap)
    return _make_way(points, normals, lengths, colony.parent, half_widths, left, right, params.body.yielding)


@kernel
def _normals(points: Array, parent: Array) -> tuple[Array, Array]:
    """Return the unit vector to the left of each node's step, and the step's length. A root takes its child's."""
    normals, lengths = np.full(points.size, 1j), np.zeros(points.size)
    for node in range(points.size):
        if parent[node] >= 0:
            step = points[node] - points[parent[node]]
            lengths[node] = math.sqrt(step.real**2 + step.imag**2)
            normals[node] = 1j * step * (1 / lengths[node]) if lengths[node] else normals[parent[node]]
            if parent[parent[node]] < 0:
                normals[parent[node]] = normals[node]
    return normals, lengths


@kernel
def _subtree_intervals(parent: Array) -> tuple[Array, Array]:
    """Return each node's interval in a pre-order numbering. Two overlap only if one node descends from the other."""
    size = np.ones(parent.size, np.float32)
    for node in range(parent.size - 1, -1, -1):
        if parent[node] >= 0:
            size[parent[node]] += size[node]
    first, free, roots_end = np.empty_like(size), np.empty_like(size), 0.0
    for node in range(parent.size):
        if parent[node] >= 0:
            first[node] = free[parent[node]]
            free[parent[node]] += size[node]
        else:
            first[node] = roots_end
            roots_end += size[node]
        free[node] = first[node] + 1
    return first, first + size


@kernel
def _sorted_by_cell(
    points: Array,
    lengths: Array,
    parent: Array,
    half_widths: Array,
    spans: tuple[Array, Array],
    corner: complex,
    cell: float,
    side: int,
) -> tuple[Array, Array]:
    """Sort a sample of the nodes along each stroke by grid cell.

    The first result has a column for each sampled node, with its x, its y and the two ends of its subtree's interval.
    The second has the column at which each cell starts.
    """
    first, end = spans
    since, cells, starts = np.zeros(points.size), np.full(points.size, -1), np.zeros(side * side + 2, np.uint32)
    for node in range(points.size):
        since[node] = since[parent[node]] + lengths[node] if parent[node] >= 0 else math.inf
        if since[node] >= _SPACING * half_widths[node]:
            since[node] = 0
            offset = points[node] - corner
            cells[node] = int(offset.imag / cell) * side + int(offset.real / cell)
            starts[cells[node] + 2] += 1
    for index in range(1, starts.size):
        starts[index] += starts[index - 1]
    others = np.zeros((4, starts[-1]), np.float32)
    for node in range(points.size):
        if cells[node] >= 0:
            column, offset = starts[cells[node] + 1], points[node] - corner
            others[0, column], others[1, column] = offset.real, offset.imag
            others[2, column], others[3, column] = first[node], end[node]
            starts[cells[node] + 1] += 1
    return others, starts


def _room(
    points: Array, normals: Array, lengths: Array, parent: Array, half_widths: Array, gap: float
) -> tuple[Array, Array]:
    """Return how far each stroke can reach to its left and to its right, up to its half-width."""
    corner = complex(points.real.min(), points.imag.min())
    extent = max(points.real.max() - corner.real, points.imag.max() - corner.imag)
    cell = max(2 * half_widths.mean() + gap, extent / _MOST_CELLS)
    grid = (corner, float(cell), int(extent / cell) + 1)
    spans = _subtree_intervals(parent)
    others, starts = _sorted_by_cell(points, lengths, parent, half_widths, spans, *grid)
    return _room_among(others, starts, points, normals, half_widths, gap, spans, grid)


@kernel
def _room_among(
    others: Array,
    starts: Array,
    points: Array,
    normals: Array,
    half_widths: Array,
    gap: float,
    spans: tuple[Array, Array],
    grid: tuple[complex, float, int],
) -> tuple[Array, Array]:
    (first, end), (corner, cell, side) = spans, grid
    xs, ys, firsts, ends = others[0], others[1], others[2], others[3]

    left, right = half_widths.copy(), half_widths.copy()
    for node in range(points.size):
        x, y = np.float32(points[node].real - corner.real), np.float32(points[node].imag - corner.imag)
        normal_x, normal_y = np.float32(normals[node].real), np.float32(normals[node].imag)
        own_first, own_end, reach = first[node], end[node], 2 * half_widths[node] + gap
        column, last_column = max(int((x - reach) / cell), 0), min(int((x + reach) / cell), side - 1)
        on_left = on_right = np.float32(0)
        for line in range(max(int((y - reach) / cell), 0), min(int((y + reach) / cell), side - 1) + 1):
            for other in range(starts[line * side + column], starts[line * side + last_column + 1]):
                dx, dy = xs[other] - x, ys[other] - y
                is_other_branch = (firsts[other] >= own_end) | (ends[other] <= own_first)
                # Half its inverse is where the normal meets the line that is equally far from both nodes.
                near = (dx * normal_x + dy * normal_y) / (dx * dx + dy * dy + _TINY) * np.float32(is_other_branch)
                on_left, on_right = max(on_left, near), max(on_right, -near)
        left[node] = min(left[node], 0.5 / (on_left + _TINY) - gap / 2)
        right[node] = min(right[node], 0.5 / (on_right + _TINY) - gap / 2)
    return left, right


@kernel
def _make_way(
    points: Array,
    normals: Array,
    lengths: Array,
    parent: Array,
    half_widths: Array,
    left_room: Array,
    right_room: Array,
    yielding: float,
) -> tuple[Array, Array]:
    """Narrow each side of a stroke toward the room that it has, and return the new centres and half-widths."""
    middles, halves = np.empty_like(points), np.empty_like(half_widths)
    left, right = np.empty_like(half_widths), np.empty_like(half_widths)
    for node in range(points.size):
        half = half_widths[node]
        left[node] = max(half - yielding * (half - left_room[node]), _LEAST_SIDE * half)
        right[node] = max(half - yielding * (half - right_room[node]), _LEAST_SIDE * half)
        if parent[node] >= 0:
            eased = max(half - half_widths[parent[node]], 0) + _EASING * lengths[node]
            left[node] = min(left[node], left[parent[node]] + eased)
            right[node] = min(right[node], right[parent[node]] + eased)
        middles[node] = points[node] + normals[node] * ((left[node] - right[node]) / 2)
        halves[node] = (left[node] + right[node]) / 2
    return middles, halves
