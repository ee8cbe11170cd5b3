"""This module follows branches that are too thin and faint for a threshold, with the ridge filter of films.

A film tells a branch from a scratch because it grows. One photograph cannot, so lines count as branches only on a
colony that has thin branches already, or where several of them lead away from it.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import ndimage
from skimage.morphology import skeletonize

from brwfit.common.arrays import Array, Mask
from brwfit.imaging import cautions, ridges
from brwfit.imaging.photo.detail import Outlined, Window
from brwfit.imaging.photo.edge_objects import EDGE_DEPTH
from brwfit.imaging.raster import (
    bounds,
    components_touching,
    dilate,
    erode,
    extent,
    label_components,
    local_maximum,
    outline_of,
    resize,
)
from brwfit.imaging.segmentation import Segmentation

WORKING_SIDE = 1600  # A larger field is searched on a copy of this size. Pixels below are those of the copy.
SCALES = (1.0, 1.6, 2.5)  # These scales of the ridge filter are tried, in pixels.
LONGER = 1.1  # A coarser scale is taken only if it finds this many times the length.
FAINTEST = 0.06  # A branch has at least this share of the height of the colony's edge.
SHORTEST = 10  # It is at least this many times as long as the filter's scale.
LEAST_REACH = 0.02  # It leads this share of the colony's extent away from it.
GAP = 2  # Gaps of up to twice this many pixels in a branch are bridged.
THIN_SIDE = 7  # A part of the colony is thin if no square of this side fits in it.
THIN_SHARE = 0.6  # The colony has thin branches if this share of its outline is on thin parts.
FEWEST_BRANCHES = 3  # Any other colony must gain this many. A scratch across it gives two.
NEARBY = 0.06  # Lines within this share of the colony's extent, of it or of each other, may be its own.
NOTABLE = 0.1  # Lines matter if they would lengthen its outline by this share.
BARELY_SEEN = 0.25  # It is a doubt if this share of the thin branches' length scores too low to be found by itself.


def with_faint_branches(colony: Outlined) -> Segmentation:
    """Add the lines that lead away from a colony. It is a doubt if others lie close to it, or may be hidden."""
    found = colony.survey
    # A single colony's branches may run anywhere in its field.
    margin = extent(found.field) if found.neighbours is None else extent(found.colony.mask) // 2
    near = bounds(found.field & dilate(found.colony.mask, margin))
    window = Window(colony.plane, found, colony.scale, near, WORKING_SIDE)
    full_size = colony.mask[window.box].shape
    body = resize(colony.mask[window.box], window.field.shape) > 0
    if not body.any():
        return colony
    is_inland = window.depth >= EDGE_DEPTH  # The rim has lines of its own.
    allowed = window.usable & is_inland & ~body
    far = ~dilate(body, max(3 * GAP, round(LEAST_REACH * extent(body))))
    candidates, scores = zip(*(_lines(window.contrast, allowed, sigma, colony) for sigma in SCALES), strict=True)
    lines, gained = _longest(candidates, body, far)
    if not (_is_thin(body) or _are_many(gained, body)):
        return colony

    warnings = list(colony.warnings)
    if _are_left_out(lines & far & ~gained, body | gained):
        warnings.append(cautions.BRANCHES_LEFT_OUT)
    elif _are_barely_seen(body | gained, np.max(scores, axis=0)):
        warnings.append(cautions.POOR_CONTRAST)
    if (dilate(gained, 1) & ~is_inland).any():
        warnings.append(cautions.cut_off(found.dishes > 0))
    mask = colony.mask.copy()
    # A line is continued into the colony, so that the two still touch at full size.
    mask[window.box] |= resize(gained | (dilate(gained, 1) & body), full_size) > 0.3
    return replace(colony, mask=mask, warnings=tuple(dict.fromkeys(warnings)))


def _longest(candidates: Sequence[Mask], body: Mask, far: Mask) -> tuple[Mask, Mask]:
    """Choose among the scales' lines, and return them with those that join the colony."""
    joined = [_joined(lines, body, far) for lines in candidates]
    lengths = [np.count_nonzero(outline_of(gained) & far) / LONGER**rank for rank, gained in enumerate(joined)]
    best = int(np.argmax(lengths))
    return candidates[best], joined[best]


def _thin_parts(mask: Mask) -> Mask:
    return mask & ~dilate(erode(mask, THIN_SIDE), THIN_SIDE // 2 + 1)


def _is_thin(body: Mask) -> bool:
    return bool(_thin_parts(body)[outline_of(body)].mean() > THIN_SHARE)


def _are_barely_seen(colony: Mask, scores: Array) -> bool:
    """Tell whether many of the thin branches that were found lie near the limit of detection. Others are then lost."""
    along = local_maximum(scores, 3)[skeletonize(colony) & _thin_parts(colony)]
    return bool(along.size and np.mean(along < ridges.STRONG) > BARELY_SEEN)


def _are_left_out(lines: Mask, colony: Mask) -> bool:
    gap = max(SHORTEST, round(NEARBY * extent(colony)))
    nearby = components_touching(dilate(colony | lines, gap // 2), colony)
    return bool((outline_of(lines) & nearby).sum() > NOTABLE * outline_of(colony).sum())


def _lines(contrast: Array, allowed: Mask, sigma: float, colony: Outlined) -> tuple[Mask, Array]:
    """Return the long ridges at one scale, and each pixel's score in standard deviations of the agar's grain."""
    smooth, response, score = ridges.ridge_scores(contrast, sigma, colony.scale.rounding / 2)
    weak = allowed & (score > ridges.WEAK) & (smooth > FAINTEST * colony.height) & ridges.on_crest(response, sigma)
    labels, _ = label_components(components_touching(weak, score > ridges.STRONG))
    lengths = np.array([0, *(np.hypot(*labels[box].shape) for box in ndimage.find_objects(labels))])
    return (lengths >= SHORTEST * sigma)[labels], score


def _joined(lines: Mask, body: Mask, far: Mask) -> Mask:
    """Return the lines that lead from the colony to beyond its surroundings, with their gaps bridged."""
    if not (lines & far).any():
        return np.zeros_like(lines)
    # The ridge filter fades at a junction, so a line stops just short of what bears it.
    labels, _ = label_components(lines | body)
    highest = local_maximum(labels, 2 * GAP + 1)
    lowest = -local_maximum(np.where(labels > 0, -labels, -labels.max() - 1), 2 * GAP + 1)
    bridges = dilate(lowest < highest, 1) & dilate(lines, GAP + 1)
    attached = components_touching(lines | bridges | body, body) & ~body
    return components_touching(attached, far)


def _are_many(gained: Mask, body: Mask) -> bool:
    """Tell whether these lines are more than a scratch or a few fibres of dust."""
    lines = gained & ~dilate(body, SHORTEST + round(LEAST_REACH * extent(body)))
    count = len(label_components(lines)[1]) - 1
    return bool(count >= FEWEST_BRANCHES and outline_of(lines).sum() > NOTABLE * outline_of(body).sum())
