"""The frames of one colony are digitized one at a time and brought into register, to make a `Series`.

Frames are taken from the last to the first. The last gives the shape and is never resampled; the others only say
when each of its pixels arrived. So what flickers in an earlier frame cannot become a branch.
"""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from brwfit.common.arrays import Array, Mask
from brwfit.common.errors import InputError
from brwfit.common.progress import Progress
from brwfit.data.loaded import LoadedSeries, OnFrame
from brwfit.data.records import ColonyRecord, Frame
from brwfit.imaging.digitize import NO_COLONY, Digitized, digitize
from brwfit.imaging.film.inoculum import branch_width
from brwfit.imaging.film.registration import Motion, register
from brwfit.imaging.film.series import NEVER, Series
from brwfit.imaging.raster import bounds, label_components

SHRUNK_A_LITTLE = 0.95  # A colony with less than this share of its area in the frame before gets a warning.
# Less than this share of the area is an error if the radius fell too. A change of threshold only thins a colony.
SHRUNK = 0.8
SHORTENED = 0.97  # The root mean square radius has fallen if it is below this share of that in the frame before.
MISFIT = 0.3  # The share of an outline that may lie outside the next frame's colony without a warning.
BACK_IN_PLACE = 1.5  # Pixels. A frame this near to where the last one lies is taken as it is.
FLICKER = 0.005  # The share of a frame's pixels that may be missing from the next before its outline counts as rough.
PINHOLE_WIDTHS = 0.25  # A hole no wider than this share of a branch is filled.
ROUGHEST = 3.0  # Pixels. What is lost from farther out than this is a faded part, not flicker.


def join_masks(colony: ColonyRecord, progress: Progress, on_frame: OnFrame | None) -> LoadedSeries:
    """Digitize each frame by itself, and join the masks. The arguments are those of `load_series`."""
    assert colony.times is not None
    last = _digitized(colony.frames[-1], on_frame)
    if last is None:
        raise InputError(f"{colony.frames[-1].label}: {NO_COLONY}")
    stack = _Stack(colony.frames[-1], last, len(colony.frames))
    for number in range(len(colony.frames) - 2, -1, -1):
        progress.advance(1)
        stack.add_earlier(number, colony.frames[number], _digitized(colony.frames[number], on_frame))
    progress.advance(1)
    series = Series.from_arrival(stack.arrival(), colony.times, stack.pixel_size, stack.center)
    series = replace(series, roughness=stack.roughness * series.scale, frame_areas=stack.areas * series.scale**2)
    return LoadedSeries(series, (*colony.warnings, *stack.warnings()), last.synthetic)


def _digitized(frame: Frame, on_frame: OnFrame | None) -> Digitized | None:
    """Digitize a frame, or return None if it shows no colony."""
    try:
        found = digitize(frame.image, frame.options)
    except InputError as error:
        if NO_COLONY in str(error):
            return None
        raise InputError(f"{frame.label}: {str(error).removeprefix(f'{frame.image}: ')}") from None
    if on_frame:
        on_frame(frame, found)
    return found


