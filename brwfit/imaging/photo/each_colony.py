"""This module extends the survey from one colony to every colony in every dish."""

from dataclasses import replace

import numpy as np
from scipy import ndimage
from skimage.segmentation import watershed

from brwfit.common.arrays import Array, Mask
from brwfit.imaging.photo.background import depth_in
from brwfit.imaging.photo.dish import LIKE_DISH, DetectedDish, find_dish
from brwfit.imaging.photo.patches import LIKE_AREA, Patch, find_patches, is_clear_of_edge, is_like, nearest_patch
from brwfit.imaging.photo.survey import SMALLEST_FIELD, SMOOTHING, Survey, SurveyHints, survey, survey_field
from brwfit.imaging.photo.touching import territories
from brwfit.imaging.raster import bounds
from brwfit.imaging.segmentation import SMALLEST_OF_EACH

MOST_COLONIES = 200  # This many of the largest patches are examined.
RIM_WIDTH = 0.1  # A dish's rim is this share of its radius wide.
LONGEST_AT_EDGE = 2  # A colony at the field's edge has less than this aspect ratio, unlike a piece of the rim.


def survey_each(plane: Array, valid: Mask, hints: SurveyHints) -> list[Survey]:
    """Survey every colony in every dish, or only those at the given inocula. The arguments are as for `survey`."""
    first = survey(plane, valid, replace(hints, center=hints.inocula[0]) if hints.inocula else hints)
    fields = [] if first is None else [first]
    if not hints.inocula and (first is None or first.dishes):
        dishes = _dishes(plane, valid, hints.least_noise)
        if len(dishes) > 1:
            smooth = ndimage.gaussian_filter(plane, SMOOTHING)
            fields = [found for dish in dishes if (found := survey_field(smooth, dish.agar, 1, hints, dish.rim))]
    surveys = []
    for found in fields:
        colonies = _colonies_at(hints.inocula, found, plane) if hints.inocula else _colonies_like(found, plane)
        occupied = np.logical_or.reduce([colony.mask for colony in colonies])
        for colony in colonies:
            neighbours = occupied & ~colony.mask if len(colonies) > 1 else None
            surveys.append(
                replace(found, dishes=min(found.dishes, 1), colony=colony, colonies=1, neighbours=neighbours)
            )
    return surveys


def _dishes(plane: Array, valid: Mask, least_noise: float) -> list[DetectedDish]:
    """Find the largest dish, and then those of about its size that show once it is set aside."""
    dishes: list[DetectedDish] = []
    while valid.sum() > SMALLEST_FIELD:
        dish = find_dish(plane, valid, least_noise)
        if dish is None or not dish.agar.any():
            break
        if dishes and dish.radius < LIKE_DISH * dishes[0].radius:
            break
        dishes.append(dish)
        valid = valid & (ndimage.distance_transform_edt(~dish.agar) > RIM_WIDTH * dish.radius)
    return dishes


def _colonies_at(inocula: tuple[complex, ...], found: Survey, plane: Array) -> list[Patch]:
    """Return the patch nearest to each inoculum. A patch that holds several is divided by a watershed."""
    smooth = ndimage.gaussian_filter(plane, SMOOTHING)
    depth = depth_in(found.field)
    patches = find_patches(smooth, found.background, depth, found.colony.sign, asked=True, most=MOST_COLONIES)
    nearest = [nearest_patch(patches, inoculum) for inoculum in inocula] if patches else []
    colonies = []
    for patch in {id(patch): patch for patch in nearest}.values():
        # Colonies that share a halo may still be apart, and only one piece of a patch is outlined.
        seeds = np.zeros(plane.shape, np.int32)
        for number, inoculum in enumerate(inocula, 1):
            seeds[int(inoculum.imag), int(inoculum.real)] = number
        labels = watershed(-patch.sign * smooth, seeds * patch.mask, mask=patch.mask, connectivity=2)
        parts = [labels == label for label in np.unique(labels[labels > 0])] or [patch.mask]
        colonies += [replace(patch, mask=part, core=patch.core & part) for part in parts]
    return colonies


def _colonies_like(found: Survey, plane: Array) -> list[Patch]:
    """Return the surveyed colony and the patches like it, even those too near the edge to be chosen alone."""
    colony, depth = found.colony, depth_in(found.field)
    smooth = ndimage.gaussian_filter(plane, SMOOTHING)
    unasked = find_patches(smooth, found.background, depth, colony.sign, asked=False, most=MOST_COLONIES)
    asked = find_patches(smooth, found.background, depth, colony.sign, asked=True, most=MOST_COLONIES)
    plausible = np.logical_or.reduce([patch.mask for patch in unasked])
    colonies = []
    for patch in asked:
        if (patch.mask & plausible).any():
            is_colony = is_like(patch, colony, SMALLEST_OF_EACH)
        else:
            height, width = patch.core[bounds(patch.core)].shape
            is_compact = max(height, width) < LONGEST_AT_EDGE * min(height, width)
            is_colony = is_compact and is_like(patch, colony, LIKE_AREA) and is_clear_of_edge(patch, found.field)
        if is_colony:
            parts = territories(patch.mask, colony.sign * (smooth - found.background.surface))
            colonies += [replace(patch, mask=part, core=patch.core & part) for part in parts]
    return colonies
