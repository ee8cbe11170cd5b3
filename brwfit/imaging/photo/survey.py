"""A first look at a small copy of the photograph: where the agar is, and which patch on it is the colony."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage
from skimage.segmentation import watershed

from brwfit.common.arrays import Array, Mask
from brwfit.imaging.panels import is_straight_sided
from brwfit.imaging.photo.background import Background, depth_in, fit_background
from brwfit.imaging.photo.dish import LIKE_DISH, Rim, find_dish
from brwfit.imaging.photo.lettering import is_writing
from brwfit.imaging.photo.touching import territories
from brwfit.imaging.raster import border, bounds, dilate, fill_holes, label_components, solidity

# Pixels: the small copy's longer side, its least shorter side, and the least area in which a colony is sought.
SURVEY_SIDE, SMALLEST_SIDE, SMALLEST_FIELD = 400, 8, 100
# In units of the noise: what differs from agar, and what a colony must reach somewhere.
DIFFERENT = 4
DISTINCT = 7
# In units of the field's width: the smallest colony found unasked, and the blur at which a patch is lighting.
SMALLEST_COLONY = 0.025
SOFTEST_EDGE = 0.06
# A small patch fainter than this share of the image's range is a smudge; a large one may be half as strong.
SMUDGE = 0.05
# Pixels of the small copy.
SMOOTHING = 0.8
# How many of the largest patches are examined, for one colony and for each.
MOST_PATCHES = 20
MOST_COLONIES = 200
# Another colony has the chosen one's contrast to within this factor, and this share of its area.
LIKE_CONTRAST = 2.5
LIKE_AREA = 0.2
SMALLEST_OF_EACH = 0.05
# The width of a dish's rim, as a share of its radius.
RIM_WIDTH = 0.1
# A circle whose radius is this share of the image's shorter side is a dish, wall or no wall.
FILLS_VIEW = 0.4
# What stands out first may be a plate if it covers this share of the image and at most this share of its edge.
SMALLEST_PLATE, PLATE_ON_EDGE = 0.15, 0.1
# The image's side is this many times the width that is taken off such a plate, to be rid of its walls.
PLATE_WALL_DIVISOR = 25
# Solidity above which an outline may be a plate's, and below which it is branched.
CONVEX, BRANCHED = 0.97, 0.75
# Pixels of the small copy: the least area of a patch that is pointed at, and of one that is not.
FEWEST_PIXELS_ASKED, FEWEST_PIXELS = 9, 12
# A patch's peak is this quantile of its contrast, and its core is above this share of the peak.
PEAK_QUANTILE, CORE_SHARE = 0.9, 0.4
# Depths, from 0 at the field's edge to 1 in its middle: glare keeps below the first, and dust below the second.
NEAR_EDGE, OFF_CENTRE = 0.3, 0.8
# In units of the field's width: the size of a large patch, and of the largest speck of dust.
LARGE_PATCH, LARGEST_DUST = 0.15, 1.6 * SMALLEST_COLONY
# A colony at the field's edge is less than this many times as long as it is wide, unlike a piece of the rim.
LONGEST_AT_EDGE = 2


@dataclass(frozen=True)
class Patch:
    """Something on the agar. `sign` is 1 if it is lighter than the agar and -1 if it is darker.

    `mask` is all that differs from agar, with any halo; `core` is the strong part of that.
    """

    mask: Mask
    core: Mask
    sign: int
    contrast: float
    score: float


@dataclass(frozen=True)
class Survey:
    """`field` is where the colony was sought. The counts of dishes and colonies include the chosen one.

    `neighbours` are the other colonies in this field, if those are measured too.
    """

    field: Mask
    dishes: int
    background: Background
    colony: Patch
    colonies: int
    neighbours: Mask | None = None


@dataclass(frozen=True)
class Query:
    """What to look for. `least_noise` is the noise that rounding the pixels' values leaves in any case."""

    signs: tuple[int, ...]
    center: complex | None
    least_noise: float
    inocula: tuple[complex, ...] = ()


