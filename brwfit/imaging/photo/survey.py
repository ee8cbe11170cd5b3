"""The survey looks at a small copy of a photograph, to find the agar and the patch on it that is the colony."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage
from skimage.segmentation import watershed

from brwfit.common.arrays import Array, Mask
from brwfit.imaging.panels import is_straight_sided
from brwfit.imaging.photo.background import Background, depth_in, fit_background
from brwfit.imaging.photo.dish import LIKE_DISH, DetectedDish, find_dish
from brwfit.imaging.photo.lettering import is_writing
from brwfit.imaging.photo.touching import territories
from brwfit.imaging.raster import border, bounds, dilate, fill_holes, label_components, solidity

SURVEY_SIDE = 400  # The copy's longer side has at most this many pixels.
SMALLEST_SIDE = 8  # Its shorter side must have at least this many pixels.
SMALLEST_FIELD = 100  # A colony is sought only in a field of at least this many pixels.
SMOOTHING = 0.8  # The copy is smoothed by a Gaussian of this many pixels.
FILLS_VIEW = 0.4  # A circle whose radius is this share of the image's shorter side is a dish, even with no wall.
SMALLEST_PLATE = 0.15  # What stands out first may be a plate if it covers this share of the image.
PLATE_ON_EDGE = 0.1  # A plate holds at most this share of the image's edge.
PLATE_WALL_DIVISOR = 25  # A plate is eroded by a square whose side is the image's divided by this, to remove its walls.
CONVEX = 0.97  # An outline of more than this solidity may be a plate's.
BRANCHED = 0.75  # An outline of less than this solidity is branched.
DIFFERENT = 4  # A patch differs from the agar by this many standard deviations of the noise.
DISTINCT = 7  # Its peak must reach this many standard deviations.
PEAK_QUANTILE = 0.9  # A patch's peak is this quantile of its contrast.
CORE_SHARE = 0.4  # Its core lies above this share of the peak.
SOFTEST_EDGE = 0.06  # A patch whose edge is wider than this share of the field's width is only lighting.
MOST_PATCHES = 20  # This many of the largest patches are examined when one colony is wanted.
FEWEST_PIXELS_ASKED = 9  # A patch that the user points to has at least this many pixels.
FEWEST_PIXELS = 12  # Any other patch has at least this many pixels.
SMALLEST_COLONY = 0.025  # Any other patch also spans at least this share of the field's width.
LARGEST_DUST = 1.6 * SMALLEST_COLONY  # A speck of dust spans at most this share of the field's width.
LARGE_PATCH = 0.15  # A patch is large if it spans this share of the field's width.
# A small patch fainter than this share of the image's range is a smudge. A large one may be half as strong.
SMUDGE = 0.05
NEAR_EDGE = 0.3  # Glare and rulers keep below this depth, which is 0 at the field's edge and 1 in its middle.
OFF_CENTRE = 0.8  # Dust and letters keep below this depth.
LIKE_CONTRAST = 2.5  # Another colony has the chosen one's contrast to within this factor.
LIKE_AREA = 0.2  # It has at least this share of the chosen one's area.
MOST_COLONIES = 200  # This many of the largest patches are examined.
SMALLEST_OF_EACH = 0.05  # A colony has at least this share of the most prominent one's area.
RIM_WIDTH = 0.1  # A dish's rim is this share of its radius wide.
LONGEST_AT_EDGE = 2  # A colony at the field's edge has less than this aspect ratio, unlike a piece of the rim.


@dataclass(frozen=True)
class Patch:
    """A patch is a connected region that differs from the agar.

    Attributes
    ----------
    mask : (rows, columns) array of bool
        It marks the whole region, with any halo.
    core : (rows, columns) array of bool
        It marks the strong part of the region.
    sign : int
        It is 1 if the patch is lighter than the agar, and -1 if it is darker.
    contrast : float
        This is the median difference from the agar, as a share of the image's range.
    score : float
        It grows with the patch's area, contrast and nearness to the field's middle.
    """

    mask: Mask
    core: Mask
    sign: int
    contrast: float
    score: float


@dataclass(frozen=True)
class Survey:
    """A survey holds what the small copy shows of one colony and its surroundings.

    Attributes
    ----------
    field : (rows, columns) array of bool
        It marks where the colony was sought.
    dishes, colonies : int
        These count the dishes and the colonies that were seen, the chosen one included.
    background : Background
    colony : Patch
    neighbours : (rows, columns) array of bool or None
        It marks the other colonies in this field, if those are measured too.
    """

    field: Mask
    dishes: int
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
        found = _search(smooth, dish.agar, dish.count, hints)
        # A modest circle with no wall is a round colony, unless something branched grows in it.
        fills_view = dish.radius > FILLS_VIEW * min(plane.shape) and (found is not None or hints.center is None)
        if dish.walled or fills_view or _is_branched(found):
            return found
    found = _search(smooth, valid, 0, hints)
    if found is None:
        return None
    outline = fill_holes(found.colony.mask)
    if outline.mean() < SMALLEST_PLATE or border(outline).mean() > PLATE_ON_EDGE:
        return found
    # A square plate, a dish at a steep slant or a print on a scanned page stands out first: look within it.
    is_square = is_straight_sided(outline[bounds(outline)])
    if is_square or solidity(outline) > CONVEX:
        inside = ndimage.minimum_filter(outline, max(plane.shape) // PLATE_WALL_DIVISOR + 1, mode="constant")
        within = _search(smooth, inside, 1, hints)
        if is_square or _is_branched(within):
            return within
    return found


def survey_each(plane: Array, valid: Mask, hints: SurveyHints) -> list[Survey]:
    """Survey every colony in every dish, or only those at the given inocula. The arguments are as for `survey`."""
    first = survey(plane, valid, replace(hints, center=hints.inocula[0]) if hints.inocula else hints)
    fields = [] if first is None else [first]
    if not hints.inocula and (first is None or first.dishes):
        dishes = _dishes(plane, valid, hints.least_noise)
        if len(dishes) > 1:
            smooth = ndimage.gaussian_filter(plane, SMOOTHING)
            fields = [found for dish in dishes if (found := _search(smooth, dish.agar, 1, hints))]
    surveys = []
    for found in fields:
        colonies = _colonies_at(hints.inocula, found, plane) if hints.inocula else _colonies_like(found, plane)
        occupied = np.logical_or.reduce([colony.mask for colony in colonies])
        for colony in colonies:
            neighbours = occupied & ~colony.mask if len(colonies) > 1 else None
            surveys.append(Survey(found.field, min(found.dishes, 1), found.background, colony, 1, neighbours))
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
    patches = _patches(smooth, found.background, depth_in(found.field), found.colony.sign, True, MOST_COLONIES)
    nearest = [_nearest(patches, inoculum) for inoculum in inocula] if patches else []
    colonies = []
    for patch in {id(patch): patch for patch in nearest}.values():
        # Colonies that share a halo may still be apart, and only one piece of a patch is traced.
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
    unasked, asked = (
        _patches(smooth, found.background, depth, colony.sign, is_asked, MOST_COLONIES) for is_asked in (False, True)
    )
    plausible = np.logical_or.reduce([patch.mask for patch in unasked])
    colonies = []
    for patch in asked:
        if (patch.mask & plausible).any():
            is_colony = _is_like(patch, colony, SMALLEST_OF_EACH)
        else:
            height, width = patch.core[bounds(patch.core)].shape
            is_compact = max(height, width) < LONGEST_AT_EDGE * min(height, width)
            is_colony = is_compact and _is_like(patch, colony, LIKE_AREA) and _is_free(patch, found.field)
        if is_colony:
            parts = territories(patch.mask, colony.sign * (smooth - found.background.surface))
            colonies += [replace(patch, mask=part, core=patch.core & part) for part in parts]
    return colonies


def _is_like(patch: Patch, colony: Patch, least_area: float) -> bool:
    """Tell whether `patch` has about the colony's contrast, and more than the share `least_area` of its area."""
    is_as_strong = 1 / LIKE_CONTRAST < patch.contrast / colony.contrast < LIKE_CONTRAST
    return bool(patch.sign == colony.sign and is_as_strong and patch.core.sum() > least_area * colony.core.sum())


