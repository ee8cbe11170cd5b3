"""The colony's shape is put together from its start and its gains."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from brwfit.common.arrays import Array, Mask
from brwfit.imaging.film.inoculum import branch_width
from brwfit.imaging.film.photos.dating import NEIGHBOURS, Dating
from brwfit.imaging.film.photos.descent import connect, strangers
from brwfit.imaging.film.photos.gain import HAIRLINE, KEPT, SPECK, Epochs, Gain
from brwfit.imaging.film.photos.start import Start
from brwfit.imaging.film.series import NEVER
from brwfit.imaging.raster import (
    components_touching,
    dilate,
    label_components,
    largest_component,
    nearest_pixel,
)
from brwfit.imaging.ridges import EDGE_REACH, STRONG, wide_parts

PLATEAU = 0.85  # A hole is none unless it dips below this share of its edge's height.
RIVAL = 0.25  # Another colony has at least this share of this one's area.
AGREEMENT = 0.75  # Two outlines are of one colony if their intersection is this share of their union.
LIMB = 0.005  # A part with this share of the colony's area is more than a flaw of its outline.
WOBBLE = 0.03  # Branches move between frames if more than this share of their area fades beside them.
MOST_SLACK = 6  # Pixels. What fades farther from the colony than this did not merely move.


@dataclass(frozen=True)
class Shape:
    """The colony in the last frame, before it is dated. `seed` is where it began, and `slack` is as in `Dating`.

    `is_chosen` says whether the user pointed to it.
    """

    mask: Mask
    seed: Mask
    faded: Mask
    slack: int
    is_chosen: bool
    gain: Gain
    start: Start

    @classmethod
    def of(cls, epochs: Epochs, gain: Gain, start: Start, center: complex | None) -> "Shape | None":
        """Join the start and the gains into one colony, or return None if there is nothing to join."""
        first, last = (ndimage.gaussian_filter(epochs.means[end] - start.ground, gain.sigma) for end in (0, -1))
        has_moved = start.mask & (last < KEPT * first) & ~start.inoculum
        if gain.is_wide:
            has_moved = wide_parts(start.mask & (first - last > (1 - KEPT) * gain.usual_height))
        seed = start.mask & ~has_moved
        pieces = gain.mask | seed
        if not pieces.any():
            return None
        if not seed.any():
            seed = _earliest(gain, center)
        if gain.is_wide:  # A patch that lies apart, and is nowhere half as high as the colony, is a smudge.
            pieces = components_touching(pieces, seed | (gain.height > 0.5 * gain.usual_height))
        mask = connect(pieces, seed, np.maximum(gain.score, start.score) + STRONG * start.cover, gain.sigma)
        if branch_width(mask & ~start.inoculum) > HAIRLINE:
            mask |= _plateaus(mask, last)
        faded = (gain.faded | has_moved) & ~mask
        return cls(
            mask, seed & mask, faded, 0 if gain.is_wide else _slack(mask, faded), center is not None, gain, start
        )

    def refined(self, outlined: Mask | None) -> "Shape":
        """Take the finer outline that the last photograph shows by itself, where it agrees with the film.

        Nothing is taken from far outside the film's colony, and no limb is given up.
        """
        if outlined is None or (outlined & self.mask).sum() < AGREEMENT * (outlined | self.mask).sum():
            return self
        labels, areas = label_components(self.mask & ~dilate(outlined, EDGE_REACH))
        limbs = dilate((areas > LIMB * self.mask.sum())[labels], EDGE_REACH + 1) & self.mask
        mask = components_touching(outlined & dilate(self.mask, EDGE_REACH) | limbs | self.seed, self.seed)
        return replace(self, mask=mask)

    def dating(self) -> Dating:
        """Prepare to date the pixels. One is colony at half its final height, or half that of the usual branch."""
        gain = self.gain
        near_start = dilate(self.start.mask & ~self.start.inoculum, self.slack + 1)
        ground = np.where(near_start, self.start.ground, gain.before)
        height = (gain.before + gain.height - ground).clip(0.3 * gain.usual_height, gain.usual_height)
        return Dating(self.mask, ground, height, self.slack)

    def arrival(self, dated: Array) -> Array:
        """Return the arrival image, without the strangers that the dates reveal, and without pinholes."""
        arrival = np.where(self.start.mask & self.mask, np.uint16(0), dated)
        arrival[~self.gain.mask & ~self.start.mask] = NEVER  # The frames say little about a bridge.
        _fill_from_nearest(arrival, self.mask)
        others = strangers(arrival, self.seed)
        if others.any():
            kept = connect(self.mask & ~others, self.seed, STRONG * others, self.gain.sigma)
            arrival[~kept | others] = NEVER
            _fill_from_nearest(arrival, kept)
        mask = arrival != NEVER
        holes, areas = label_components(~mask, diagonal=False)
        largest = SPECK * self.gain.sigma**2 * (2 if self.gain.is_wide else 0.25)
        _fill_from_nearest(arrival, mask | (areas <= largest)[holes])
        return arrival

    def count_others(self) -> int:
        """Count the other things that grew as much as a colony might, unless the user chose this one."""
        labels, _ = label_components(dilate(self.gain.mask & ~self.mask, 3))
        areas = np.bincount(labels[self.gain.mask & ~self.mask])
        return 0 if self.is_chosen else int((areas > RIVAL * np.count_nonzero(self.mask)).sum())


def _plateaus(mask: Mask, height: Array) -> Mask:
    """Return the holes that are as high as their edges. The ridge filter leaves these where branches meet."""
    holes, areas = label_components(~mask, diagonal=False)
    edges = np.where(mask, ndimage.maximum_filter(holes, 3), 0)
    totals = np.bincount(edges.ravel(), height.ravel(), len(areas))
    around = totals / np.bincount(edges.ravel(), minlength=len(areas)).clip(1)
    dips = np.bincount(holes[height < PLATEAU * around[holes]], minlength=len(areas))
    return np.asarray(((dips == 0) & (around > 0))[holes] & ~mask)


def _earliest(gain: Gain, center: complex | None) -> Mask:
    """Return where a colony began that the first frame does not show: at the centre, or with its oldest piece."""
    if center is not None:
        seed = np.zeros_like(gain.mask)
        seed[nearest_pixel(gain.mask, center)] = True
        return seed
    main = gain.mask & largest_component(dilate(gain.mask, 2))
    return largest_component(main & (gain.epoch <= np.quantile(gain.epoch[main], 0.01)))


def _slack(mask: Mask, faded: Mask) -> int:
    """Return how many pixels the branches move between frames, from the ghosts that they leave beside them."""
    counts = np.array([np.count_nonzero(faded & dilate(mask, reach)) for reach in range(1, MOST_SLACK + 1)])
    if counts[-1] <= WOBBLE * np.count_nonzero(mask):
        return 0
    return int(1 + np.searchsorted(counts, 0.8 * counts[-1]))


def _fill_from_nearest(arrival: Array, mask: Mask) -> None:
    """Give each undated pixel of a connected mask the earliest date beside it."""
    rows, columns = np.nonzero(mask & (arrival == NEVER))
    while len(rows):
        around = [
            arrival[(rows + down).clip(0, mask.shape[0] - 1), (columns + across).clip(0, mask.shape[1] - 1)]
            for down, across in NEIGHBOURS
        ]
        arrival[rows, columns] = beside = np.min(around, axis=0)
        if (beside == NEVER).all():
            return
        rows, columns = rows[beside == NEVER], columns[beside == NEVER]
