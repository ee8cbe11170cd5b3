"""The skeleton as a graph: thinned, pruned by local width until stable, with one node for each junction."""

import math
from dataclasses import dataclass

import numpy as np

from brwfit.common.arrays import Array, Mask
from brwfit.common.jit import helper, kernel
from brwfit.imaging.thinning import DEGREE, EULER_SHARE, neighbour_offsets, remove_redundant, thin

# The spur into a right-angled corner is √2 half-widths long, so a true branch must be longer than that.
_SPUR_HALF_WIDTHS = 1.6
_JUNCTION_SPAN = 2.5  # Pixels over which thin lines that meet at a point run together.


@dataclass(frozen=True)
class Skeleton:
    """Branch b runs through `path[starts[b]:starts[b + 1]]` (flat pixel numbers) between the nodes `ends[b]`."""

    pixels: Array
    path: Array
    starts: Array
    ends: Array
    degree: Array  # Of each node.
    loops: int
    pieces: int

    @property
    def tips(self) -> int:
        return int(np.count_nonzero(self.degree == 1))

    @property
    def end_pixels(self) -> Array:
        """The first and the last pixel of each branch, of shape (branches, 2)."""
        return self.path[np.stack([self.starts[:-1], self.starts[1:] - 1], axis=1)]

    @property
    def tip_pixels(self) -> Array:
        return self.end_pixels[self.degree[self.ends] == 1]

    @property
    def junctions(self) -> int:
        return int(np.count_nonzero(self.degree >= 3))


def skeletonize(mask: Mask, clearance: Array, shortest: float) -> Skeleton:
    """`mask` has a blank border. A branch counts if it stands out by `shortest` pixels more than a bump would."""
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
    path, starts = path[np.repeat(~inner, sizes)], np.append(0, sizes[~inner].cumsum())
    ends = ends[~inner]
    loops = pieces - round(float(EULER_SHARE[codes].sum()))
    return Skeleton(pixels, path, starts, ends, np.bincount(ends.ravel()), loops, pieces)


@kernel
def _trace(
    image: Array, pixels: Array, neighbours: Array, offsets: Array, node_at: Array
) -> tuple[Array, Array, Array, Array]:
    """Touching junction pixels are one node. In `node_at`, −1 is a path pixel, −2 one walked, −3 a new node."""
    ways = 0
    for i in range(pixels.size):
        node_at[pixels[i]] = -1 if neighbours[i] == 2 else -3 - (neighbours[i] > 2)
        ways += neighbours[i]
    path, starts = np.empty(2 * ways + pixels.size, np.int64), np.zeros(ways + 1, np.int64)
    ends, degree = np.empty((ways, 2), np.int64), np.zeros(pixels.size, np.int64)
    nodes = branches = size = 0
    for seed in pixels:
        if node_at[seed] <= -3:
            spreading = int(node_at[seed] == -4)
            node_at[seed], path[0] = nodes, seed
            while spreading:
                spreading -= 1
                here = path[spreading]
                for k in range(8):
                    if image[here + offsets[k]] and node_at[here + offsets[k]] == -4:
                        node_at[here + offsets[k]], path[spreading] = nodes, here + offsets[k]
                        spreading += 1
            nodes += 1
    for rings in range(2):
        for seed in pixels:
            if rings and node_at[seed] == -1:  # A closed ring has no node yet.
                node_at[seed] = nodes
                nodes += 1
            elif rings or node_at[seed] < 0:
                continue
            for k in range(8):
                before, here = seed, seed + offsets[k]
                if not image[here] or not (node_at[here] == -1 or node_at[here] > node_at[seed]):
                    continue
                path[size] = seed
                size += 1
                while node_at[here] < 0:
                    node_at[here], path[size] = -2, here
                    size += 1
                    onward = 0
                    for j in range(8):  # Of the two neighbours, the sum less the one behind is the one ahead.
                        onward += image[here + offsets[j]] * (here + offsets[j])
                    before, here = here, onward - before
                path[size] = here
                size += 1
                ends[branches, 0], ends[branches, 1] = node_at[seed], node_at[here]
                degree[node_at[seed]] += 1
                degree[node_at[here]] += 1
                branches += 1
                starts[branches] = size
    return path[:size], starts[: branches + 1], ends[:branches], degree[:nodes]


@helper
def _apart(one: int, other: int, width: int) -> float:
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
            reach = _apart(path[tip], path[i], width) + half_widths[path[tip]]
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
    while links[node] != node:
        links[node] = links[links[node]]
        node = links[node]
    return node


@kernel
def _merge_junctions(
    path: Array, starts: Array, ends: Array, degree: Array, half_widths: Array, width: int
) -> tuple[Array, int]:
    """Junctions inside each other's inscribed discs are one. Returns the links inside them, and the pieces."""
    merged, joined = np.empty(degree.size, np.int64), np.empty(degree.size, np.int64)
    for node in range(degree.size):
        merged[node] = joined[node] = node
    inner, pieces = np.zeros(ends.shape[0], np.bool_), degree.size
    for branch in range(ends.shape[0]):
        a, b = ends[branch, 0], ends[branch, 1]
        pieces -= _root(joined, a) != _root(joined, b)
        joined[_root(joined, a)] = _root(joined, b)
        first, last = path[starts[branch]], path[starts[branch + 1] - 1]
        length = max(_apart(first, last, width), starts[branch + 1] - starts[branch] - 1)
        close = length < max(half_widths[first], half_widths[last]) + _JUNCTION_SPAN
        if close and min(degree[a], degree[b]) >= 3 and _root(merged, a) != _root(merged, b):
            merged[_root(merged, a)], inner[branch] = _root(merged, b), True
    for branch in range(ends.shape[0]):
        ends[branch, 0], ends[branch, 1] = _root(merged, ends[branch, 0]), _root(merged, ends[branch, 1])
    return inner, pieces
