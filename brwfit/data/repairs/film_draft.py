"""A mended film is saved as the strokes by which it differs from its segmentation. See `strokes.py`."""

from collections import defaultdict
from dataclasses import replace
from typing import Any

import numpy as np

from brwfit.common.arrays import Array, Mask
from brwfit.common.errors import InputError
from brwfit.common.progress import Progress
from brwfit.data.frames.series import load_series
from brwfit.data.records import ColonyRecord, Frame
from brwfit.data.repairs.branches import PlacedTree
from brwfit.data.repairs.draft import Draft, Edits
from brwfit.data.repairs.saved import PictureKind
from brwfit.data.repairs.specimens import frames_of, repaired, repairs_of
from brwfit.data.repairs.strokes import Canvas
from brwfit.data.specimen import Specimen
from brwfit.imaging.film.motion import Motion
from brwfit.imaging.film.series import NEVER
from brwfit.imaging.raster import dilate
from brwfit.imaging.tracing import doubts as tracing_doubts
from brwfit.imaging.tracing import trace_series

# Pixels of bare ground round an erased mark are erased with it, since other frames may give it a wider outline.
ERASED_MARGIN = 2


class FilmDraft(Draft):
    """This is the draft of a film. Its masks and photographs lie as the last frame that is used does."""

    def __init__(self, specimen: Specimen, is_shared: bool = False, progress: Progress | None = None) -> None:
        self._progress = progress
        self._canvas: Canvas | None = None
        self._traced: tuple[Edits, PlacedTree] | None = None
        self._tracing_doubts: tuple[str, ...] = ()
        super().__init__(specimen, is_shared)
        self.tree()
        self.doubts = tuple(dict.fromkeys((*self.doubts, *self._tracing_doubts)))
        self.warnings = tuple(dict.fromkeys((*self.warnings, *self.doubts)))

    def _read(self) -> Edits:
        times_left_out = {frame.time for frame, repair in self._repairs if repair.leave_out == "image"}
        left_out = frozenset(number for number, frame in enumerate(self.frames) if frame.time in times_left_out)
        try:
            record = repaired(self.specimen, self._repairs).content
            assert isinstance(record, ColonyRecord)
            loaded = load_series(replace(record, repairs=()), self._progress)
            canvas = Canvas.of(loaded, record)
            arrival = canvas.with_strokes(record)
            self._erased_before = np.any([erased for _, erased in canvas.drawn(record, "erase")], axis=0)
        except InputError as error:
            self.warnings = self.doubts = (str(error),)
            return Edits(np.full(self._picture.shape, NEVER), frames_left_out=left_out)
        self._canvas, self._record, self._picture = canvas, record, canvas.frames[-1].picture()
        self.warnings, self.doubts = loaded.warnings, loaded.doubts
        return Edits(self._renumbered(arrival), canvas.clicked_center(record), frames_left_out=left_out)

    def _renumbered(self, arrival: Array) -> Array:
        """Number an arrival image by all the draft's frames, where the series lacks those that are left out."""
        assert self._canvas is not None
        times = self._canvas.loaded.series.times
        return _relabelled(arrival, [number for number, frame in enumerate(self.frames) if frame.time in times])

    def _motion_to(self, frame: Frame) -> Motion:
        return Motion() if self._canvas is None else self._canvas.motion_to(frame)

    def redraw(self, number: int, mask: Mask, erase_later: bool = True) -> None:
        if self._canvas is None and mask.any():
            raise InputError("a film must be segmented to be painted; first leave out bad frames, or click the centre")
        super().redraw(number, mask, erase_later)

    def tree(self) -> PlacedTree | None:
        canvas, edits = self._canvas, self.edits
        if canvas is None or not self.mask().any():
            return None
        if (
            self._traced is None
            or self._traced[0].arrival is not edits.arrival
            or self._traced[0].center != edits.center
        ):
            arrival = _relabelled(edits.arrival, [canvas.number_of(frame) for frame in self.frames])
            series, corner = canvas.series(
                arrival, canvas.center(self._record) if edits.center is None else edits.center
            )
            lineage = trace_series(series.coarsened())
            self._traced = edits, PlacedTree.of(lineage, series, corner)
            self._tracing_doubts = tuple(tracing_doubts(series, lineage))
        return self._traced[1]

    def _branch_at(self, point: complex) -> Mask:
        tree = self.tree()
        if tree is None:
            raise InputError("there is no branch there; click on the mask")
        return tree.branch_at(point, self.mask())

    @property
    def needs_reading(self) -> bool:
        return (self.edits.center, self.edits.frames_left_out) != (self._saved.center, self._saved.frames_left_out)

    def _write(self) -> None:
        edits = self.edits
        entries: dict[float | None, dict[str, Any]] = defaultdict(dict)  # By the frame's time.
        for number, frame in enumerate(self.frames):
            entries[frame.time]["leave_out"] = "image" if number in edits.frames_left_out else None
        kept = [frame for number, frame in enumerate(self.frames) if number not in edits.frames_left_out]
        if edits.is_left_out:
            entries[kept[0].time]["leave_out"] = "film"
        if self._canvas is not None:
            kept = [frame for frame in kept if frame.time in self._canvas.loaded.series.times] or kept

        # Strokes move off a frame that is left out, since the place of such a frame is not known.
        if self._canvas is not None and (self._is_redrawn or self.needs_reading):
            for frame in frames_of(self.specimen):
                entries[frame.time] |= {"erase": None, "paint": None}
            for frame, kind, stroke in self._strokes(self._canvas, kept):
                in_frame = self._motion_to(frame).apply(stroke, frame.picture().shape)
                entries[frame.time][kind] = self._store_picture(frame, kind, in_frame)
        if edits.center is not None and self.needs_reading:
            for frame in frames_of(self.specimen):
                entries[frame.time]["center"] = None
            point = complex(self._motion_to(kept[-1])(edits.center))
            entries[kept[-1].time]["center"] = round(point.real, 1), round(point.imag, 1)

        # What is new is stored first, so that a failure half-way loses nothing.
        frames = [frame for frame in frames_of(self.specimen) if frame.time in entries]
        mended = {frame.time for frame, _ in repairs_of(self.specimen)}
        for frame in sorted(frames, key=lambda frame: not any(entries[frame.time].values())):
            if frame.time in mended or any(entries[frame.time].values()):
                self._store(frame, entries[frame.time])

    def _strokes(self, canvas: Canvas, kept: list[Frame]) -> list[tuple[Frame, PictureKind, Mask]]:
        """Return what to erase and what to paint, in which of the `kept` frames, to get the edited masks."""
        of_all_colonies = tuple(each for each in self._record.repairs if each[1].colony != self._key)
        found = self._renumbered(canvas.with_strokes(replace(self._record, repairs=of_all_colonies)))
        arrival = self.edits.arrival

        erased = arrival > found
        bare = self._erased_before | dilate(erased & (arrival == NEVER), ERASED_MARGIN)
        strokes: list[tuple[Frame, PictureKind, Mask]] = [(kept[-1], "erase", erased | (bare & (arrival == NEVER)))]

        numbers = [self.frames.index(frame) for frame in kept]
        is_painted = (arrival != found) & (arrival != NEVER)
        places = np.minimum(np.searchsorted(numbers, np.arange(len(self.frames))), len(kept) - 1)
        painted = _relabelled(np.where(is_painted, arrival, NEVER), places.tolist())
        strokes += [(kept[place], "paint", painted == place) for place in np.unique(painted[is_painted])]
        return [(frame, kind, stroke) for frame, kind, stroke in strokes if stroke.any()]


def _relabelled(arrival: Array, numbers: list[int]) -> Array:
    """Give each frame of an arrival image its new number."""
    table = np.full(int(NEVER) + 1, NEVER)
    table[: len(numbers)] = numbers
    return np.asarray(table[arrival])
