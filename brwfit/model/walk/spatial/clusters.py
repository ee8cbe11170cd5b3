"""Connected components of points that are linked when closer than a radius."""

import numpy as np

from brwfit.common.arrays import Array
from brwfit.common.jit import helper, kernel
from brwfit.model.walk.spatial.cells import sort_into_cells


def cluster_labels(points: Array, radius: float) -> Array:
    """Label each of the complex `points` with its connected component, counted from 0."""
    if radius < 1e-150:  # Its square is 0, and no distance is less.
        return np.arange(len(points))
    # With this side a cell's diagonal is shorter than the radius, so cells are linked instead of points.
    cells = sort_into_cells(points, radius * 0.7, 2)
    labels = np.empty(len(points), np.int64)
    _link(cells.x, cells.y, cells.keys, cells.starts, cells.width, radius**2, cells.order, labels)
    return labels


@helper
def _root(links: Array, cell: int) -> int:
    while links[cell] != cell:
        links[cell] = links[links[cell]]
        cell = links[cell]
    return cell


@helper
def _touch(x: Array, y: Array, starts: Array, one: int, other: int, limit: float) -> bool:
    """Return whether two cells hold a pair of points whose squared distance is under `limit`."""
    for i in range(starts[one], starts[one + 1]):
        for j in range(starts[other], starts[other + 1]):
            if (x[i] - x[j]) ** 2 + (y[i] - y[j]) ** 2 < limit:
                return True
    return False


@kernel
def _link(
    x: Array, y: Array, keys: Array, starts: Array, width: int, limit: float, order: Array, labels: Array
) -> None:
    """Join neighbouring cells that touch by union-find, and fill in each point's label."""
    count = keys.size - 1
    links = np.empty(count, np.int64)
    for cell in range(count):
        links[cell] = cell
    for row in range(3):
        mark = 0
        for cell in range(count):
            lowest = keys[cell] + (row * width - 2 if row else 1)
            while keys[mark] < lowest:
                mark += 1
            other = mark
            while keys[other] <= keys[cell] + row * width + 2:
                a, b = _root(links, cell), _root(links, other)
                if a != b and _touch(x, y, starts, cell, other, limit):
                    links[max(a, b)] = min(a, b)
                other += 1
    components = 0
    for cell in range(count):  # Links point backward, so a cell's link already holds its label.
        if links[cell] == cell:
            links[cell] = components
            components += 1
        else:
            links[cell] = links[links[cell]]
        for i in range(starts[cell], starts[cell + 1]):
            labels[order[i]] = links[cell]
