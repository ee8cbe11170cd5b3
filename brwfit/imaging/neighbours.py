"""Parting colonies that grew so close together that their halos meet."""

import numpy as np
from scipy import ndimage
from skimage.segmentation import watershed

from brwfit.common.arrays import Array, Mask
from brwfit.imaging.raster import grow, pieces

# A colony's body is above this share of the patch's median contrast. The gap between two colonies is below it.
BODY_LEVEL = 0.8
# Each body has this share of the largest one's area; a smaller one is a branch.
SMALLEST_BODY = 0.3
# Two colonies meet along less than this share of the square root of the smaller one's area.
LONGEST_CONTACT = 0.7


def territories(patch: Mask, contrast: Array) -> list[Mask]:
    """The part of a patch that belongs to each colony in it: the basins of a watershed from their bodies.

    Parameters
    ----------
    patch : (rows, columns) array of bool
        One connected piece that differs from the agar.
    contrast : (rows, columns) array
        The difference from bare agar, positive on the colonies.
    """
    labels, areas = pieces(patch & (contrast > BODY_LEVEL * np.median(contrast[patch])), diagonal=False)
    is_body = areas >= max(1, SMALLEST_BODY * areas.max())
    if is_body.sum() < 2:
        return [patch]
    basins = watershed(-contrast, labels * is_body[labels], connectivity=2, mask=patch)
    parts = [basins == label for label in np.flatnonzero(is_body)]
    for part in parts:
        contact = grow(part, 1) & patch & ~part
        if contact.sum() > LONGEST_CONTACT * np.sqrt(part.sum()) * (len(parts) - 1) or not _has_own_middle(part):
            return [patch]
    return parts


def _has_own_middle(part: Mask) -> bool:
    """Whether a part is thickest well inside its extent, as a colony is and a branch that broke off is not."""
    thickness = ndimage.distance_transform_edt(part)
    points = np.argwhere(part)
    thickest = np.unravel_index(thickness.argmax(), part.shape)
    return bool(np.hypot(*(thickest - points.mean(axis=0))) < 0.6 * np.hypot(*(points - points.mean(axis=0)).T).max())
