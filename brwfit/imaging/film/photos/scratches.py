"""A scratch that touches the colony in the first frame is told from its trunk by what grows later.

A limb of the start is *barren* if it leads to no place where growth sets out. So is a branch that had stopped, but
that begins on the colony, whereas a scratch runs straight past it, and is barren at both ends.
"""

import math

import numpy as np
from skimage.graph import MCP_Geometric

from brwfit.common.arrays import Array, Mask
from brwfit.imaging.film.inoculum import branch_width
from brwfit.imaging.film.photos.gain import SPECK, Gain
from brwfit.imaging.raster import bounds, components_touching, dilate, extent, label_components, largest_component

SHORTEST = 10  # A limb shorter than this many widths is not judged.
STRAIGHT = 0.8  # A limb is straight if this share of it lies within a width of one line.
GAP_COST = 10.0  # A path crosses a pixel of bare ground only to save this many along the start.
OUTGROWN = 0.5  # A branch that had stopped is hardly larger than this share of all that grows on.


def without_scratches(start: Mask, origin: Mask, gain: Gain) -> tuple[Mask, int]:
    """Take the scratches out of a start of thin branches. `origin` is the inoculum and the given centre, if any.

    Returns
    -------
    mask : ndarray of bool
        The start without them. The gaps where they crossed it are left to be bridged.
    unexplained : int
        The area of a barren limb that is kept, although it is too large for a branch that had stopped, or else 0.
    """
    if not start.any():
        return start, 0
    box = bounds(start, margin=extent(start) // 10 + 10)
    mask, width = start[box], branch_width(start & ~origin)
    reach = math.ceil(max(width, gain.sigma + 1))
    sprouts = _sprouts(mask, gain.mask[box], gain.epoch[box], reach, 2 * SPECK * gain.sigma**2)
    if origin[box].any():
        sprouts.append(np.flatnonzero(dilate(origin[box], reach) & mask))
    sprouts = [sprout for sprout in sprouts if len(sprout)]
    unexplained = 0
    while sprouts:
        living = dilate(_paths_between(sprouts, mask), reach + 1) & mask
        barren = mask & ~living
        if not barren.any() or extent(limb := largest_component(barren)) < SHORTEST * width:
            break
        line = _line_along(limb, mask, reach)
        rest = mask & ~line
        is_scratch = line[limb].mean() > STRAIGHT and _has_barren_ends(line, barren)
        # With one sprout, all of the start lies behind the growing tip.
        is_too_large = len(sprouts) > 1 and limb.sum() > OUTGROWN * living.sum()
        if is_scratch and all(rest.flat[sprout].any() for sprout in sprouts):
            mask = rest & components_touching(dilate(rest, reach), living & rest)
        elif is_too_large and not (thing := components_touching(dilate(mask, reach), limb))[living].any():
            mask = mask & ~thing  # It does not even touch what grows, as with a piece of the rim.
        else:
            unexplained = int(limb.sum()) if is_too_large else 0
            break
        sprouts = [kept for sprout in sprouts if len(kept := sprout[mask.flat[sprout]])]
    cleaned = np.zeros_like(start)
    cleaned[box] = mask
    return cleaned, unexplained


def _sprouts(start: Mask, gained: Mask, epochs: Array, reach: int, least_area: float) -> list[Array]:
    """For each piece of growth that continues no earlier one, list the flat indices at which it touches the start."""
    found = []
    beside = gained & ~dilate(start, 1)
    for epoch in np.unique(epochs[beside]):
        labels, areas = label_components(dilate(gained & (epochs <= epoch), reach + 1))
        earlier = np.bincount(labels[beside & (epochs < epoch)], minlength=len(areas))
        so_far = np.bincount(labels[beside & (epochs <= epoch)], minlength=len(areas))
        is_new = (earlier < least_area) & (so_far >= least_area)
        touching = np.flatnonzero(is_new[labels] & start)
        found += [touching[labels.flat[touching] == label] for label in np.flatnonzero(is_new)]
    return found


def _paths_between(sprouts: list[Array], start: Mask) -> Mask:
    """Return the sprouts, and the shortest paths along the start from the first to the others."""
    joined = np.zeros_like(start)
    joined.flat[np.concatenate(sprouts)] = True
    labels, _ = label_components(joined)
    one_of_each = np.unique(labels[joined], return_index=True)[1]
    ends = [tuple(point) for point in np.argwhere(joined)[one_of_each]]
    paths = MCP_Geometric(np.where(start, 1.0, GAP_COST))
    paths.find_costs(ends[:1], ends)
    for end in ends:
        joined[tuple(np.transpose(paths.traceback(end)))] = True
    return joined


def _line_along(limb: Mask, start: Mask, reach: int) -> Mask:
    """Return the stretch of the start that lies within `reach` of the straight line through a limb."""
    points, line = np.argwhere(start), limb
    for _ in range(3):  # Each fit takes in more of the line's length, and less of what sticks to it.
        middle, _, across = _axes(np.argwhere(line))
        near = np.zeros_like(start)
        near[start] = np.abs((points - middle) @ across) <= reach
        line = near & components_touching(dilate(near, reach), limb)
        if not line.any():
            break
    return line


def _has_barren_ends(line: Mask, barren: Mask) -> bool:
    points = np.argwhere(line)
    positions = points @ _axes(points)[1]
    return bool(barren[line][[positions.argmin(), positions.argmax()]].all())


def _axes(points: Array) -> tuple[Array, Array, Array]:
    """Return the points' mean, and the unit vectors along and across their principal axis."""
    middle = points.mean(axis=0)
    across, along = np.linalg.eigh((points - middle).T @ (points - middle))[1].T
    return middle, along, across
