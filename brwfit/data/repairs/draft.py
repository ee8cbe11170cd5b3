"""A draft is a specimen with the edits that a user is making. A plate is treated as a film of one frame."""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from brwfit.common.arrays import Array, Mask, sample
from brwfit.common.errors import InputError
from brwfit.common.files import write_atomic
from brwfit.common.png import png_bytes
from brwfit.data.records import Frame
from brwfit.data.repairs.branches import PlacedTree
from brwfit.data.repairs.saved import PictureKind, Repair, is_repair_file, picture_path, read_repairs, write_repairs
from brwfit.data.repairs.specimens import colony_key, frames_of, is_left_out, page_of, repairs_of
from brwfit.data.specimen import Specimen
from brwfit.imaging.film.motion import Motion, resample
from brwfit.imaging.film.series import NEVER
from brwfit.imaging.finding import default_channel
from brwfit.imaging.raster import is_in_box
from brwfit.io.images.picture import COLOURS, Picture, from_array

UNDO_STEPS = 10
_BLANK = np.zeros((256, 256), np.uint8)  # This is shown for a specimen of which no image can be read.


@dataclass(frozen=True, eq=False)
class Edits:
    """This is the state of a draft.

    Attributes
    ----------
    arrival : ndarray of uint16, shape (rows, columns)
        The number of the frame from which each pixel is colony, or `NEVER`. It is replaced, and never changed.
    center : complex or None
        The centre that the user clicked, as x + iy.
    is_left_out : bool
        Whether the whole specimen is left out.
    frames_left_out : frozenset of int
    """

    arrival: Array
    center: complex | None = None
    is_left_out: bool = False
    frames_left_out: frozenset[int] = frozenset()


