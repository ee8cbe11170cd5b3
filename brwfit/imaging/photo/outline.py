"""The colony's outline, traced at full detail once the survey has found it."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from brwfit.common.arrays import Array, Mask
from brwfit.imaging.photo.edge_objects import without_intruders
from brwfit.imaging.raster import bounds, components_touching, dilate, fill_holes, label_components, robust_std, widen

# The outline runs at this share of an edge's height. Half is exact for a blurred step; colonies thin
# towards their edge, so somewhat less keeps their tips.
EDGE_SHARE = 0.4
# Faint branches are followed down to this share of the usual threshold, but not into the noise.
FAINTEST = 0.5
NOISE_MARGIN = 3.0
# Pixels: the Gaussian blurs that are tried in turn, until faint branches stand clear of the noise.
SMOOTHING = (0.6, 1.0, 1.6, 2.5, 4.0)
# The colony's extent over these gives: the finest detail (the most blur, and the gap that is bridged), the reach
# of an edge, the side of the smallest loose branch, and the side of a square that only a solid colony holds.
DETAIL_DIVISOR, REACH_DIVISOR, BRANCH_DIVISOR, SOLID_DIVISOR = 300, 150, 60, 5
# A step is read within this share of its height from halfway. Its foot is below this share, and it is this many
# noise levels high. With too few such pixels, the whole patch gives the height.
HALFWAY, FOOT, LOWEST_STEP = 0.2, 0.25, 5
FEWEST_STEPS = 10
# In units of the lowest threshold: agar in a hole is below the first, and a shadow is below the second.
AGAR_LEVEL, SHADOW_LEVEL = 0.7, -2
# A hole is a shadow if this share of it is; a colony is solid if its holes are below this share of its area.
SHADOW_SHARE, SOLID_HOLES = 0.15, 0.05


@dataclass(frozen=True)
class Outline:
    """`excess` is positive exactly on the colony, and can be interpolated. `height` is a usual edge's."""

    excess: Array
    height: float
    noise: float


def find_outline(contrast: Array, rough: Mask, field: Mask, depth: Array) -> Outline:
    """Threshold an image locally, round the colony that the survey saw.

    Parameters
    ----------
    contrast : (rows, columns) array
        The difference from bare agar, positive on the colony.
    rough, field : (rows, columns) array of bool
        The survey's mask, and where the colony may lie.
    depth : (rows, columns) array
        From 0 at the field's edge to 1 in its middle.
    """
    size = max(rough[bounds(rough)].shape)
    agar = field & ~rough
    for sigma in SMOOTHING:  # As little as the noise allows.
        reach = max(3, round(size / REACH_DIVISOR), round(2 * sigma))
        smooth = ndimage.gaussian_filter(contrast, sigma)
        noise = max(robust_std(smooth[agar][::7]), 1e-4)
        crest = ndimage.maximum_filter(smooth, 2 * reach + 1)
        height = _edge_height(smooth, crest, rough, reach, noise)
        if FAINTEST * EDGE_SHARE * height > NOISE_MARGIN * noise or sigma > size / DETAIL_DIVISOR:
            break
    usual = max(EDGE_SHARE * height, NOISE_MARGIN * noise)
    least = max(FAINTEST * usual, NOISE_MARGIN * noise)
    excess = smooth - np.clip(EDGE_SHARE * crest, least, usual)
    gap = max(1, round(size / DETAIL_DIVISOR))
    body = _main_body(field & (excess > 0), rough, depth, size, gap)
    body |= field & _necks(body, smooth, gap)
    body |= _false_holes(body, smooth, least, size)
    is_unchanged = body == (excess > 0)
    excess = np.where(is_unchanged, excess, np.where(body, least, -least))
    return Outline(excess, height, noise)


def _edge_height(contrast: Array, crest: Array, rough: Mask, reach: int, noise: float) -> float:
    """The median height of the steps up from bare agar. A dense core or a soft halo has none, so no say."""
    trough = ndimage.minimum_filter(contrast, 2 * reach + 1)
    halfway = np.abs(contrast - crest / 2) < HALFWAY * crest
    steps = rough & halfway & (trough < FOOT * crest) & (crest > LOWEST_STEP * noise)
    heights = crest[steps] if steps.sum() > FEWEST_STEPS else np.abs(contrast[rough]) + noise
    # Weighted by height, so that the many low steps of scratches and ghosts do not outvote the colony.
    return float(np.quantile(heights, 0.5, weights=heights, method="inverted_cdf"))


def _main_body(candidates: Mask, rough: Mask, depth: Array, size: int, gap: int) -> Mask:
    """The piece that the survey saw, with the branches that only a faint neck parts from it."""
    labels, areas = label_components(candidates)
    seen = candidates & rough
    weight = np.bincount(labels[seen], depth[seen] ** 2, len(areas))
    if not weight.any():
        return np.zeros_like(candidates)
    sizeable = (areas >= max(6, (size / BRANCH_DIVISOR) ** 2)) & (weight > 0)
    sizeable[weight.argmax()] = True
    parts = sizeable[labels]
    joined = parts & components_touching(dilate(parts, gap), labels == weight.argmax())
    body = without_intruders(joined, depth)
    if body is joined or not body.any():
        return body
    labels, areas = label_components(dilate(body, gap))  # Whatever hung on an intruder goes with it.
    return body & (labels == areas.argmax())


def _necks(body: Mask, contrast: Array, gap: int) -> Mask:
    """One short link from each loose branch, where the gap is least clear, so that it gains no false tip."""
    labels, areas = label_components(body)
    necks = np.zeros_like(body)
    for label, tight in enumerate(ndimage.find_objects(labels), 1):
        if label == areas.argmax():
            continue
        box = widen(tight, 2 * gap + 2)
        part, reach = labels[box] == label, gap + 1
        for others in (labels[box] == areas.argmax(), body[box] & ~part):
            between = dilate(part, reach) & dilate(others, reach) & ~body[box]
            if between.any():
                link = np.zeros_like(between)
                link.flat[np.where(between, contrast[box], -np.inf).argmax()] = True
                necks[box] |= dilate(link, gap)
                break
    return necks


def _false_holes(body: Mask, contrast: Array, least: float, size: int) -> Mask:
    """Holes that do not show agar: pinholes of noise, thin places, shadows, and specks in a solid colony."""
    filled = fill_holes(body)
    holes, areas = label_components(filled & ~body, diagonal=False)

    def share(mask: Mask) -> Array:
        return np.bincount(holes[mask & filled], minlength=len(areas)) / np.maximum(areas, 1)

    is_false = areas < max(3, (size / DETAIL_DIVISOR) ** 2)
    is_false |= share(contrast < AGAR_LEVEL * least) == 0
    is_false |= share(contrast < SHADOW_LEVEL * least) > SHADOW_SHARE
    if areas[~is_false].sum() < SOLID_HOLES * body.sum():
        interior = ndimage.minimum_filter(filled, size // SOLID_DIVISOR + 1, mode="constant")
        is_false |= share(interior) > 0.5
    return filled & is_false[holes]
