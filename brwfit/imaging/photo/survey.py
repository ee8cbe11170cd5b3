"""The survey looks at a small copy of a photograph, to find the agar and the patch on it that is the colony."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from brwfit.common.arrays import Array, Mask
from brwfit.imaging.photo.background import Background, depth_in, fit_background
from brwfit.imaging.photo.dish import find_dish
from brwfit.imaging.photo.patches import (
    DISTINCT,
    LIKE_AREA,
    Patch,
    find_patches,
    is_clear_of_edge,
    is_like,
    nearest_patch,
)
from brwfit.imaging.photo.square_dish import find_square_dish
from brwfit.imaging.plate import Rim
from brwfit.imaging.raster import border, bounds, erode, fill_holes, solidity
from brwfit.imaging.shapes import CONVEX, is_straight_sided

SURVEY_SIDE = 400  # The copy's longer side has at most this many pixels.
SMALLEST_SIDE = 8  # Its shorter side must have at least this many pixels.
SMALLEST_FIELD = 100  # A colony is sought only in a field of at least this many pixels.
SMOOTHING = 0.8  # The copy is smoothed by a Gaussian of this many pixels.
FILLS_VIEW = 0.4  # A circle whose radius is this share of the image's shorter side is a dish, even with no wall.
SMALLEST_PLATE = 0.15  # What stands out first may be a plate if it covers this share of the image.
PLATE_ON_EDGE = 0.1  # A plate holds at most this share of the image's edge.
PLATE_WALL_DIVISOR = 25  # A plate is eroded by a square whose side is the image's divided by this, to remove its walls.
CLEARLY_BRANCHED = 0.75  # Below this solidity a patch is surely a colony, and no ragged inoculum.


@dataclass(frozen=True)
class Survey:
    """A survey holds what the small copy shows of one colony and its surroundings.

    Attributes
    ----------
    field : (rows, columns) array of bool
        It marks where the colony was sought.
    dishes, colonies : int
        These count the dishes and the colonies that were seen, the chosen one included.
    rim : Rim or None
        This is the outer edge of the dish.
    background : Background
    colony : Patch
    neighbours : (rows, columns) array of bool or None
        It marks the other colonies in this field, if those are measured too.
    """

    field: Mask
    dishes: int
    rim: Rim | None
    background: Background
    colony: Patch
    colonies: int
    neighbours: Mask | None = None


@dataclass(frozen=True)
class SurveyHints:
    """These are the user's hints, in the small copy's pixels, with the image's quantization noise.

    `signs` holds 1 if the colony may be lighter than the agar, and -1 if it may be darker.
    """

    signs: tuple[int, ...]
    center: complex | None
    least_noise: float
    inocula: tuple[complex, ...] = ()


def survey(plane: Array, valid: Mask, hints: SurveyHints) -> Survey | None:
    """Find the colony nearest to the hinted centre, or else the most prominent one.

    Parameters
    ----------
    plane : (rows, columns) array
        It is at most `SURVEY_SIDE` pixels long, with values from 0 to 1.
    valid : (rows, columns) array of bool
        It marks the pixels that belong to the photograph.
    hints : SurveyHints

    Returns
    -------
    Survey or None
        The result is None if there is no colony.
    """
    if min(plane.shape) < SMALLEST_SIDE or valid.sum() < SMALLEST_FIELD or np.ptp(plane[valid]) == 0:
        return None
    smooth = ndimage.gaussian_filter(plane, SMOOTHING)
    dish = find_dish(plane, valid, hints.least_noise, hints.center)
    if dish is not None:
        found = survey_field(smooth, dish.agar, dish.count, hints, dish.rim)
        # A modest circle with no wall is a round colony, unless something branched grows in it.
        fills_view = dish.radius > FILLS_VIEW * min(plane.shape) and (found is not None or hints.center is None)
        if dish.walled or fills_view or _is_branched(found):
            return found
    square = find_square_dish(plane, valid, hints.least_noise, hints.center)
    if square is not None:
        found = survey_field(smooth, square.agar, square.count, hints, square.rim)
        if square.walled or found is not None:
            return found
    found = survey_field(smooth, valid, 0, hints)
    if found is None:
        return None
    outline = fill_holes(found.colony.mask)
    if outline.mean() < SMALLEST_PLATE or border(outline).mean() > PLATE_ON_EDGE:
        return found
    # A dish at a steep slant, or a print on a scanned page, stands out first: look within it.
    is_square = is_straight_sided(outline[bounds(outline)])
    if is_square or solidity(outline) > CONVEX:
        inside = erode(outline, max(plane.shape) // PLATE_WALL_DIVISOR + 1)
        within = survey_field(smooth, inside, 1, hints)
        if is_square or _is_branched(within):
            return within
    return found


def _is_branched(found: Survey | None) -> bool:
    """Tell whether the colony is distinct, clear of the field's edge, and neither a spot nor a ring."""
    if found is None or found.colony.contrast < DISTINCT * found.background.noise:
        return False
    return is_clear_of_edge(found.colony, found.field) and solidity(fill_holes(found.colony.core)) < CLEARLY_BRANCHED


def survey_field(plane: Array, field: Mask, dishes: int, hints: SurveyHints, rim: Rim | None = None) -> Survey | None:
    """Fit the background within one field, and choose the colony among the patches that differ from it."""
    if field.sum() < SMALLEST_FIELD:
        return None
    depth = depth_in(field)
    background = fit_background(plane, field, depth, hints.least_noise)
    asked = hints.center is not None
    patches = [patch for sign in hints.signs for patch in find_patches(plane, background, depth, sign, asked)]
    if not patches:
        return None
    if hints.center is not None:
        return Survey(field, dishes, rim, background, nearest_patch(patches, hints.center), 1)
    colony = max(patches, key=lambda patch: patch.score)
    alike = [patch for patch in patches if is_like(patch, colony, LIKE_AREA)]
    return Survey(field, dishes, rim, background, colony, len(alike))
