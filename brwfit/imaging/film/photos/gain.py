"""The ground that a colony gained is where the film takes a step in time, and keeps its new value.

The film is given as epochs, each the mean of some consecutive frames, in register and with a light colony. At each
boundary the mean of all later frames is compared with that of all earlier ones, and a pixel keeps its clearest step.
"""

import itertools
import math
from dataclasses import dataclass

import numpy as np
from scipy import ndimage
from skimage.morphology import skeletonize

from brwfit.common.arrays import Array, Mask
from brwfit.imaging import ridges
from brwfit.imaging.film.inoculum import branch_width
from brwfit.imaging.film.photos.light import local_median
from brwfit.imaging.raster import (
    dilate,
    label_components,
    largest_component,
    outline_of,
)
from brwfit.imaging.ridges import STRONG, WEAK

SCALES = (1.0, 1.4, 2.0, 2.8)  # Pixels. These scales of the ridge filter are tried in turn.
CLEAR = 5.5  # No coarser one is tried if the usual branch stands this many standard deviations above the noise.
LONGER = 1.15  # A coarser one must find this many times the length.
FINEST_SCALE = 0.7  # This scale parts the closest branches, but is noisy.
VERY_CLEAR = 10.0  # It is used if they have this score at the first scale,
HAIRLINE = 2.6  # and are thinner than this many pixels.
FAINTEST = 0.15  # However low the noise, a branch has this share of the usual branch's contrast.
RESIDUE = 0.1  # Errors of focus and register leave about this share of a still thing's contrast in a difference.
KEPT = 0.3  # A pixel has faded if the last frame shows less than this share of its step.
MOSTLY_WIDE = 0.4  # A colony with more of its outline on wide parts is outlined by its height, as well as by ridges.
FOREIGN = 3.0  # Among thin branches, a wide thing of this many times their contrast is none of them.
SHARP = 0.05  # The least slope of a wide part's edge, as a share of its height for each pixel. Shadows are softer.
UNSEEN = 11  # Where earlier frames do not reach, lines thinner than this many pixels are taken to be new.
SPECK = 8  # The least area of a piece, in squares whose side is the filter's scale.


@dataclass(frozen=True)
class Epochs:
    """`means` are the images, of `counts` frames each. `rounding` is the least noise that a frame can have."""

    means: list[Array]
    counts: list[int]
    rounding: float

    @classmethod
    def completed(cls, means: list[Array], counts: list[int], rounding: float) -> "Epochs":
        """Fill what an epoch does not show, which is NaN, with the bare ground of the next. The last shows all."""
        for later, mean in itertools.pairwise(reversed(means)):
            if (is_unseen := np.isnan(mean)).any():
                mean[is_unseen] = ndimage.grey_opening(ndimage.uniform_filter(later, 3), UNSEEN)[is_unseen]
                mean[is_unseen] += np.median(later[is_unseen] - mean[is_unseen])
        return cls(means, counts, rounding)


@dataclass(frozen=True)
class Gain:
    """What changed for good during a film. All images have the film's shape.

    Attributes
    ----------
    mask : ndarray of bool
        The ground gained, by the colony or by anything else.
    faded : ndarray of bool
        The ground that was gained and lost again.
    foreign : ndarray of bool
        Wide things of high contrast among thin branches, such as leaves and drops.
    epoch, before, height : ndarray
        The epoch in which each pixel steps, its value until then, and the height of the step.
    score : ndarray
        The step in standard deviations of the noise.
    sigma : float
        The scale of the ridge filter.
    usual_response, usual_height : float
        The ridge response and the height of the usual branch.
    is_wide : bool
        Whether the colony is mostly of wide parts.
    """

    mask: Mask
    faded: Mask
    foreign: Mask
    epoch: Array
    before: Array
    height: Array
    score: Array
    sigma: float
    usual_response: float
    usual_height: float
    is_wide: bool


