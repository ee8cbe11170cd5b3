"""What was painted and erased in a film is laid over its segmentation.

Only the strokes are saved, each in the pixels of one frame. So they still apply when the film is thinned, or has
grown by more frames.
"""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from brwfit.common.arrays import Array, Mask
from brwfit.common.doubts import Doubt
from brwfit.common.errors import InputError
from brwfit.data.frames.loaded import LoadedSeries, OnFrame, as_digitized
from brwfit.data.records import ColonyRecord, Frame
from brwfit.data.repairs.saved import PictureKind
from brwfit.data.repairs.specimens import has_center
from brwfit.imaging.film.motion import Motion
from brwfit.imaging.film.registration import outline_sample
from brwfit.imaging.film.series import NEVER, Series, series_corner
from brwfit.imaging.finding import default_channel
from brwfit.imaging.raster import bounds, is_in_box
from brwfit.io.images.reading import read_picture

MOVED = 2.0  # Pixels. A dish that moves by more between two frames may have been anywhere between them.


@dataclass(frozen=True, eq=False)
class Canvas:
    """This is a segmented film in the pixels of its whole last frame, where there is room to paint.

    Attributes
    ----------
    loaded : LoadedSeries
        The film as it was segmented.
    frames : list of Frame
        One for each time of the series.
    arrival : ndarray of uint16, shape (rows, columns)
        As in `Series`, without any stroke.
    corner : complex
        Where the series' first pixel lies.
    """

    loaded: LoadedSeries
    frames: list[Frame]
    arrival: Array
    corner: complex

    @classmethod
    def of(cls, loaded: LoadedSeries, record: ColonyRecord) -> "Canvas":
        series = loaded.series
        frames = [frame for frame in record.frames if frame.time in series.times]
        corner = complex(np.round(loaded.placements[-1].shift))
        arrival = np.full(frames[-1].picture().shape, NEVER)
        rows, columns = np.nonzero(series.mask())
        arrival[rows + int(corner.imag), columns + int(corner.real)] = series.arrival[rows, columns]
        return cls(loaded, frames, arrival, corner)

    def number_of(self, frame: Frame) -> int:
        """Return a frame's place in the series. One that is not in it has that of the next, or else of the last."""
        return min(int(np.searchsorted(self.loaded.series.times, frame.time or 0.0)), len(self.frames) - 1)

    def motion_to(self, frame: Frame) -> Motion:
        """Return the map from the canvas to a frame's own pixels."""
        return self.loaded.placements[self.number_of(frame)].after(Motion(1, -self.corner))

    def drawn(self, record: ColonyRecord, kind: PictureKind) -> list[tuple[int, Mask]]:
        """Read the saved masks of a kind, "erase" or "paint". Each comes on the canvas, with its frame's number."""
        strokes = [
            (frame, _read_stroke(path, frame)) for frame, each in record.repairs if (path := getattr(each, kind))
        ]
        return [
            (self.number_of(frame), self.motion_to(frame).inverse.apply(stroke, self.arrival.shape))
            for frame, stroke in strokes
            if stroke.any()
        ]

    def with_strokes(self, record: ColonyRecord) -> Array:
        """Return the arrival image once the saved strokes are erased, and then painted."""
        arrival = self.arrival.copy()
        for _, erased in self.drawn(record, "erase"):
            arrival[erased] = NEVER
        for number, painted in self.drawn(record, "paint"):
            arrival[painted] = np.minimum(arrival[painted], number)
        return arrival

    def clicked_center(self, record: ColonyRecord) -> complex | None:
        """Return the saved centre, unless it lies beyond the colony that was chosen."""
        points = [
            complex(self.motion_to(frame).inverse(complex(*repair.center)))
            for frame, repair in record.repairs
            if repair.center
        ]
        box = bounds(self.arrival != NEVER)
        inside = [point for point in points if is_in_box(point, box)]
        return inside[-1] if inside else None

    def center(self, record: ColonyRecord) -> complex | None:
        """Return the centre that the user clicked or gave, or None if it is to be found."""
        clicked = self.clicked_center(record)
        if clicked is None and has_center(record):
            return self.corner + self.loaded.series.center
        return clicked

    def series(self, arrival: Array, center: complex | None) -> tuple[Series, complex]:
        """Return the series of a mended arrival image, and where its first pixel lies."""
        before = self.loaded.series
        after = Series.from_arrival(arrival, before.times, before.pixel_size, center)
        gained = after.areas - replace(before, frame_areas=None).areas
        areas = np.maximum(before.areas + gained, 0)
        series = replace(before, arrival=after.arrival, center=after.center, core_radius=after.core_radius)
        return replace(series, frame_areas=areas), series_corner(arrival != NEVER)


def mended(loaded: LoadedSeries, record: ColonyRecord, on_frame: OnFrame | None) -> LoadedSeries:
    """Return a segmented film with the record's repairs. `on_frame` sees each frame with its mended mask."""
    canvas = Canvas.of(loaded, record)
    arrival = canvas.with_strokes(record)
    if (arrival == NEVER).all():
        raise InputError(f"colony {record.name}: its repairs erase all of it; mend it again with brwfit review")
    series, corner = canvas.series(arrival, canvas.center(record))
    if on_frame:
        _show(canvas, arrival, on_frame)
    shift = corner - canvas.corner
    doubts = _misplaced(canvas, record)
    return replace(
        loaded,
        series=series,
        warnings=(*loaded.warnings, f"colony {record.name}: it was mended in review", *doubts),
        views=tuple(replace(view, corner=view.corner + view.zoom * shift) for view in loaded.views),
        placements=tuple(placement.after(Motion(1, shift)) for placement in loaded.placements),
    )


def _misplaced(canvas: Canvas, record: ColonyRecord) -> list[Doubt]:
    """Name each mended frame that is not in the series, if the dish moved at about its time."""
    points = outline_sample(canvas.loaded.series.mask())
    doubts = []
    for frame, _ in record.repairs:
        number = max(canvas.number_of(frame), 1)
        earlier, later = canvas.loaded.placements[number - 1 : number + 1]
        if frame.time not in canvas.loaded.series.times and np.abs(later(points) - earlier(points)).max() > MOVED:
            doubt = Doubt(
                f"{frame.label}: it has a repair but is not among the frames that are used, and the dish moved; "
                "review the film with the same options"
            )
            doubts.append(doubt)
    return doubts


def _read_stroke(path: Path, frame: Frame) -> Mask:
    """Read a mask whose white is the stroke. Under a palette, which ImageJ often inverts, it is the rarer level."""
    try:
        picture = read_picture(path)
    except InputError as error:
        raise InputError(f"{frame.label}: its repair {path}: {error}") from None
    if picture.shape != frame.picture().shape:
        raise InputError(f"{frame.label}: its repair {path} has another size; save it at the upright frame's size")
    plane = picture.plane()
    is_light = np.asarray(plane > plane.max() / 2)
    return ~is_light if picture.stored is not None and is_light.mean() > 0.5 else is_light


def _show(canvas: Canvas, arrival: Array, on_frame: OnFrame) -> None:
    for number, frame in enumerate(canvas.frames):
        if (colony := arrival <= number).any():
            picture, options = frame.picture(), frame.all_options
            channel = options.channel or default_channel(picture)
            mask = canvas.motion_to(frame).apply(colony, picture.shape)
            on_frame(frame, as_digitized(picture, options, channel, mask))
