"""The colony is what descends from its start: each piece joins what was there before it, across small gaps."""

import numpy as np
from scipy import ndimage
from skimage.graph import MCP_Geometric
from skimage.measure import block_reduce
from skimage.morphology import reconstruction
from skimage.segmentation import watershed

from brwfit.common.arrays import Array, Mask
from brwfit.imaging.film.series import NEVER
from brwfit.imaging.raster import bounds, components_touching, dilate, extent, label_components

GAP = 8.0  # Pixels of bare ground that a bridge may cross, at the finest scale of the ridge filter.
FAINT_GAP = 4  # A bridge may be this many times longer where a faint line shows.
WEAK_LINE = 3.0  # A score above this makes a bridge no cheaper.
ON_COLONY = 0.01  # The cost of a pixel of colony on a path, where one of bare ground costs 1.
APART = 0.03  # Descent is followed on a grid whose cells span this share of the colony, so small gaps do not part it.
SUDDEN = 0.8  # A stranger is no growing neighbour if this share of it came in one frame.


def connect(pieces: Mask, seed: Mask, score: Array, sigma: float) -> Mask:
    """Return the pieces that can be reached from `seed`, with the bridges that join them.

    Bridges are least-cost paths, which follow `score`, the evidence for a branch in standard deviations.
    """
    gap = GAP * sigma
    region = components_touching(dilate(pieces | seed, int(gap * FAINT_GAP / 2)), seed)
    box = bounds(region)
    labels, _ = label_components(((pieces | seed) & region)[box])
    costs = np.where(labels > 0, ON_COLONY, 1 / (1 + score[box].clip(0, WEAK_LINE) ** 2 / 2))
    paths = MCP_Geometric(np.where(region[box], costs, -1.0))
    root = int(np.bincount(labels[seed[box]]).argmax())
    totals, steps = paths.find_costs([tuple(np.argwhere((labels == root) & seed[box])[0])])
    offsets = np.asarray(paths.offsets)

    rows, columns = np.nonzero(labels)
    order = np.argsort(totals[rows, columns], kind="stable")
    entries = order[np.sort(np.unique(labels[rows, columns][order], return_index=True)[1])]
    areas = np.bincount(labels[rows, columns])
    is_joined = np.arange(len(areas)) == root
    bridges = np.zeros(labels.shape, bool)
    for entry in zip(rows[entries[1:]], columns[entries[1:]], strict=True):
        path = [entry]
        while len(path) == 1 or not labels[path[-1]]:
            path.append(tuple(path[-1] - offsets[steps[path[-1]]]))
        # A speck is not worth a bridge longer than itself.
        allowed = min(gap, areas[labels[entry]] / (8 * sigma))
        if is_joined[labels[path[-1]]] and totals[entry] - totals[path[-1]] <= allowed:
            is_joined[labels[entry]] = True
            bridges[tuple(np.transpose(path))] = True
    joined = np.zeros_like(pieces)
    joined[box] = is_joined[labels] | bridges
    return joined


def strangers(arrival: Array, seed: Mask) -> Mask:
    """Return the parts of a connected arrival image that began far from the colony, with what grew from them.

    These are neighbours, and dew or dirt that the colony reached later.
    """
    mask = arrival != NEVER
    cell = max(int(APART * extent(mask)), int(GAP))
    earliest = block_reduce(arrival, cell, np.min, cval=NEVER).astype(float)
    joined = reconstruction(np.where(block_reduce(seed, cell, np.max), earliest, float(NEVER)), earliest, "erosion")
    rows, columns = np.nonzero(mask)
    is_early = np.zeros_like(mask)
    is_early[rows, columns] = arrival[rows, columns] < joined[rows // cell, columns // cell]
    labels, areas = label_components(is_early)
    markers, found = np.zeros(mask.shape, np.int32), np.zeros_like(mask)
    for label, box in enumerate(ndimage.find_objects(labels), 1):
        own = labels[box] == label
        dates = arrival[box][own]
        if max(own.shape) > cell and np.mean(dates == np.median(dates)) < SUDDEN:
            markers[box][own] = 2
        elif areas[label] > 2 * GAP:
            found[box] |= own
    if markers.any():
        markers[seed & mask] = 1
        found |= watershed(arrival, markers, connectivity=2, mask=mask) == 2
    return found & ~seed