class Draft(ABC):
    """A draft reads a specimen with its saved repairs, takes edits, and saves them.

    Attributes
    ----------
    specimen : Specimen
        As it was listed, without repairs.
    frames : tuple of Frame
        With those that are left out. They are read only when they are shown.
    edits : Edits
    warnings, doubts : tuple of str
        As they were when the specimen was read. If it cannot be segmented, the cause is a doubt.
    """

    def __init__(self, specimen: Specimen, is_shared: bool = False) -> None:
        """Read a specimen. `is_shared` says that another lies in the same picture, and has repairs of its own."""
        self.specimen = specimen
        self.frames = specimen.frames or frames_of(specimen)
        self.warnings: tuple[str, ...] = ()
        self.doubts: tuple[str, ...] = ()
        self._repairs = repairs_of(specimen)
        self._key = colony_key(specimen) if is_shared or any(each.colony for _, each in self._repairs) else None
        self._picture = self._last_picture()
        self.edits = self._saved = replace(self._read(), is_left_out=is_left_out(specimen, self._repairs))
        self._history: deque[Edits] = deque(maxlen=UNDO_STEPS)

    @abstractmethod
    def _read(self) -> Edits:
        """Segment the specimen with its saved repairs, and set the warnings and doubts."""

    @abstractmethod
    def _write(self) -> None:
        """Save the edits beside the images."""

    @abstractmethod
    def _branch_at(self, point: complex) -> Mask:
        """Return the pixels of the branch at a point."""

    def _motion_to(self, frame: Frame) -> Motion:
        return Motion()

    def tree(self) -> PlacedTree | None:
        """Trace the timed tree of the edited masks. A plate has none."""
        return None

    @property
    def is_changed(self) -> bool:
        """Whether there are edits that are not saved."""
        return self.edits is not self._saved

    @property
    def needs_reading(self) -> bool:
        """Whether the unsaved edits change what is found when the specimen is next read, beyond the mask's pixels."""
        return self.is_changed

    @property
    def is_synthetic(self) -> bool:
        return self._picture.synthetic

    @property
    def is_mended(self) -> bool:
        """Whether it has saved repairs."""
        return bool(self._repairs)

    def photograph(self, number: int) -> Array:
        """Read a frame as 8-bit grey or RGB, in register with the mask. One that cannot be read is black."""
        frame, shape = self.frames[number], self.edits.arrival.shape
        shown = np.zeros((*shape, len(self._channels)), np.uint8)
        with suppress(InputError):
            picture, (low, high) = self._picture if len(self.frames) == 1 else frame.picture(), self._limits
            for index, channel in enumerate(self._channels):
                plane = resample(picture.plane(channel).astype(np.float32), self._motion_to(frame), shape)
                shown[..., index] = np.nan_to_num((plane - low) / ((high - low) or 1)).clip(0, 1) * 255
        return shown if len(self._channels) > 1 else shown[..., 0]

    @cached_property
    def _channels(self) -> tuple[str, ...]:
        """The channels that are shown: a camera's three, or else the one that is measured."""
        picture, frame = self._picture, self.frames[-1]
        if picture.is_rgb:
            return COLOURS
        return (frame.all_options.channel or default_channel(picture),)

    @cached_property
    def _limits(self) -> Array:
        """The values that are shown as black and white. All frames share them, so that flicker shows."""
        values = [sample(self._picture.plane(channel), 500) for channel in self._channels]
        return np.percentile(np.nan_to_num(values, posinf=0, neginf=0), [0.01, 99.99])

    def mask(self, number: int = -1) -> Mask:
        """Return the colony in a frame, counted from 0. The default is the last."""
        return self.edits.arrival <= range(len(self.frames))[number]

    def redraw(self, number: int, mask: Mask, erase_later: bool = True) -> None:
        """Make `mask` the colony in a frame.

        A colony only gains ground. So what is painted is colony in the later frames too, and what is erased is none
        in the earlier ones. With `erase_later` it is none in any frame, and otherwise it arrives in the next.
        """
        before = self.mask(number)
        if np.array_equal(mask, before):
            return
        arrival = self.edits.arrival.copy()
        arrival[mask & ~before] = number
        arrival[before & ~mask] = NEVER if erase_later or number == len(self.frames) - 1 else number + 1
        self._change(arrival=arrival)

    def delete_branch(self, point: complex) -> None:
        """Erase the branch at x + iy in every frame, from its last fork outward."""
        self._change(arrival=np.where(self._branch_at(point), NEVER, self.edits.arrival))

    def set_center(self, point: complex) -> None:
        """Say where growth began. That also picks the colony, when the specimen is next read."""
        options = self.frames[-1].all_options
        point = complex(round(point.real, 1), round(point.imag, 1))
        if not is_in_box(point, options.crop_box(self.edits.arrival.shape)):
            raise InputError("that lies outside the image or its crop; click on the colony")
        if options.inocula or (options.colonies == "each" and not options.center):
            raise InputError("a centre picks one colony; review without --colonies each and --inocula to give one")
        self._change(center=point)

    def leave_out(self, is_left_out: bool = True) -> None:
        """Leave out the whole plate or film, or take it back."""
        self._change(is_left_out=is_left_out)

    def leave_out_frame(self, number: int, is_left_out: bool = True) -> None:
        """Leave out one frame of a film, or take it back."""
        left_out = self.edits.frames_left_out - {number} | ({number} if is_left_out else set())
        if is_left_out and len(self.frames) - len(left_out) < 2:
            raise InputError("a film needs two frames; leave out the whole specimen instead")
        self._change(frames_left_out=frozenset(left_out))

    def undo(self) -> None:
        """Take back the last edit since the draft was saved."""
        if self._history:
            self.edits = self._history.pop()

    def save(self) -> None:
        """Write the edits beside the images. If that fails, the draft still has them."""
        if not self.is_changed:
            return
        if self._is_redrawn and not self.mask().any():
            raise InputError("the whole colony is erased; undo that, and leave the specimen out instead")
        with self._writing():
            self._write()
        self._saved, self._repairs = self.edits, repairs_of(self.specimen)
        self._history.clear()

    def forget(self) -> None:
        """Delete the specimen's saved repairs. Read it again to see it as it is segmented without them."""
        with self._writing():
            self._forget()
        self._saved = self.edits

    def _forget(self) -> None:
        nothing = dict.fromkeys(Repair.model_fields.keys() - {"page", "colony"})
        for frame, _ in repairs_of(self.specimen):
            self._store(frame, nothing)

    @property
    def _is_redrawn(self) -> bool:
        return self.edits.arrival is not self._saved.arrival

    def _change(self, **changes: Any) -> None:
        self._history.append(self.edits)
        self.edits = replace(self.edits, **changes)

    def _last_picture(self) -> Picture:
        for frame in reversed(self.frames):
            with suppress(InputError):
                return frame.picture()
        return from_array(_BLANK)

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise InputError(
                f"cannot save in {self.frames[-1].image.parent}: {error.strerror}; "
                "check its permissions and free space, and save again"
            ) from None

    def _store_picture(self, frame: Frame, kind: PictureKind, mask: Mask) -> Path:
        """Write one of a frame's masks, and return its path."""
        path = picture_path(frame.image, Repair(page=page_of(frame), colony=self._key), kind)
        write_atomic(path, png_bytes(mask))
        return path

    def _store(self, frame: Frame, values: Mapping[str, Any]) -> None:
        """Change this specimen's entry in a frame's file of repairs, and delete the masks that it no longer names."""
        page, repairs = page_of(frame), read_repairs(frame.image)
        own = [each for each in repairs if (each.page, each.colony) == (page, self._key)]
        others = [each for each in repairs if each not in own]
        entries = [each.model_copy(update=values) for each in own or [Repair(page=page, colony=self._key)]]
        if entries == own or (not own and entries[0].is_empty):
            return
        write_repairs(frame.image, [*others, *entries])
        named = {path.resolve() for each in (*others, *entries) for path in each.pictures}
        for path in (path for each in own for path in each.pictures):
            if is_repair_file(path) and path.resolve() not in named:
                path.unlink(missing_ok=True)
