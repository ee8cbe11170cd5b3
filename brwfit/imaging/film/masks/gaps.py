"""What one frame shows joined is joined from that frame on, whatever later masks lose or push aside."""

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse.csgraph import dijkstra

from brwfit.common.arrays import Array, Mask
from brwfit.imaging.film.masks.stack import MaskStack
from brwfit.imaging.film.series import NEVER
from brwfit.imaging.raster import bounds, dilate, label_components

# A gap is closed along the cheapest path. These are the costs of a pixel that is colony by then, of one that a later
# frame has close by (the same branch, pushed aside), and of one that only this frame has.
ON_COLONY, PUSHED_ASIDE, ON_LOST_GROUND = 0.01, 1.0, 4.0


def close_gaps(arrival: Array, masks: MaskStack, width: float, reach: int) -> None:
    """Change `arrival` in place so that, at each frame, it is connected wherever that frame's mask is.

    Branches are `width` pixels wide, and may have been pushed aside by `reach` pixels.
    """
    for number, whole in enumerate(masks):
        if not (whole & (arrival > number)).any():
            continue
        box = bounds(whole, margin=reach)
        mask, dates = whole[box], arrival[box]
        present = dates <= number
        starts, ends = _parted_pieces(present, mask, smallest=(width / 2) ** 2)
        if not len(ends):
            continue
        costs = np.where(mask, np.float32(ON_LOST_GROUND), np.float32(0))
        costs[(dates != NEVER) & dilate(mask, reach)] = PUSHED_ASIDE
        costs[present] = ON_COLONY
        path = _cheapest_paths(costs, starts, ends) & ~present
        half = int(width / 2)
        redated = dilate(path & (dates != NEVER), half) & (dates != NEVER)
        restored = dilate(path & (dates == NEVER), half) & mask
        dates[(redated | restored) & ~present] = number


def _parted_pieces(present: Mask, mask: Mask, smallest: float) -> tuple[Array, Array]:
    """Find the pieces of `present` that `mask` joins, ignoring those of less than the `smallest` area.

    Return a pixel of the largest piece in each component of `mask`, and one of each other piece, as flat indices.
    """
    pieces, areas = label_components(present)
    shared = np.flatnonzero(present & mask)
    shared = shared[areas[pieces.flat[shared]] >= smallest]
    pixels = shared[np.unique(pieces.flat[shared], return_index=True)[1]]
    if len(pixels) < 2:
        return pixels, pixels[:0]
    pixels = pixels[np.argsort(-areas[pieces.flat[pixels]], kind="stable")]
    components = ndimage.label(mask | present, np.ones((3, 3)))[0].flat[pixels]
    largest = np.unique(components, return_index=True)[1]
    return pixels[largest], np.delete(pixels, largest)


def _cheapest_paths(costs: Array, starts: Array, ends: Array) -> Mask:
    """Mark the cheapest path to each of `ends` from any of `starts`. A pixel of cost 0 cannot be passed."""
    rows, columns = np.nonzero(costs)
    nodes = np.full(np.add(costs.shape, 2), -1, np.int32)
    nodes[rows + 1, columns + 1] = np.arange(len(rows))
    own = costs[rows, columns]
    tails, heads, weights = [], [], []
    for down, across in ((0, 1), (1, -1), (1, 0), (1, 1)):
        neighbour = nodes[rows + 1 + down, columns + 1 + across]
        linked = np.flatnonzero(neighbour >= 0)
        tails.append(linked)
        heads.append(neighbour[linked])
        weights.append((own[linked] + own[neighbour[linked]]) * np.hypot(down, across))
    graph = sparse.csr_array((np.hstack(weights), (np.hstack(tails), np.hstack(heads))), (len(rows), len(rows)))
    node_of = nodes[1:-1, 1:-1].flat
    before = dijkstra(graph, directed=False, indices=node_of[starts], return_predecessors=True, min_only=True)[1]
    path = np.zeros(costs.shape, bool)
    for node in node_of[ends]:
        while node >= 0 and not path[rows[node], columns[node]]:
            path[rows[node], columns[node]] = True
            node = before[node]
    return path
