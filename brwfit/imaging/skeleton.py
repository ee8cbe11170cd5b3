"""This module turns a mask into a graph: it is thinned, pruned by local width, and given one node a junction."""

import math
from dataclasses import dataclass

import numpy as np

from brwfit.common.arrays import Array, Mask
from brwfit.common.jit import helper, kernel
from brwfit.imaging.thinning import DEGREE, EULER_SHARE, neighbour_offsets, remove_redundant, thin

# The spur into a right-angled corner is √2 half-widths long, so a true branch must be longer than that.
_SPUR_HALF_WIDTHS = 1.6
_JUNCTION_SPAN = 2.5  # Thin lines that meet at a point run together for this many pixels.
# While tracing, a pixel holds its node's number, or one of these.
_ON_PATH, _WALKED, _NEW_END, _NEW_JUNCTION = -1, -2, -3, -4


@dataclass(frozen=True)
class Skeleton:
    """A skeleton is a graph of branches between tips and junctions. Pixels are flat indices into the mask.

    Attributes
    ----------
    pixels : ndarray of shape (n,)
        It lists every pixel of the skeleton once.
    path, starts : ndarray
        Branch b runs through `path[starts[b]:starts[b + 1]]`.
    ends : ndarray of shape (branches, 2)
        It holds the nodes at which each branch starts and ends.
    degree : ndarray of shape (nodes,)
        It counts the branch ends at each node, and is 1 at a tip.
    loops, pieces : int
        These count the independent cycles and the connected components.
    """

    pixels: Array
    path: Array
    starts: Array
    ends: Array
    degree: Array
    loops: int
    pieces: int

    @property
    def tips(self) -> int:
        return int(np.count_nonzero(self.degree == 1))

    @property
    def end_positions(self) -> Array:
        """Return where in `path` each branch starts and ends, as an array of shape (branches, 2)."""
        return np.stack([self.starts[:-1], self.starts[1:] - 1], axis=1)

    @property
    def tip_pixels(self) -> Array:
        return self.path[self.end_positions[self.degree[self.ends] == 1]]

    @property
    def junctions(self) -> int:
        return int(np.count_nonzero(self.degree >= 3))


def skeletonize(mask: Mask, clearance: Array, shortest: float) -> Skeleton:
    """Thin a mask, prune its spurs, and trace what is left.

    Parameters
    ----------
    mask : ndarray of bool, of shape (height, width)
        It must have a blank border.
    clearance : ndarray of shape (height, width)
        It holds each pixel's distance to the background.
    shortest : float
        A branch counts if it stands out by this many pixels more than a corner of the outline would.

    Returns
    -------
    Skeleton
    """
    width, offsets = mask.shape[1], neighbour_offsets(mask.shape[1])
    image, half_widths = mask.ravel().astype(np.uint8), clearance.ravel()
    thin(image, offsets, np.empty(np.count_nonzero(mask) + 1, np.int32))
    pixels = np.flatnonzero(image.view(bool))
    node_at = np.empty(image.size, np.int32)
    while True:
        codes = remove_redundant(image, pixels, offsets)
        remaining = image[pixels] > 0
        pixels, codes = pixels[remaining], codes[remaining]
        path, starts, ends, degree = _trace(image, pixels, DEGREE[codes], offsets, node_at)
        if not _prune(image, path, starts, ends, degree, half_widths, width, shortest):
            break
    inner, pieces = _merge_junctions(path, starts, ends, degree, half_widths, width)
    sizes = np.diff(starts)
    path = path[np.repeat(~inner, sizes)]
    starts = np.append(0, sizes[~inner].cumsum())
    ends = ends[~inner]
    euler_number = round(float(EULER_SHARE[codes].sum()))
    loops = pieces - euler_number
    return Skeleton(pixels, path, starts, ends, np.bincount(ends.ravel()), loops, pieces)


@helper
def _number_nodes(image: Array, pixels: Array, neighbours: Array, offsets: Array, node_at: Array, stack: Array) -> int:
    """Give every end and junction a number in `node_at`, and return their count. Touching junctions share one."""
    for i in range(pixels.size):
        if neighbours[i] == 2:
            node_at[pixels[i]] = _ON_PATH
        else:
            node_at[pixels[i]] = _NEW_JUNCTION if neighbours[i] > 2 else _NEW_END
    nodes = 0
    for seed in pixels:
        if node_at[seed] != _NEW_END and node_at[seed] != _NEW_JUNCTION:
            continue
        stack[0] = seed
        stacked = int(node_at[seed] == _NEW_JUNCTION)
        node_at[seed] = nodes
        while stacked:
            stacked -= 1
            here = stack[stacked]
            for k in range(8):
                beside = here + offsets[k]
                if image[beside] and node_at[beside] == _NEW_JUNCTION:
                    node_at[beside] = nodes
                    stack[stacked] = beside
                    stacked += 1
        nodes += 1
    return nodes


