"""A first look at a small copy of the photograph: where the agar is, and which patch on it is the colony."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from brwfit.common.arrays import Array, Mask
from brwfit.imaging.background import Background, depth_in, fit_background
from brwfit.imaging.dish import find_dish
from brwfit.imaging.panels import is_straight_sided
from brwfit.imaging.raster import bounds, fill_holes, grow, pieces

SURVEY_SIDE = 400
SMALLEST_FIELD = 100
# In units of the noise: what differs from agar, and what a colony must reach somewhere.
DIFFERENT = 4
DISTINCT = 7
# In units of the field's width: the smallest colony found unasked, and the blur at which a patch is lighting.
SMALLEST_COLONY = 0.025
SOFTEST_EDGE = 0.06


@dataclass(frozen=True)
class Patch:
    """Something on the agar. `sign` is 1 if it is lighter than the agar and -1 if it is darker."""

    mask: Mask
    sign: int
    contrast: float
    score: float


@dataclass(frozen=True)
class Survey:
    """`field` is where the colony was sought. The counts of dishes and colonies include the chosen one."""

    field: Mask
    dishes: int
    background: Background
    colony: Patch
    colonies: int


def survey(plane: Array, valid: Mask, signs: tuple[int, ...], center: complex | None) -> Survey | None:
    """Find the colony among the `valid` pixels: the one nearest to `center`, or else the most prominent."""
    if min(plane.shape) < 8 or valid.sum() < SMALLEST_FIELD or np.ptp(plane[valid]) == 0:
        return None
    smooth = ndimage.gaussian_filter(plane, 0.8)
    dish = find_dish(plane, valid, center)
    if dish is not None:
        found = _search(smooth, dish.agar, dish.count, signs, center)
        if found is not None or dish.walled or dish.radius > 0.4 * min(plane.shape):
            return found
    found = _search(smooth, valid, 0, signs, center)
    if found is not None:
        # A square plate, or a photograph on a scanned page, stands out first; the colony is within it.
        outline = fill_holes(found.colony.mask)
        if outline.mean() > 0.15 and is_straight_sided(outline[bounds(outline)]):
            inside = ndimage.minimum_filter(outline, max(plane.shape) // 25 + 1, mode="constant")
            return _search(smooth, inside, 1, signs, center) or found
    return found


def _search(
    plane: Array, field: Mask, dishes: int, signs: tuple[int, ...], center: complex | None
) -> Survey | None:
    if field.sum() < SMALLEST_FIELD:
        return None
    depth = depth_in(field)
    background = fit_background(plane, field, depth)
    patches = [
        patch for sign in signs for patch in _patches(plane, background, depth, sign, center is not None)
    ]
    if not patches:
        return None
    if center is not None:
        return Survey(field, dishes, background, _nearest(patches, center), 1)
    colony = max(patches, key=lambda patch: patch.score)
    rivals = [
        patch
        for patch in patches
        if patch is not colony
        and patch.sign == colony.sign
        and patch.mask.sum() > 0.25 * colony.mask.sum()
        and 0.4 < patch.contrast / colony.contrast < 2.5
    ]
    return Survey(field, dishes, background, colony, 1 + len(rivals))


def _patches(plane: Array, background: Background, depth: Array, sign: int, asked: bool) -> list[Patch]:
    contrast = sign * (plane - background.surface)
    width = np.sqrt(np.count_nonzero(depth))
    labels, areas = pieces((contrast > DIFFERENT * background.noise) & (depth > 0))
    slope = np.hypot(*np.gradient(contrast))
    smallest = 9 if asked else max(12, (SMALLEST_COLONY * width) ** 2)
    patches = []
    for label in np.argsort(-areas)[:20]:
        if areas[label] < smallest:
            break
        mask = labels == label
        values, depths = contrast[mask], depth[mask]
        peak = float(np.quantile(values, 0.9))
        is_sharp = peak < SOFTEST_EDGE * width * np.quantile(slope[grow(mask, 1)], 0.95)
        # Glare, lettering, rulers and the remains of the rim keep to the edge of the field.
        is_inward = asked or np.quantile(depths, 0.9) > 0.3
        if peak > DISTINCT * background.noise and is_sharp and is_inward:
            typical = float(np.median(values))
            patches.append(Patch(mask, sign, typical, float(np.sum(depths**2) * np.sqrt(typical))))
    return patches


def _nearest(patches: list[Patch], center: complex) -> Patch:
    """The most prominent patch at the point, which may fall in a gap between its branches."""

    def appeal(patch: Patch) -> float:
        rows, columns = np.nonzero(patch.mask)
        distance = np.abs(columns + 1j * rows - center).min()
        return np.sqrt(patch.mask.sum()) / (2 + distance) ** 2

    return max(patches, key=appeal)