def clarity(change: Array, rounding: float) -> float:
    """Score how plainly the difference of two frames shows one light, connected thing. It chooses the channel."""
    smooth = ndimage.gaussian_filter(change, 1.2)
    blocks = ridges.block_noise(smooth - local_median(smooth, ridges.NOISE_BLOCK))
    smooth -= local_median(smooth, max(change.shape) / 3).clip(0)  # Light that was not evened out is no colony.
    noise = ridges.noise_map(blocks, change.shape, rounding / 2)
    score = smooth / noise
    # Sharp edges are what a colony has, and uneven light lacks.
    contrast = ndimage.morphological_gradient(smooth, 5) / noise
    thing = largest_component(score > WEAK)
    return float(np.log1p(np.minimum(score, contrast)[thing & (contrast > STRONG)]).sum())


def find_gain(epochs: Epochs) -> Gain | None:
    """Find the ground that was gained during a film, or return None if nothing is seen to grow."""
    gain = _gain_at(epochs, _scale(epochs))
    if gain is None or not gain.mask.any():
        return gain
    # A dark colony that vanishes, as with times in the wrong order, steps just as a light one that appears.
    main, window = _main_parts(gain.mask), max(gain.mask.shape) / 2
    first, last = (np.median((end - local_median(end, window))[main]) for end in (epochs.means[0], epochs.means[-1]))
    return gain if first + last > 0 else None


def _gain_at(epochs: Epochs, sigma: float) -> Gain | None:
    steps = _Steps(epochs, sigma)
    crest = ridges.on_crest(steps.response, sigma)
    body = ridges.above_half_height(steps.height) & (steps.height_score > STRONG)
    body = _with_sharp_edges(body, steps.height)
    plain = (crest & (steps.score > STRONG)) | body
    if not plain.any():
        return None
    main = _main_parts(plain)
    is_wide = bool(
        dilate(ridges.wide_parts(body, max(ridges.WIDE, 2 * round(2 * sigma) + 1)), 1)[outline_of(main)].mean()
        > MOSTLY_WIDE
    )
    lines = main & crest if (main & crest).any() else main
    usual_height = float(np.median(steps.height[main if is_wide else lines]))
    if usual_height <= 0:
        return None
    usual_response = float(np.median(steps.response[lines]))

    weak = crest & (steps.score > WEAK) & (steps.response > FAINTEST * usual_response)
    # The filter also responds beside the end of a line, where the height is low.
    weak &= steps.height > np.maximum(FAINTEST * usual_height, ridges.FLANK * ndimage.maximum_filter(steps.height, 3))
    foreign = np.zeros_like(weak)
    score = steps.score
    if is_wide:
        weak &= steps.height > 0.5 * ndimage.maximum_filter(steps.height, ridges.WIDE)
        weak |= body & (steps.height > FAINTEST * usual_height)
        score = np.maximum(score, steps.height_score)
    else:
        last = epochs.means[-1] - local_median(epochs.means[-1], max(weak.shape) / 4)
        foreign = dilate(ridges.wide_parts(last > FOREIGN * usual_height, ridges.WIDE + 2), 3)
    # A speck of dust that comes into focus gains less than it had.
    strong = (score > STRONG) & (is_wide or steps.response > steps.still)
    found = ridges.hysteresis(weak & ~foreign, strong, SPECK * sigma**2)
    mask = ridges.hysteresis(found & ~steps.has_faded, strong, SPECK * sigma**2)
    images = steps.epoch, steps.before, steps.height, score
    return Gain(mask, found & steps.has_faded, foreign, *images, sigma, usual_response, usual_height, is_wide)


def _main_parts(mask: Mask) -> Mask:
    """Return the clusters of a mask that have at least a fifth of the largest one's area."""
    labels, areas = label_components(dilate(mask, 3))
    return np.asarray(mask & (areas >= areas.max() / 5)[labels])


def _scale(epochs: Epochs) -> float:
    """Choose the scale of the ridge filter on the first and last epochs: the finest that loses no branches."""
    ends = Epochs([epochs.means[0], epochs.means[-1]], [epochs.counts[0], epochs.counts[-1]], epochs.rounding)
    chosen, most = SCALES[0], 0.0
    for sigma in SCALES:
        gain = _gain_at(ends, sigma)
        if gain is None or not gain.mask.any():
            continue
        main = _main_parts(gain.mask)
        length = float(np.count_nonzero(skeletonize(main)))
        if length < LONGER * most:
            break
        chosen, most = sigma, length
        score = np.median(gain.score[main])
        if sigma == SCALES[0] and score > VERY_CLEAR and not gain.is_wide and branch_width(main) < HAIRLINE:
            return FINEST_SCALE
        if score > CLEAR:
            break
    return chosen


