"""This module finds the patches that differ from the agar and could be colonies, in the survey's small copy."""

from dataclasses import dataclass

import numpy as np

from brwfit.common.arrays import Array, Mask
from brwfit.imaging.photo.background import Background
from brwfit.imaging.photo.lettering import is_writing
from brwfit.imaging.raster import dilate, label_components, points_of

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


def is_like(patch: Patch, colony: Patch, least_area: float) -> bool:
    """Tell whether `patch` has about the colony's contrast, and more than the share `least_area` of its area."""
    is_as_strong = 1 / LIKE_CONTRAST < patch.contrast / colony.contrast < LIKE_CONTRAST
    return bool(patch.sign == colony.sign and is_as_strong and patch.core.sum() > least_area * colony.core.sum())


def is_clear_of_edge(patch: Patch, field: Mask) -> bool:
    """Tell whether a patch is clear of the field's edge."""
    return not (dilate(patch.mask, 1) & ~field).any()


def find_patches(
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
        steepest = np.quantile(slope[dilate(mask, 1)], 0.95)
        is_sharp = peak < SOFTEST_EDGE * width * steepest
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


def nearest_patch(patches: list[Patch], center: complex) -> Patch:
    """Return the most prominent patch at the point, which may fall in a gap between its branches."""

    def prominence(patch: Patch) -> float:
        distance = np.abs(points_of(patch.mask) - center).min()
        return np.sqrt(patch.mask.sum()) / (2 + distance) ** 2

    return max(patches, key=prominence)
