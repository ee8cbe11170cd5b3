"""This module finds the colony's outline in full detail, by a local threshold, once the survey has found it."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from brwfit.common.arrays import Array, Mask
from brwfit.imaging.photo.edge_objects import without_edge_objects
from brwfit.imaging.raster import (
    components_touching,
    dilate,
    erode,
    extent,
    fill_holes,
    label_components,
    local_maximum,
    local_minimum,
    robust_std,
    widen,
)

# The outline runs at this share of an edge's height. Half is exact for a blurred step, but colonies thin towards their
# edge, so somewhat less keeps their tips.
EDGE_SHARE = 0.4
FAINTEST = 0.5  # Faint branches are followed down to this share of the usual threshold.
NOISE_MARGIN = 3.0  # The threshold is at least this many standard deviations of the noise.
SMOOTHING = (0.6, 1.0, 1.6, 2.5, 4.0)  # Gaussians of these widths, in pixels, are tried until faint branches show.

DETAIL_DIVISOR = 300  # The colony's extent divided by this is the widest blur, and the widest gap that is bridged.
REACH_DIVISOR = 150  # The extent divided by this is the distance within which an edge's top and foot are sought.
BRANCH_DIVISOR = 60  # The extent divided by this is the side of the smallest detached branch that is kept.
SOLID_DIVISOR = 5  # The extent divided by this is the side of a square that only a solid colony holds.

HALFWAY = 0.2  # An edge's height is read at pixels that are halfway up it, to within this share of the height.
FOOT = 0.25  # Its foot must lie below this share of its height.
LOWEST_STEP = 5  # Its height must be this many standard deviations of the noise.
FEWEST_STEPS = 10  # With no more than this many such pixels, the whole patch gives the height.

AGAR_LEVEL = 0.7  # Agar in a hole lies below this multiple of the lowest threshold.
SHADOW_LEVEL = -2  # A shadow lies below this multiple of the lowest threshold.
SHADOW_SHARE = 0.15  # A hole is filled if this share of it is shadow.
SOLID_HOLES = 0.05  # A colony is solid if its holes have less than this share of its area.


@dataclass(frozen=True)
class Outline:
    """An outline is the zero contour of `excess`, which is positive on the colony and can be interpolated.

    `height` is the contrast of a typical edge, and `noise` is the standard deviation of the smoothed agar.
    """

    excess: Array
    height: float
    noise: float


def find_outline(contrast: Array, rough: Mask, field: Mask, depth: Array) -> Outline:
    """Threshold an image locally, round the colony that the survey saw.

    Parameters
    ----------
    contrast : (rows, columns) array
        This is the difference from bare agar, positive on the colony.
    rough : (rows, columns) array of bool
        This is the survey's mask, enlarged.
    field : (rows, columns) array of bool
        It marks where the colony may lie.
    depth : (rows, columns) array
        It runs from 0 at the field's edge to 1 in its middle.

    Returns
    -------
    Outline
    """
    size = extent(rough)
    agar = field & ~rough
    for sigma in SMOOTHING:  # Smooth as little as the noise allows.
        reach = max(3, round(size / REACH_DIVISOR), round(2 * sigma))
        smooth = ndimage.gaussian_filter(contrast, sigma)
        noise = max(robust_std(smooth[agar][::7]), 1e-4)
        crest = local_maximum(smooth, 2 * reach + 1)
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
    """Return the median height of the steps up from bare agar. A dense core or a soft halo has no such step."""
    trough = local_minimum(contrast, 2 * reach + 1)
    halfway = np.abs(contrast - crest / 2) < HALFWAY * crest
    steps = rough & halfway & (trough < FOOT * crest) & (crest > LOWEST_STEP * noise)
    heights = crest[steps] if steps.sum() > FEWEST_STEPS else np.abs(contrast[rough]) + noise
    # Weighted by height, so that the many low steps of scratches and ghosts do not outvote the colony.
    return float(np.quantile(heights, 0.5, weights=heights, method="inverted_cdf"))


def _main_body(candidates: Mask, rough: Mask, depth: Array, size: int, gap: int) -> Mask:
    """Return the component that the survey saw, with the branches that only a faint neck parts from it."""
    labels, areas = label_components(candidates)
    seen = candidates & rough
    weight = np.bincount(labels[seen], depth[seen] ** 2, len(areas))
    if not weight.any():
        return np.zeros_like(candidates)
    sizeable = (areas >= max(6, (size / BRANCH_DIVISOR) ** 2)) & (weight > 0)
    sizeable[weight.argmax()] = True
    parts = sizeable[labels]
    joined = parts & components_touching(dilate(parts, gap), labels == weight.argmax())
    body = without_edge_objects(joined, depth)
    if body is joined or not body.any():
        return body
    labels, areas = label_components(dilate(body, gap))  # Whatever hung on a removed object goes with it.
    return body & (labels == areas.argmax())


def _necks(body: Mask, contrast: Array, gap: int) -> Mask:
    """Link each detached branch where its gap is least clear, so that the colony gains no false tip."""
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
    """Find the holes that show no agar: pinholes of noise, thin places, shadows, and specks in a solid colony."""
    filled = fill_holes(body)
    holes, areas = label_components(filled & ~body, diagonal=False)

    def share(mask: Mask) -> Array:
        return np.bincount(holes[mask & filled], minlength=len(areas)) / np.maximum(areas, 1)

    is_false = areas < max(3, (size / DETAIL_DIVISOR) ** 2)
    is_false |= share(contrast < AGAR_LEVEL * least) == 0
    is_false |= share(contrast < SHADOW_LEVEL * least) > SHADOW_SHARE
    if areas[~is_false].sum() < SOLID_HOLES * body.sum():
        interior = erode(filled, size // SOLID_DIVISOR + 1)
        is_false |= share(interior) > 0.5
    return filled & is_false[holes]