class _Steps:
    """Each pixel's clearest step: its `epoch`, `height` and ridge `response`, and their scores against the noise.

    `still` is the ridge response of the first epoch.
    """

    def __init__(self, epochs: Epochs, sigma: float) -> None:
        shape, frames = epochs.means[0].shape, sum(epochs.counts)
        height_noise, ridge_noise = _noise(epochs, sigma)
        first, self.still, _ = ridges.ridge_filter(epochs.means[0], sigma)
        ridge_residue = RESIDUE * ndimage.maximum_filter(np.abs(self.still), 3)
        height_residue = RESIDUE * ndimage.morphological_gradient(first, 5)
        self.epoch = np.zeros(shape, np.uint8)
        self.height, self.response, self.before, self.score, self.height_score = np.zeros((5, *shape), np.float32)
        best = np.full(shape, -np.inf, np.float32)
        total = sum(mean * np.float32(count) for mean, count in zip(epochs.means, epochs.counts, strict=True))
        earlier, seen = np.zeros(shape, np.float32), 0
        for epoch in range(1, len(epochs.means)):
            earlier += epochs.means[epoch - 1] * np.float32(epochs.counts[epoch - 1])
            seen += epochs.counts[epoch - 1]
            before = earlier / seen
            height, response, curvature = ridges.ridge_filter((total - earlier) / (frames - seen) - before, sigma)
            spread = math.sqrt(1 / seen + 1 / (frames - seen))
            merit = (height / height_noise + response / ridge_noise) / spread
            is_better = merit > best
            # Frames that differ in their noise, or in what they show, make a step noisier than its spread says.
            least = float(np.median(ridges.block_noise(curvature)))
            score = response / np.hypot(np.maximum(spread * ridge_noise, least), ridge_residue)
            height_score = height / np.hypot(np.maximum(spread * height_noise, least), height_residue)
            kept = best, self.height, self.response, self.before, self.score, self.height_score
            for image, new in zip(kept, (merit, height, response, before, score, height_score), strict=True):
                np.copyto(image, new, where=is_better)
            self.epoch[is_better] = epoch
        at_end = ndimage.gaussian_filter(epochs.means[-1] - self.before, sigma)
        self.has_faded = at_end + 1.5 * height_noise < KEPT * self.height


def _noise(epochs: Epochs, sigma: float) -> tuple[Array, Array]:
    """Return one frame's noise in height and in ridge response, from the differences between consecutive epochs."""
    heights, responses = [], []
    for (one, many), (other, more) in itertools.pairwise(zip(epochs.means, epochs.counts, strict=True)):
        smooth, _, curvature = ridges.ridge_filter((other - one) / math.sqrt(1 / many + 1 / more), sigma)
        heights.append(ridges.block_noise(smooth))
        responses.append(ridges.block_noise(curvature))
    shape, least = epochs.means[0].shape, epochs.rounding / 2 / sigma
    usual = np.full_like(heights[0], np.median(heights))  # A block that the colony fills says nothing of its noise.
    height_blocks = np.minimum(np.median(heights, axis=0), 3 * usual)
    return ridges.noise_map(height_blocks, shape, least), ridges.noise_map(np.median(responses, axis=0), shape, least)


def _with_sharp_edges(mask: Mask, height: Array) -> Mask:
    """Drop the components whose edges are as soft as those of a shadow."""
    labels, areas = label_components(mask)
    edge = outline_of(mask)
    slope = ndimage.morphological_gradient(height, 3)[edge] / (2 * height[edge])
    sharp = np.bincount(labels[edge], slope > SHARP, len(areas))
    return np.asarray((2 * sharp > np.bincount(labels[edge], minlength=len(areas)))[labels])
