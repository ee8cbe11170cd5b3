"""The frames of a series of masks are read once each, sifted for bad ones, and brought into register.

A mask is read with all its clutter, since only the whole film tells clutter from colony.
"""

import io
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from PIL import Image

from brwfit.common.arrays import Array, Mask
from brwfit.common.doubts import Doubt
from brwfit.common.errors import InputError
from brwfit.common.progress import Progress
from brwfit.data.frames.frame_notes import FrameNotes
from brwfit.data.frames.loaded import LACKS_PIXEL_SIZE
from brwfit.data.records import Frame
from brwfit.imaging.digitize import NO_COLONY, Digitized, NoColonyError, digitize
from brwfit.imaging.film.masks.alignment import UNREGISTERED, align_masks
from brwfit.imaging.film.masks.sizes import Size, growing_frames, has_shrunk, size_of
from brwfit.imaging.film.masks.stack import MaskStack
from brwfit.imaging.film.registration import Registration
from brwfit.imaging.options import DigitizeOptions

SHRUNK_A_LITTLE = 0.95  # A colony with less than this share of its area in the frame before gets a warning.
MISFIT = 0.3  # The share of an outline that may lie outside the next frame's colony without a warning.
PREVIEW_QUALITY = 90  # Previews are kept as JPEG of this quality.


@dataclass(frozen=True)
class ReadFrame:
    """This is a frame as it was digitized. The mask and the preview are taken out of `found`, and kept compressed."""

    frame: Frame
    found: Digitized
    packed_preview: bytes

    @property
    def preview(self) -> Array:
        return np.array(Image.open(io.BytesIO(self.packed_preview)))

    @property
    def center(self) -> complex | None:
        """The point that the user gave on the colony, as column + 1j × row of this frame."""
        point = self.frame.all_options.center
        return None if point is None else complex(*point)


@dataclass(frozen=True)
class MaskFilm:
    """These are the good frames of a series, in order of time.

    Attributes
    ----------
    before : tuple of Frame
        The first frames, in which nothing is seen yet. The other attributes leave them out.
    frames : list of ReadFrame
    masks, registered : MaskStack
        Each frame's mask as it was read, and in the pixels of the last frame.
    registrations : list of Registration
    """

    before: tuple[Frame, ...]
    frames: list[ReadFrame]
    masks: MaskStack
    registered: MaskStack
    registrations: list[Registration]

    @property
    def center(self) -> complex | None:
        """The earliest point that the user gave on the colony, in the pixels of the last frame."""
        for read, registration in zip(self.frames, self.registrations, strict=True):
            if (point := read.center) is not None:
                return complex(registration.motion(point))
        return None


def read_masks(frames: tuple[Frame, ...], progress: Progress, notes: FrameNotes, are_ready: bool = True) -> MaskFilm:
    """Read the frames of a series, and add to `notes` what their user should know.

    Frames that `are_ready` masks are read whole. A photograph still needs its centre to pick the colony.

    Raises
    ------
    InputError
        If a frame cannot be read, no frame shows a colony, or it shrinks in so many that their order is in doubt.
    """
    overrides: dict[str, object] = {"clutter": "keep"}
    last = frames[-1].all_options
    if are_ready and (last.center or last.colonies == "each"):
        overrides |= {"center": None, "colonies": "one"}
    read, masks = _read_all(frames, overrides, progress)
    if not read:
        raise InputError(f"{frames[-1].label}: {NO_COLONY}")
    if polarity := _corrected_polarity(read, masks):
        read, masks = _read_all(frames, overrides | {"polarity": polarity}, Progress())

    zooms = _zooms(read)
    sizes = [size_of(mask, zoom) for mask, zoom in zip(masks, zooms, strict=True)]
    growing = growing_frames(sizes, np.array([each.frame.time for each in read]))
    if 2 * len(growing) <= len(read):
        raise _shrinking(read, sizes)
    registrations = align_masks(masks, zooms, growing)

    before = frames[: frames.index(read[0].frame)]
    for frame in before:
        notes.add(frame, "no colony is seen yet")
    _note_left_out(frames[len(before) :], read, growing, list(registrations), notes)
    _note_kept(read, sizes, registrations, notes)
    shape = masks.shapes[max(registrations)]
    return MaskFilm(
        before,
        [read[number] for number in registrations],
        MaskStack(masks[number] for number in registrations),
        MaskStack(registration.motion.apply(masks[number], shape) for number, registration in registrations.items()),
        list(registrations.values()),
    )


