"""What never changes is background, apart from the still thing from which growth sets out."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from brwfit.common.arrays import Array, Mask
from brwfit.imaging import ridges
from brwfit.imaging.film.photos.gain import FAINTEST, SHARP, SPECK, Epochs, Gain
from brwfit.imaging.film.photos.light import local_median
from brwfit.imaging.film.photos.scratches import without_scratches
from brwfit.imaging.raster import components_touching, dilate, label_components, outline_of

WEAK, STRONG = 2.5, 4.5  # The thresholds of hysteresis in one frame, in standard deviations of its texture.
GROUND_WINDOW = 30  # The ground under thin branches is the median in a window of this many scales of the filter.
AIM = 6  # A given centre may miss the colony by this many scales of the filter.
ENCLOSED = 0.8  # An outline that holds more than this share of the growth is the dish.


@dataclass(frozen=True)
class Start:
    """What the first frame shows of the colony. All images have the film's shape.

    Attributes
    ----------
    mask, inoculum : ndarray of bool
        The colony, and its wide part.
    cover : ndarray of bool
        Where branches may lie hidden, as under a leaf or in a shadow.
    score : ndarray
        How much each pixel looks like a branch, in standard deviations of the frame's texture.
    ground : ndarray
        The frame without its thin things.
    unexplained : int
        The area of a large limb from which nothing grows, and which may be no part of the colony.
    """

    mask: Mask
    inoculum: Mask
    cover: Mask
    score: Array
    ground: Array
    unexplained: int


def find_start(epochs: Epochs, gain: Gain, outlined: Mask | None, center: complex | None) -> Start:
    """Find the part of the colony that was there from the start.

    `outlined` is the colony that the first photograph shows by itself, which gives a wide inoculum its outline.
    """
    first = epochs.means[0]
    at_center = np.zeros(first.shape, bool)
    if center is not None:
        at_center[round(center.imag), round(center.real)] = True
        at_center = dilate(at_center, round(AIM * gain.sigma))
    cover = components_touching(gain.foreign, at_center)
    smooth, response, score = ridges.ridge_scores(first, gain.sigma, epochs.rounding / 2)
    ground = local_median(first, GROUND_WINDOW * gain.sigma)
    lines = ridges.on_crest(response, gain.sigma) & (score > WEAK) & (response > 2 * FAINTEST * gain.usual_response)
    lines &= (smooth - ground > FAINTEST * gain.usual_height) & ~gain.foreign
    lines &= smooth - ground > ridges.FLANK * ndimage.maximum_filter(smooth - ground, 3)
    things = ridges.hysteresis(lines, score > STRONG, SPECK * gain.sigma**2)
    if outlined is not None and gain.mask[outlined].sum() > ENCLOSED * gain.mask.sum():
        outlined = None

    origin = None
    if gain.is_wide and outlined is not None:
        things = outlined
    elif gain.is_wide:
        height = smooth - local_median(first, max(first.shape) / 2)
        things = ridges.above_half_height(height) & (height > 0.5 * gain.usual_height)
    elif outlined is not None and (drop := _drop(outlined, center)).any():
        if _has_sharp_edge(drop, smooth):
            things |= drop
        else:
            cover = cover | drop
            origin = ndimage.maximum_position(smooth, drop)
    source = _source_of_growth(things | cover, gain, at_center)
    mask = things & source
    if origin is not None and source[origin]:  # Growth sets out from under a shadow, such as an inlet's.
        mask = np.zeros_like(mask)
        mask[origin] = True
    inoculum = mask if gain.is_wide else dilate(ridges.wide_parts(mask), 1) & mask
    unexplained = 0
    if not gain.is_wide:
        mask, unexplained = without_scratches(mask, _drop(mask, None) | at_center, gain)
    return Start(mask, inoculum & mask, cover, score, ground, unexplained)


def _drop(outlined: Mask, center: complex | None) -> Mask:
    """Return the part of an outline that is much wider than thin branches, unless it lies off the given centre."""
    wide = dilate(ridges.wide_parts(outlined, 2 * ridges.WIDE + 1), ridges.WIDE) & outlined
    if center is not None and not ridges.wide_parts(wide, 2 * ridges.WIDE + 1)[round(center.imag), round(center.real)]:
        return np.zeros_like(wide)
    return wide


def _has_sharp_edge(mask: Mask, plane: Array) -> bool:
    slope = np.median(ndimage.morphological_gradient(plane, 3)[outline_of(mask)]) / 2
    height = np.quantile(plane[mask], 0.9) - np.median(plane[outline_of(dilate(mask, ridges.WIDE))])
    return bool(slope > 2 * SHARP * height)


def _source_of_growth(things: Mask, gain: Gain, at_center: Mask) -> Mask:
    """Choose the still thing at the given centre, and the fewest others that explain the earliest growth.

    A scratch is not needed for that, since whatever crosses it also touches the colony.
    """
    reach = math.ceil(gain.sigma) + 1
    labels, _ = label_components(dilate(things, reach))
    chosen = [label for label in np.unique(labels[at_center]) if label]
    linked = dilate(gain.mask, reach) | (labels > 0)
    main = components_touching(linked, at_center)
    if not (main & gain.mask).any():
        clusters, _ = label_components(linked)
        main = clusters == np.bincount(clusters[gain.mask], minlength=1).argmax()
    grown = gain.mask & main
    if not grown.any():
        return np.isin(labels, chosen)
    speck = SPECK * gain.sigma**2
    earliest = np.sort(gain.epoch[grown])[min(int(5 * speck), grown.sum() // 10)]
    early = grown & (gain.epoch <= earliest)
    pieces, _ = label_components(dilate(early, reach))
    areas = np.bincount(pieces[early], minlength=pieces.max() + 1)
    touching = (labels > 0) & (areas >= min(2 * speck, areas.max()))[pieces] & (pieces > 0)
    thing, piece = np.unique([labels[touching], pieces[touching]], axis=1)
    sizes = np.bincount(labels.ravel())
    while (is_open := ~np.isin(piece, piece[np.isin(thing, chosen)])).any():
        explained = np.bincount(thing[is_open], areas[piece[is_open]], len(sizes))
        chosen.append(int(np.lexsort((sizes, explained))[-1]))
    return np.isin(labels, chosen)
