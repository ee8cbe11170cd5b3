"""This module separates colonies that touch, by a watershed on the distance transform."""

import numpy as np
from scipy import ndimage
from skimage.morphology import h_maxima
from skimage.segmentation import watershed

from brwfit.common.arrays import Array, Mask
from brwfit.imaging.raster import dilate, label_components

BODY_LEVEL = 0.5  # A patch without its halo lies above this share of its median contrast.
CORE_TO_NECK = 2  # A colony's core is this many times as thick as the neck that leads to a thicker core.
THINNEST_CORE = 0.5  # A core has at least this share of the thickest core's radius.
SMALLEST_PART = 0.35  # A colony has at least this share of the largest one's area. A smaller part is a branch.
LONGEST_CONTACT = 1  # The bodies of two colonies touch for at most this many radii of the core.
CORE_OFFSET = 0.6  # A core lies within this share of the colony's radius from its centroid.


def territories(patch: Mask, contrast: Array) -> list[Mask]:
    """Divide a patch among the colonies in it.

    Every thick place is taken for a colony's core at first. The smallest of the parts that are no colonies is then
    given to its neighbours, until none is left.

    Parameters
    ----------
    patch : (rows, columns) array of bool
        This is one connected component that differs from the agar.
    contrast : (rows, columns) array
        This is the difference from bare agar, positive on the colonies.

    Returns
    -------
    list of (rows, columns) array of bool
        There is one mask for each colony.
    """
    body = patch & (contrast > BODY_LEVEL * np.median(contrast[patch]))
    thickness = ndimage.distance_transform_edt(body)
    is_peak = h_maxima(np.log1p(thickness), np.log(CORE_TO_NECK)) > 0
    cores, areas = label_components(is_peak & (thickness > THINNEST_CORE * thickness.max()))
    # In the halo, which has no thickness, the contrast places the border.
    relief = thickness + contrast / contrast[patch].max()
    kept = list(range(1, len(areas)))
    while len(kept) > 1:
        basins = watershed(-relief, cores * np.isin(cores, kept), connectivity=2, mask=patch)
        parts = [basins == label for label in kept]
        failing = [index for index, part in enumerate(parts) if not _is_colony(part, parts, thickness)]
        if not failing:
            return parts
        del kept[min(failing, key=lambda index: parts[index].sum())]
    return [patch]


def _is_colony(part: Mask, parts: list[Mask], thickness: Array) -> bool:
    """Tell whether one of `parts` is large, barely touches the others, and has its core in its middle."""
    others = [other for other in parts if other is not part]
    if part.sum() < SMALLEST_PART * max(other.sum() for other in others):
        return False
    body, core_radius = thickness > 0, thickness[part].max()
    contact = np.count_nonzero(dilate(part & body, 1) & body & ~part)
    neighbours = min(len(others), 2)
    return bool(contact <= LONGEST_CONTACT * core_radius * neighbours) and _has_central_core(part)


def _has_central_core(part: Mask) -> bool:
    """Tell whether a part is thickest near its centroid. A branch is thickest at one end."""
    points = np.argwhere(part)
    centroid = points.mean(axis=0)
    radius = np.hypot(*(points - centroid).T).max()
    core = np.unravel_index(ndimage.distance_transform_edt(part).argmax(), part.shape)
    return bool(np.hypot(*(core - centroid)) < CORE_OFFSET * radius)