def _read_all(
    frames: tuple[Frame, ...], overrides: dict[str, object], progress: Progress
) -> tuple[list[ReadFrame], MaskStack]:
    """Digitize the frames, and return those that show anything, with their masks."""
    read, masks = [], MaskStack()
    for frame in frames:
        found = _digitized(frame, frame.options.model_copy(update=overrides))
        if found is not None:
            masks.append(found.mask)
            preview = io.BytesIO()
            Image.fromarray(found.preview).save(preview, "JPEG", quality=PREVIEW_QUALITY)
            nothing: Mask = np.zeros((0, 0), bool)
            read.append(ReadFrame(frame, replace(found, mask=nothing, preview=nothing), preview.getvalue()))
        progress.advance(1)
    return read, masks


def _digitized(frame: Frame, options: DigitizeOptions) -> Digitized | None:
    """Digitize a frame, or return None if it shows no colony."""
    with suppress(NoColonyError), frame.naming_errors():
        return digitize(frame.image, options)
    return None


def _corrected_polarity(read: list[ReadFrame], masks: MaskStack) -> str | None:
    """Return the colony's polarity, if the masks were read as the dish or the page that it eats into."""
    if masks[-1].mean() >= masks[0].mean():
        return None
    last = read[-1]
    alone = _digitized(last.frame, last.frame.options.model_copy(update={"colonies": "one"}))
    return alone.options.polarity if alone and alone.options.polarity != last.found.options.polarity else None


def _zooms(read: list[ReadFrame]) -> list[float]:
    """Return the width of each frame's pixels, in pixels of the last frame."""
    sizes = [each.found.options.pixel_size for each in read]
    if None in sizes and any(sizes):
        lacking = read[sizes.index(None)].frame
        raise InputError(f"{lacking.label}: {LACKS_PIXEL_SIZE}")
    return [(size or 1.0) / (sizes[-1] or 1.0) for size in sizes]


def _smaller(earlier: Frame, earlier_size: Size, later_size: Size) -> str:
    return f"the colony is {1 - later_size.area / earlier_size.area:.0%} smaller than at {earlier.time:g} h"


def _shrinking(read: list[ReadFrame], sizes: list[Size]) -> InputError:
    later = next(number for number in range(1, len(read)) if has_shrunk(sizes[number - 1], sizes[number]))
    shrinks = _smaller(read[later - 1].frame, sizes[later - 1], sizes[later])
    return InputError(f"{read[later].frame.label}: {shrinks}; check the times, and both frames' masks")


def _note_left_out(
    frames: tuple[Frame, ...], read: list[ReadFrame], growing: list[int], kept: list[int], notes: FrameNotes
) -> None:
    """Name each of the `frames` that is left out, with the first test that it failed."""
    causes = {frame.time: "no colony is found, but an earlier frame has one" for frame in frames}
    causes |= {each.frame.time: "the colony's size does not fit the frames round it" for each in read}
    causes |= {read[number].frame.time: "the mask does not fit the frames round it" for number in growing}
    for number in kept:
        del causes[read[number].frame.time]
    if len(kept) == 1 and causes:
        last = next(frame for frame in frames if frame.time in causes)
        raise InputError(f"{last.label}: {causes[last.time]}, and only one frame is left; check its image")
    notes.leave_out(frames, causes)


def _note_kept(
    read: list[ReadFrame], sizes: list[Size], registrations: dict[int, Registration], notes: FrameNotes
) -> None:
    """Pass on the warnings of digitizing and of registration, and say where the colony shrinks."""
    before = None
    for number, registration in registrations.items():
        frame = read[number].frame
        for warning in read[number].found.warnings:
            notes.pass_on(frame, warning)
        if before is not None and sizes[number].area < SHRUNK_A_LITTLE * sizes[before].area:
            notes.add(frame, f"{_smaller(read[before].frame, sizes[before], sizes[number])}; check both frames' masks")
        if registration.outside > UNREGISTERED:
            failed = "registration with the next frame failed; check that both show the same colony, at one scale"
            notes.add(frame, Doubt(failed))
        elif registration.outside > MISFIT:
            outside = f"{registration.outside:.0%} of the outline lies outside the next frame's colony"
            notes.add(frame, f"{outside}; check that it is the same")
        if registration.moved:
            notes.add(frame, "the dish moved before the next frame; they were brought into register")
        before = number
    largest = max(registrations, key=lambda number: sizes[number].area)
    last = max(registrations)
    if has_shrunk(sizes[largest], sizes[last]):
        shrinks = _smaller(read[largest].frame, sizes[largest], sizes[last])
        notes.add(read[last].frame, Doubt(f"{shrinks}; check the masks, or end the series earlier"))