class _Stack:
    """This accumulates the frames that were read so far, in the pixels of the last frame.

    A pixel's arrival is the frame from which on it is most often colony: the best step function through its frames.
    """

    def __init__(self, frame: Frame, last: Digitized, count: int) -> None:
        self.shape, self.pixel_size = last.mask.shape, last.options.pixel_size
        self.colony = last.mask
        self.pixels = np.nonzero(last.mask)
        self.votes = np.zeros(len(self.pixels[0]), np.int16)
        self.best_votes = self.votes.copy()
        self.first_frame = np.full(len(self.votes), count - 1, np.uint16)
        self.center = None if last.options.center is None else complex(*last.options.center)
        self.later, self.later_frame, self.later_size = last.mask, frame, _size(last.mask, 1.0)
        self.areas = np.zeros(count)  # Of each frame's own mask, before it is moved.
        self.areas[-1] = np.count_nonzero(last.mask)
        self.motion, self.motion_shape = Motion(), self.shape
        self.empty: Frame | None = None
        self.flicker: list[float] = []
        self.notes = [(frame.label, warning) for warning in last.warnings]

    @property
    def roughness(self) -> float:
        return float(np.median(self.flicker)) if self.flicker else 0.0

    def add_earlier(self, number: int, frame: Frame, found: Digitized | None) -> None:
        if found is None:
            self.empty = frame
            self.notes.append((frame.label, "no colony is seen yet"))
            return
        if self.empty is not None:
            raise InputError(f"{self.empty.label}: no colony is found, but an earlier frame has one; leave this out")
        self.notes += [(frame.label, warning) for warning in found.warnings]
        zoom = self._zoom(frame, found)
        self.areas[number] = np.count_nonzero(found.mask) * zoom**2
        self._check_growth(frame, _size(found.mask, zoom))
        mask = self._in_register(frame, found.mask, zoom)
        if found.options.center is not None:
            self.center = complex(self.motion(complex(*found.options.center)))
        self.flicker.append(_flicker(mask, self.later))
        self.later, self.later_frame = mask, frame

        if self.flicker[-1] and _is_hairline(mask):  # A line that is a pixel out of place is still there.
            mask = ndimage.binary_dilation(mask)
        self.votes += np.where(mask[self.pixels], np.int16(1), np.int16(-1))
        self.first_frame[mask[self.pixels] & (self.votes >= self.best_votes)] = number
        np.maximum(self.best_votes, self.votes, out=self.best_votes)

    def _zoom(self, frame: Frame, found: Digitized) -> float:
        """Return the width of one of this frame's pixels, in pixels of the last frame."""
        if (found.options.pixel_size is None) != (self.pixel_size is None):
            lacking = frame if found.options.pixel_size is None else self.later_frame
            raise InputError(f"{lacking.label}: there is no pixel size, but other frames have one; fill in pixel_size")
        return (found.options.pixel_size or 1.0) / (self.pixel_size or 1.0)

    def _check_growth(self, frame: Frame, size: tuple[float, float]) -> None:
        area, reach = np.divide(self.later_size, size)
        self.later_size = size
        shrinks = f"the colony is {1 - area:.0%} smaller than at {frame.time:g} h"
        if area < SHRUNK and reach < SHORTENED:
            raise InputError(f"{self.later_frame.label}: {shrinks}; check the times, and both frames' masks")
        if area < SHRUNK_A_LITTLE:
            self.notes.append((self.later_frame.label, f"{shrinks}; check both frames' masks"))

    def _in_register(self, frame: Frame, mask: Mask, zoom: float) -> Mask:
        as_last = Motion(zoom, _middle(self.shape) - zoom * _middle(mask.shape))
        is_alike = mask.shape == self.motion_shape and np.isclose(abs(self.motion.factor), zoom)
        unmoved = self.motion if is_alike else as_last
        found = register(mask, self.later, unmoved)
        if found.moved:
            rows, columns = bounds(mask)
            corners = np.array([complex(columns.start, rows.start), complex(columns.stop, rows.stop)])
            if np.abs(found.motion(corners) - as_last(corners)).max() < BACK_IN_PLACE:
                found = replace(found, motion=as_last)
            self.notes.append((frame.label, "the dish moved before the next frame; they were brought into register"))
        if found.outside > MISFIT:
            note = f"{found.outside:.0%} of the outline lies outside the next frame's colony; check that it is the same"
            self.notes.append((frame.label, note))
        self.motion, self.motion_shape = found.motion, mask.shape
        return found.motion.apply(mask, self.shape)

    def arrival(self) -> Array:
        arrival = np.full(self.shape, NEVER)
        arrival[self.pixels] = self.first_frame
        # A pinhole would be traced as a fork and a meeting.
        box = bounds(self.colony, margin=1)
        side = max(self.roughness + 1 if self.roughness else 0, int(PINHOLE_WIDTHS * branch_width(self.colony[box])))
        if side:
            labels, areas = label_components(~self.colony[box], diagonal=False)
            is_pinhole = (areas <= side**2)[labels] & ~self.colony[box]
            arrival[box][is_pinhole] = ndimage.minimum_filter(arrival[box], 2 * int(side) + 1)[is_pinhole]
        return arrival

    def warnings(self) -> tuple[str, ...]:
        """Return the warnings in order of time. One that several frames share is given once."""
        labels: dict[str, list[str]] = {}
        for label, note in reversed(self.notes):
            labels.setdefault(note, []).append(label)
        return tuple(
            f"{first}{f' and {len(others)} more' if others else ''}: {note}"
            for note, (first, *others) in labels.items()
        )


def _middle(shape: tuple[int, ...]) -> complex:
    return complex(shape[1] - 1, shape[0] - 1) / 2


def _size(mask: Mask, zoom: float) -> tuple[float, float]:
    """Return the area and the root mean square radius."""
    rows, columns = np.nonzero(mask)
    return len(rows) * zoom**2, float(np.sqrt(rows.var() + columns.var() + 1)) * zoom


def _is_hairline(mask: Mask) -> bool:
    inner = mask[bounds(mask)]
    return bool(2 * np.count_nonzero(ndimage.binary_erosion(inner)) < np.count_nonzero(inner))


def _flicker(earlier: Mask, later: Mask) -> float:
    """Return how many pixels the outline flickers by. A colony loses no ground, so what it seems to lose is noise."""
    lost = earlier & ~later
    if np.count_nonzero(lost) <= FLICKER * np.count_nonzero(earlier):
        return 0.0
    box = bounds(earlier, margin=int(ROUGHEST))
    lost, near = lost[box], later[box]
    counts = []
    for _ in range(int(ROUGHEST)):
        near = ndimage.binary_dilation(near)
        counts.append(np.count_nonzero(lost & near))
    return float(1 + np.searchsorted(counts, 0.98 * counts[-1]))
