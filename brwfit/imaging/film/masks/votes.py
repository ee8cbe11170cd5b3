"""The registered masks of a film vote on which pixels were ever covered, and on the frame in which each arrived.

The last mask decides where branches lie, since they may be pushed aside. What it lacks is restored
where earlier frames showed it plainly, and no branch has merely moved. Masks that are nested give exactly the frame in
which each pixel is first set.
"""

from itertools import pairwise

import numpy as np
from scipy import ndimage

from brwfit.common.arrays import Array, Mask
from brwfit.imaging.film.inoculum import branch_width
from brwfit.imaging.film.masks.gaps import close_gaps
from brwfit.imaging.film.masks.stack import MaskStack
from brwfit.imaging.film.series import NEVER
from brwfit.imaging.raster import bounds, components_touching, dilate, dilate_along_axes, label_components

FLICKER = 0.005  # The share of a frame's pixels that may be missing from the next before its outline counts as rough.
ROUGHEST = 3  # Pixels. What is lost from farther out than this is a faded part, not flicker.
MOST_PAIRS = 24  # The roughness is taken from at most this many pairs of frames.
PLAIN = 2  # A pixel is shown plainly if this many frames in a row have it.
PINHOLE_WIDTHS = 0.25  # A hole no wider than this share of a branch is filled.
SLIVER_WIDTHS = 0.25  # Lost ground within this share of a branch's width of the last mask is only its outline.
PUSHED_WIDTHS = 1.5  # A branch may be pushed aside by this many of its widths.
REPLACED = 0.5  # A lost part was pushed aside if this share of it has newer ground beside it.