def _is_free(patch: Patch, field: Mask) -> bool:
    """Tell whether a patch is clear of the field's edge."""
    return not (dilate(patch.mask, 1) & ~field).any()


def _is_branched(found: Survey | None) -> bool:
    """Tell whether the colony is distinct, clear of the field's edge, and neither a spot nor a ring."""
    if found is None or found.colony.contrast < DISTINCT * found.background.noise:
        return False
    return _is_free(found.colony, found.field) and solidity(fill_holes(found.colony.core)) < BRANCHED


def _search(plane: Array, field: Mask, dishes: int, hints: SurveyHints) -> Survey | None:
    """Fit the background within one field, and choose the colony among the patches that differ from it."""
    if field.sum() < SMALLEST_FIELD:
        return None
    depth = depth_in(field)
    background = fit_background(plane, field, depth, hints.least_noise)
    asked = hints.center is not None
    patches = [patch for sign in hints.signs for patch in _patches(plane, background, depth, sign, asked)]
    if not patches:
        return None
    if hints.center is not None:
        return Survey(field, dishes, background, _nearest(patches, hints.center), 1)
    colony = max(patches, key=lambda patch: patch.score)
    alike = [patch for patch in patches if _is_like(patch, colony, LIKE_AREA)]
    return Survey(field, dishes, background, colony, len(alike))


