"""The masks of a film are registered in a chain, each with the next. One that fits neither neighbour is left out."""

from dataclasses import replace
from functools import lru_cache
from itertools import pairwise

import numpy as np

from brwfit.common.arrays import Mask
from brwfit.imaging.film.masks.stack import MaskStack
from brwfit.imaging.film.motion import Motion
from brwfit.imaging.film.registration import IN_PLACE, Registration, outline_sample, register, share_outside
from brwfit.imaging.mask.colonies import from_two_levels
from brwfit.imaging.mask.marks import without_clutter
from brwfit.imaging.raster import bounds, label_components

UNREGISTERED = 0.5  # Registration has failed if it leaves this share of an outline outside the next frame's colony.
STILL = 0.01  # A frame is in place if no more than this share of its whole outline, with any clutter, lies outside.
BACK_IN_PLACE = 1.5  # Pixels. A frame this near to where the last one lies is taken as it is.
FEWEST_TO_OUTVOTE = 4  # The first or last frame is left out as a misfit only if there are this many frames.


def align_masks(masks: MaskStack, zooms: list[float], numbers: list[int]) -> dict[int, Registration]:
    """Register the frames with these `numbers`, whose pixels are `zooms` wide, and return those that fit, in order.

    Each motion leads to the last frame, while `outside` and `moved` compare the frame with the next.
    """
    pairs = _Pairs(masks, zooms)
    kept = _without_misfits(pairs, numbers)
    last = kept[-1]
    registrations = {last: Registration(Motion(), 0.0, moved=False)}
    anchor = last  # The frame since which the dish seems to have stood still.
    for earlier, later in reversed(list(pairwise(kept))):
        found, reference = pairs.registered(earlier, later), later
        if found.moved or found.outside > IN_PLACE:
            anchor = earlier
        elif (drift := pairs.registered(earlier, anchor)).moved or drift.outside > IN_PLACE:
            # A drift of under a pixel a frame shows only against a distant frame.
            if drift.moved and drift.outside <= IN_PLACE:
                found, reference = drift, anchor
            anchor = earlier
        onward = registrations[reference].motion
        motion = onward.after(found.motion)
        if reference == later and (found.moved or onward == pairs.unmoved(later, last)):
            motion = _snapped(motion, pairs.unmoved(earlier, last), masks[earlier])
        registrations[earlier] = replace(found, motion=motion)
    return dict(sorted(registrations.items()))


class _Pairs:
    """This registers any two frames of a film, and remembers the result."""

    def __init__(self, masks: MaskStack, zooms: list[float]) -> None:
        self.masks, self.zooms = masks, zooms
        self.found: dict[tuple[int, int], Registration] = {}
        self.likely_colony = lru_cache(maxsize=2)(lambda number: _likely_colony(masks[number]))

    def unmoved(self, earlier: int, later: int) -> Motion:
        zoom = self.zooms[earlier] / self.zooms[later]
        return Motion.centring(zoom, self.masks.shapes[earlier], self.masks.shapes[later])

    def registered(self, earlier: int, later: int) -> Registration:
        if (earlier, later) not in self.found:
            self.found[earlier, later] = self._register(earlier, later)
        return self.found[earlier, later]

    def fit(self, earlier: int, later: int) -> bool:
        return self.registered(earlier, later).outside <= UNREGISTERED

    def _register(self, earlier: int, later: int) -> Registration:
        unmoved, first, second = self.unmoved(earlier, later), self.masks[earlier], self.masks[later]
        if unmoved == Motion() and first.shape == second.shape and not (first & ~second).any():
            return Registration(unmoved, 0.0, moved=False)
        if (outside := share_outside(unmoved(outline_sample(first)), second)) <= STILL:
            return Registration(unmoved, outside, moved=False)
        colony = self.likely_colony(earlier)
        outside = share_outside(unmoved(outline_sample(colony)), second)
        if outside <= IN_PLACE:
            return Registration(unmoved, outside, moved=False)
        found = register(colony, self.likely_colony(later), unmoved)
        return replace(found, outside=share_outside(found.motion(outline_sample(colony)), second))


def _likely_colony(mask: Mask) -> Mask:
    """Guess the colony from one frame, for registration alone. A rim shows no turn, and a scale bar does not move."""
    if len(label_components(mask)[1]) <= 2:
        return mask
    inside = from_two_levels(mask, "light", keep_clutter=False).shape
    return without_clutter(inside).mask if inside.any() else mask


def _without_misfits(pairs: _Pairs, numbers: list[int]) -> list[int]:
    """Where two frames in a row do not fit, leave out the one without which the chain holds."""
    kept, place = list(numbers), 0
    while place < len(kept) - 1:
        before, (earlier, later), after = kept[:place], kept[place : place + 2], kept[place + 2 :]
        can_outvote = len(kept) >= FEWEST_TO_OUTVOTE
        if pairs.fit(earlier, later):
            place += 1
        elif before and pairs.fit(before[-1], later) and not (after and pairs.fit(earlier, after[0])):
            kept.remove(earlier)
        elif pairs.fit(earlier, after[0]) if after else can_outvote and pairs.fit(before[-1], earlier):
            kept.remove(later)
        elif not before and can_outvote and pairs.fit(later, after[0]):
            kept.remove(earlier)
        else:
            place += 1
    return kept


def _snapped(motion: Motion, unmoved: Motion, mask: Mask) -> Motion:
    """Return `unmoved` if the motion hardly differs from it, so that a dish that was put back is not resampled."""
    if motion == unmoved:
        return unmoved
    rows, columns = bounds(mask)
    corners = np.array([complex(columns.start, rows.start), complex(columns.stop, rows.stop)])
    return unmoved if np.abs(motion(corners) - unmoved(corners)).max() < BACK_IN_PLACE else motion