@helper
def _walk(image: Array, offsets: Array, node_at: Array, before: int, here: int, path: Array, size: int) -> int:
    """Append to `path[:size]` the branch that leaves a node by `here`, with both its ends; return the new size."""
    path[size] = before
    size += 1
    while node_at[here] < 0:
        node_at[here] = _WALKED
        path[size] = here
        size += 1
        both = 0
        for k in range(8):  # Of the two neighbours, the sum less the one behind is the one ahead.
            both += image[here + offsets[k]] * (here + offsets[k])
        before, here = here, both - before
    path[size] = here
    return size + 1


@kernel
def _trace(
    image: Array, pixels: Array, neighbours: Array, offsets: Array, node_at: Array
) -> tuple[Array, Array, Array, Array]:
    """Return the `path`, `starts`, `ends` and `degree` of a `Skeleton`. `node_at` is image-sized working space."""
    links = 0
    for count in neighbours:
        links += count
    path, starts = np.empty(2 * links + pixels.size, np.int64), np.zeros(links + 1, np.int64)
    ends, degree = np.empty((links, 2), np.int64), np.zeros(pixels.size, np.int64)
    nodes = _number_nodes(image, pixels, neighbours, offsets, node_at, path)
    branches = size = 0
    for closed_rings in (False, True):
        for seed in pixels:
            if closed_rings and node_at[seed] == _ON_PATH:  # No walk reached it, so it has no node yet.
                node_at[seed] = nodes
                nodes += 1
            elif closed_rings or node_at[seed] < 0:
                continue
            for k in range(8):
                beside = seed + offsets[k]
                # Two nodes that touch are linked once, from the one with the lower number.
                if not image[beside] or not (node_at[beside] == _ON_PATH or node_at[beside] > node_at[seed]):
                    continue
                size = _walk(image, offsets, node_at, seed, beside, path, size)
                start_node, end_node = node_at[seed], node_at[path[size - 1]]
                ends[branches, 0], ends[branches, 1] = start_node, end_node
                degree[start_node] += 1
                degree[end_node] += 1
                branches += 1
                starts[branches] = size
    return path[:size], starts[: branches + 1], ends[:branches], degree[:nodes]


@helper
def _distance(one: int, other: int, width: int) -> float:
    return math.sqrt((one % width - other % width) ** 2 + (one // width - other // width) ** 2)


@kernel
def _prune(
    image: Array,
    path: Array,
    starts: Array,
    ends: Array,
    degree: Array,
    half_widths: Array,
    width: int,
    shortest: float,
) -> bool:
    """Erase the end branches that nowhere stand out from the body that they grow from."""
    changed = False
    for branch in range(ends.shape[0]):
        from_start = degree[ends[branch, 0]] == 1
        if not from_start and degree[ends[branch, 1]] != 1:
            continue
        first, last = starts[branch], starts[branch + 1] - 1
        tip, base, step = (first, last, 1) if from_start else (last, first, -1)
        stands_out = False
        for i in range(tip, base + step, step):
            reach = _distance(path[tip], path[i], width) + half_widths[path[tip]]
            if reach - _SPUR_HALF_WIDTHS * half_widths[path[i]] > shortest:
                stands_out = True
                break
        if not stands_out:
            changed = True
            for i in range(tip, base, step):
                image[path[i]] = 0
    return changed


@helper
def _root(links: Array, node: int) -> int:
    """Return the representative of a node in a union-find forest, with path halving."""
    while links[node] != node:
        links[node] = links[links[node]]
        node = links[node]
    return node


@kernel
def _merge_junctions(
    path: Array, starts: Array, ends: Array, degree: Array, half_widths: Array, width: int
) -> tuple[Array, int]:
    """Merge the junctions that lie in each other's inscribed discs.

    Return which branches lie inside a merged junction, and the number of connected components.
    """
    merged, joined = np.empty(degree.size, np.int64), np.empty(degree.size, np.int64)
    for node in range(degree.size):
        merged[node] = joined[node] = node
    inner, pieces = np.zeros(ends.shape[0], np.bool_), degree.size
    for branch in range(ends.shape[0]):
        a, b = ends[branch, 0], ends[branch, 1]
        pieces -= _root(joined, a) != _root(joined, b)
        joined[_root(joined, a)] = _root(joined, b)
        first, last = path[starts[branch]], path[starts[branch + 1] - 1]
        length = max(_distance(first, last, width), starts[branch + 1] - starts[branch] - 1)
        close = length < max(half_widths[first], half_widths[last]) + _JUNCTION_SPAN
        if close and min(degree[a], degree[b]) >= 3 and _root(merged, a) != _root(merged, b):
            merged[_root(merged, a)] = _root(merged, b)
            inner[branch] = True
    for branch in range(ends.shape[0]):
        ends[branch, 0], ends[branch, 1] = _root(merged, ends[branch, 0]), _root(merged, ends[branch, 1])
    return inner, pieces