def _patches(
    plane: Array, background: Background, depth: Array, sign: int, asked: bool, most: int = MOST_PATCHES
) -> list[Patch]:
    """Find the distinct, sharp-edged patches of one sign. Small ones and clutter are kept only if `asked`."""
    contrast = sign * (plane - background.surface)
    width = np.sqrt(np.count_nonzero(depth))
    labels, areas = label_components((contrast > DIFFERENT * background.noise) & (depth > 0))
    slope = np.hypot(*np.gradient(contrast))
    smallest = FEWEST_PIXELS_ASKED if asked else max(FEWEST_PIXELS, (SMALLEST_COLONY * width) ** 2)
    patches = []
    for label in np.argsort(-areas)[:most]:
        if areas[label] < smallest:
            break
        mask = labels == label
        values, depths = contrast[mask], depth[mask]
        peak = float(np.quantile(values, PEAK_QUANTILE))
        strong = contrast > CORE_SHARE * peak
        core = mask & strong
        is_sharp = peak < SOFTEST_EDGE * width * np.quantile(slope[dilate(mask, 1)], 0.95)
        is_wanted = asked or not _is_clutter(core, strong, depths, peak, width)
        if peak > DISTINCT * background.noise and is_sharp and is_wanted:
            typical = float(np.median(values))
            score = float(np.sum(depths**2) * np.sqrt(typical))
            patches.append(Patch(mask, core, sign, typical, score))
    return patches


def _is_clutter(core: Mask, marks: Mask, depths: Array, peak: float, width: float) -> bool:
    """Tell whether a patch is glare or a ruler at the edge, dust or a letter off centre, or a faint smudge."""
    size = np.sqrt(core.sum()) / width
    faintest = SMUDGE if size < LARGE_PATCH else SMUDGE / 2
    if np.quantile(depths, 0.9) < NEAR_EDGE or peak < faintest:
        return True
    return bool(depths.max() < OFF_CENTRE and (size < LARGEST_DUST or is_writing(core, marks)))


def _nearest(patches: list[Patch], center: complex) -> Patch:
    """Return the most prominent patch at the point, which may fall in a gap between its branches."""

    def prominence(patch: Patch) -> float:
        rows, columns = np.nonzero(patch.mask)
        distance = np.abs(columns + 1j * rows - center).min()
        return np.sqrt(patch.mask.sum()) / (2 + distance) ** 2

    return max(patches, key=prominence)