def survey(plane: Array, valid: Mask, query: Query) -> Survey | None:
    """Find the colony nearest to the query's centre, else the most prominent; None if there is none.

    Parameters
    ----------
    plane : (rows, columns) array
        At most `SURVEY_SIDE` pixels long, with values from 0 to 1.
    valid : (rows, columns) array of bool
        The pixels that belong to the photograph.
    query : Query
    """
    if min(plane.shape) < SMALLEST_SIDE or valid.sum() < SMALLEST_FIELD or np.ptp(plane[valid]) == 0:
        return None
    smooth = ndimage.gaussian_filter(plane, SMOOTHING)
    dish = find_dish(plane, valid, query.least_noise, query.center)
    if dish is not None:
        found = _search(smooth, dish.agar, dish.count, query)
        # A modest circle with no wall is a round colony, unless something branched grows in it.
        fills_view = dish.radius > FILLS_VIEW * min(plane.shape) and (found is not None or query.center is None)
        if dish.walled or fills_view or _is_branched(found):
            return found
    found = _search(smooth, valid, 0, query)
    if found is None:
        return None
    outline = fill_holes(found.colony.mask)
    if outline.mean() < SMALLEST_PLATE or border(outline).mean() > PLATE_ON_EDGE:
        return found
    # A square plate, a dish at a steep slant or a print on a scanned page stands out first: look within it.
    is_square = is_straight_sided(outline[bounds(outline)])
    if is_square or solidity(outline) > CONVEX:
        inside = ndimage.minimum_filter(outline, max(plane.shape) // PLATE_WALL_DIVISOR + 1, mode="constant")
        within = _search(smooth, inside, 1, query)
        if is_square or _is_branched(within):
            return within
    return found


def survey_each(plane: Array, valid: Mask, query: Query) -> list[Survey]:
    """A survey for every colony, in every dish; or for those at the query's inocula."""
    first = survey(plane, valid, replace(query, center=query.inocula[0]) if query.inocula else query)
    fields = [] if first is None else [first]
    if not query.inocula and (first is None or first.dishes):
        dishes = _dishes(plane, valid, query.least_noise)
        if len(dishes) > 1:
            smooth = ndimage.gaussian_filter(plane, SMOOTHING)
            fields = [found for dish in dishes if (found := _search(smooth, dish.agar, 1, query))]
    surveys = []
    for found in fields:
        colonies = _colonies_at(query.inocula, found, plane) if query.inocula else _colonies_like(found, plane)
        occupied = np.logical_or.reduce([colony.mask for colony in colonies])
        for colony in colonies:
            neighbours = occupied & ~colony.mask if len(colonies) > 1 else None
            surveys.append(Survey(found.field, min(found.dishes, 1), found.background, colony, 1, neighbours))
    return surveys


def _dishes(plane: Array, valid: Mask, least_noise: float) -> list[Rim]:
    """The largest dish, and those of about its size that are found once it is set aside."""
    dishes: list[Rim] = []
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
    """The surveyed colony and the patches like it, also those that lie too near the edge to be chosen unasked."""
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
    """Whether `patch` has about the colony's contrast, and more than the share `least_area` of its area."""
    is_as_strong = 1 / LIKE_CONTRAST < patch.contrast / colony.contrast < LIKE_CONTRAST
    return bool(patch.sign == colony.sign and is_as_strong and patch.core.sum() > least_area * colony.core.sum())


def _is_free(patch: Patch, field: Mask) -> bool:
    """Whether a patch is clear of the field's edge."""
    return not (dilate(patch.mask, 1) & ~field).any()


def _is_branched(found: Survey | None) -> bool:
    """Whether the find is bold, clear of the field's edge, and neither a spot nor a ring."""
    if found is None or found.colony.contrast < DISTINCT * found.background.noise:
        return False
    return _is_free(found.colony, found.field) and solidity(fill_holes(found.colony.core)) < BRANCHED


def _search(plane: Array, field: Mask, dishes: int, query: Query) -> Survey | None:
    if field.sum() < SMALLEST_FIELD:
        return None
    depth = depth_in(field)
    background = fit_background(plane, field, depth, query.least_noise)
    asked = query.center is not None
    patches = [patch for sign in query.signs for patch in _patches(plane, background, depth, sign, asked)]
    if not patches:
        return None
    if query.center is not None:
        return Survey(field, dishes, background, _nearest(patches, query.center), 1)
    colony = max(patches, key=lambda patch: patch.score)
    alike = [patch for patch in patches if _is_like(patch, colony, LIKE_AREA)]
    return Survey(field, dishes, background, colony, len(alike))


def _patches(
    plane: Array, background: Background, depth: Array, sign: int, asked: bool, most: int = MOST_PATCHES
) -> list[Patch]:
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
    """Glare and rulers keep to the field's edge; dust and letters are small and off centre; smudges faint."""
    size = np.sqrt(core.sum()) / width
    faintest = SMUDGE if size < LARGE_PATCH else SMUDGE / 2
    if np.quantile(depths, 0.9) < NEAR_EDGE or peak < faintest:
        return True
    return bool(depths.max() < OFF_CENTRE and (size < LARGEST_DUST or is_writing(core, marks)))


def _nearest(patches: list[Patch], center: complex) -> Patch:
    """The most prominent patch at the point, which may fall in a gap between its branches."""

    def prominence(patch: Patch) -> float:
        rows, columns = np.nonzero(patch.mask)
        distance = np.abs(columns + 1j * rows - center).min()
        return np.sqrt(patch.mask.sum()) / (2 + distance) ** 2

    return max(patches, key=prominence)