def roughness_of(masks: MaskStack) -> float:
    """Return how many pixels the outline flickers by. A colony loses no ground, so what it seems to lose is noise."""
    pairs = list(pairwise(range(len(masks))))
    sampled = pairs[:: 1 + len(pairs) // (MOST_PAIRS + 1)]
    return float(np.median([_flicker(masks[earlier], masks[later]) for earlier, later in sampled] or [0]))


def _flicker(earlier: Mask, later: Mask) -> float:
    lost = earlier & ~later
    if np.count_nonzero(lost) <= FLICKER * np.count_nonzero(earlier):
        return 0.0
    box = bounds(earlier, margin=ROUGHEST)
    near = later[box]
    lost = lost[box] & components_touching(earlier[box], near)  # A speck that came and went is no outline.
    counts = []
    for _ in range(ROUGHEST):
        near = dilate_along_axes(near)
        counts.append(np.count_nonzero(lost & near))
    if counts[-1] <= FLICKER * np.count_nonzero(earlier):
        return 0.0
    return float(1 + np.searchsorted(counts, 0.98 * counts[-1]))


def vote_on_arrival(masks: MaskStack, roughness: float) -> Array:
    """Return the frame in which each pixel was covered, by the colony or by anything else, and `NEVER` elsewhere.

    Parameters
    ----------
    masks : MaskStack
        The frames in order of time and in register. The last is not empty.
    roughness : float
        The result of `roughness_of`.
    """
    last = masks[-1]
    ever = np.zeros_like(last)
    for mask in masks:
        ever |= mask
    pixels = np.flatnonzero(ever)
    width = branch_width(last[bounds(last, margin=1)])
    forgives = bool(roughness) and _is_hairline(last)
    first, count, is_plain = _count_votes(masks, pixels, forgives)

    arrival = np.full(last.shape, NEVER)
    arrival.flat[pixels] = first
    if (ever != last).any():
        is_plain_and_lost, is_usual = np.zeros((2, *last.shape), bool)
        is_plain_and_lost.flat[pixels] = is_plain & ~last.flat[pixels]
        is_usual.flat[pixels] = 2 * count > len(masks) - first
        sliver = max(1, round(roughness), int(SLIVER_WIDTHS * width))
        deep = is_plain_and_lost & ~dilate(last, sliver)
        faded = _faded(deep & is_usual, last, arrival, width)
        _date_pushed_branches(arrival, deep & ~faded, last, width)
        arrival[~(last | (is_plain_and_lost & dilate(faded, sliver + 1)))] = NEVER
    close_gaps(arrival, masks, width, reach=round(PUSHED_WIDTHS * width))
    _fill_pinholes(arrival, int(max(roughness + 1 if roughness else 0, PINHOLE_WIDTHS * width)))
    return arrival


def _is_hairline(mask: Mask) -> bool:
    return bool(2 * np.count_nonzero(~dilate_along_axes(~mask)) < np.count_nonzero(mask))


def _count_votes(masks: MaskStack, pixels: Array, forgives: bool) -> tuple[Array, Array, Mask]:
    """Return each pixel's arrival, the number of frames that show it, and whether they do so plainly.

    The arrival is that of the step function that fits the pixel's frames best, or its first plain showing if that is
    earlier. If the count `forgives`, a line that is a pixel out of place is still there.
    """
    first = np.full(len(pixels), NEVER)
    votes, count, run = np.zeros((3, len(pixels)), np.int16)
    best_votes = np.full(len(pixels), -len(masks), np.int16)
    is_plain = np.zeros(len(pixels), bool)
    for number in reversed(range(len(masks))):
        mask = masks[number]
        is_set = mask.ravel()[pixels]
        is_shown = dilate_along_axes(mask).ravel()[pixels] if forgives and number < len(masks) - 1 else is_set
        count += is_set
        run = (run + 1) * is_set
        votes += np.where(is_shown, np.int16(1), np.int16(-1))
        is_plain |= run >= PLAIN
        first[is_shown & (votes >= best_votes) | (run >= PLAIN)] = number
        best_votes = np.where(is_shown, np.maximum(best_votes, votes), best_votes)
    return first, count, is_plain


def _faded(lost: Mask, last: Mask, arrival: Array, width: float) -> Mask:
    """Select the parts of `lost` that have no newer ground beside them, which would be the same branch, moved."""
    if not lost.any():
        return lost
    newest = ndimage.maximum_filter(np.where(last, arrival, 0), 2 * round(PUSHED_WIDTHS * width) + 1)
    is_replaced = newest[lost] > arrival[lost] + PLAIN
    labels, areas = label_components(lost)
    return (np.bincount(labels[lost], is_replaced, len(areas)) < REPLACED * areas)[labels]


def _date_pushed_branches(arrival: Array, vacated: Mask, last: Mask, width: float) -> None:
    """Carry, in place, the date of each `vacated` pixel straight across the nearest branch of the last mask.

    The near edge of that branch must be about as old. It then still overlaps its old place, and is no neighbour.
    """
    if not vacated.any():
        return
    nearest = ndimage.distance_transform_edt(~last, return_distances=False, return_indices=True)[:, vacated].T
    offsets = nearest - np.argwhere(vacated)
    distances = np.hypot(*offsets.T)
    directions, dates = offsets / distances[:, None], arrival[vacated]
    carried = np.full(last.shape, NEVER)
    overlaps = arrival[tuple(nearest.T)] <= dates + 1
    walking = np.flatnonzero(overlaps & (distances <= width))
    for step in range(round(width) + 1):
        places = nearest[walking] + np.rint(step * directions[walking]).astype(int)
        rows, columns = places.clip(0, np.subtract(last.shape, 1)).T
        on_branch = last[rows, columns]
        walking = walking[on_branch]
        np.minimum.at(carried, (rows[on_branch], columns[on_branch]), dates[walking])
    # The paths fan out, and this fills the pixels between them.
    arrival[last] = np.minimum(arrival, ndimage.grey_opening(carried, round(width / 2) | 1))[last]


def _fill_pinholes(arrival: Array, side: int) -> None:
    """Fill, in place, the holes of up to `side` squared pixels. Each would be traced as a fork and a meeting."""
    if not side:
        return
    inner = arrival[bounds(arrival != NEVER, margin=1)]
    is_bare = inner == NEVER
    labels, areas = label_components(is_bare, diagonal=False)
    is_pinhole = (areas <= side**2)[labels] & is_bare
    inner[is_pinhole] = ndimage.minimum_filter(inner, 2 * side + 1)[is_pinhole]
