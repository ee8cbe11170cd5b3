"""The photographs of one colony are segmented together, to make a `Series`.

The film is read three times and never held: to register it, to find the colony's shape, and to date each pixel.
"""

import itertools
import math
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from brwfit.common.arrays import Array, Mask
from brwfit.common.doubts import Doubt
from brwfit.common.errors import InputError
from brwfit.common.progress import Progress
from brwfit.data.frames.frame_notes import FrameNotes
from brwfit.data.frames.loaded import (
    VIEW_SIDE,
    FrameView,
    LoadedSeries,
    OnFrame,
    as_digitized,
    viewed_frames,
)
from brwfit.data.frames.mask_series import join_masks
from brwfit.data.frames.photo_frames import Photo, Shot, register_frames
from brwfit.data.records import ColonyRecord
from brwfit.imaging import cautions
from brwfit.imaging.digitize import digitize
from brwfit.imaging.film.motion import Motion, displacement, resample
from brwfit.imaging.film.photos.alignment import MATCHED, values_at
from brwfit.imaging.film.photos.checks import LOST, doubts_about, share_lost
from brwfit.imaging.film.photos.colony import Shape
from brwfit.imaging.film.photos.gain import Epochs, clarity, find_gain
from brwfit.imaging.film.photos.light import Light, light_points
from brwfit.imaging.film.photos.start import find_start
from brwfit.imaging.film.registration import outline_sample
from brwfit.imaging.film.series import NEVER, Series, series_corner
from brwfit.imaging.options import Polarity
from brwfit.imaging.plate import Wall
from brwfit.imaging.preview import stretched
from brwfit.imaging.raster import border, bounds, corner_of, fitted_shape, resize, shrink, value_step
from brwfit.io.images.picture import COLOURS

PASSES = 3  # The number of times that each frame is read.
MOST_EPOCHS = 12  # The frames are averaged into at most this many images, from which the shape is found.
EPOCH_PIXELS = 100_000_000  # These have at most this many pixels in all, but there are at least four.
COMPARISON_SIDE = 1100  # Channels are compared on copies of at most this many pixels a side.
CLEARER = 1.2  # A colour replaces grey only if it is this many times clearer.
MOVED = 1.5  # Pixels. A smaller motion of the colony is not reported.
VISIBLE = 0.05  # Branches with this share of their final area are enough to register on.
SIGNS: dict[Polarity, int] = {"light": 1, "dark": -1}


def segment_film(colony: ColonyRecord, progress: Progress, on_frame: OnFrame | None) -> LoadedSeries | None:
    """Segment a film of photographs as a whole. The arguments are those of `load_series`.

    Returns
    -------
    LoadedSeries or None
        It is None if nothing is seen to grow, or if the frames agree only when each is segmented by itself.
    """
    channel = colony.frames[-1].all_options.channel
    shots = register_frames(colony.frames, channel or "gray", progress)
    if len(shots) < 2:
        return None
    film = _Film.of(shots)
    epochs, lights = film.epochs(progress)
    gain = find_gain(epochs)
    if gain is None:
        return None
    if film.last.options.dish:
        x, y, radius = film.last.options.dish
        outside = ~Wall(complex(x, y) - corner_of(film.last.box), radius).inside(film.shape)
        gain = replace(gain, mask=gain.mask & ~outside, foreign=gain.foreign | outside)
    shape = Shape.of(epochs, gain, find_start(epochs, gain, film.outline(0), film.center), film.center)
    del epochs
    if shape is None:
        return None
    if gain.is_wide:
        shape = shape.refined(film.outline(-1))
    dated, views = film.date(shape, lights, progress)
    arrival = shape.arrival(dated)
    # A dish that was turned on a still bench leaves its branches elsewhere. Masks are registered on the colony alone.
    if gain.is_wide and share_lost(shape, arrival != NEVER) > LOST and _joins_without_doubt(colony):
        return None
    if on_frame:
        film.show(arrival, on_frame)

    times = [shot.frame.time or 0.0 for shot in shots]
    series = Series.from_arrival(arrival, times, shots[-1].pixel_size, film.center)
    series = replace(series, roughness=max(shape.slack, round(gain.sigma)) * series.scale, frame_areas=series.areas)
    origin = series_corner(arrival != NEVER)
    views = [replace(view, corner=view.corner + view.zoom * origin) for view in views]

    notes = FrameNotes(colony.name)
    for doubt in doubts_about(shape, arrival != NEVER):
        notes.add(None, doubt)
    _note_frames(colony, shots, series.areas, shape, notes)
    _note_last(film.last, shape, notes)
    warnings, placements = (*colony.warnings, *notes.warnings), tuple(_placement(shot, origin) for shot in shots)
    return LoadedSeries(series, warnings, film.last.picture.synthetic, tuple(views), placements)


def _placement(shot: Shot, origin: complex) -> Motion:
    """Return where a series that begins at `origin` of the common frame lies in a frame's whole image."""
    return Motion(1, corner_of(shot.box)).after(shot.source).after(Motion(1, origin))


def _note_frames(colony: ColonyRecord, shots: list[Shot], areas: Array, shape: Shape, notes: FrameNotes) -> None:
    """Name the frames that could not be registered, that were left out, and that had moved."""
    for shot in _unregistered(shots, areas, shape.gain.is_wide):
        lost = Doubt("it could not be brought into register; check the overlays, or leave this frame out")
        notes.add(shot.frame, lost)
    bad = {frame.time for frame in colony.frames} - {shot.frame.time for shot in shots}
    notes.leave_out(colony.frames, dict.fromkeys(bad, "it is blank, or unlike the frames beside it"))
    points = outline_sample(shape.mask)
    for shot in shots:
        if np.abs(shot.source(points) - points).max() > MOVED:
            notes.add(shot.frame, "the dish moved before a later frame; they were brought into register")


def _note_last(last: Photo, shape: Shape, notes: FrameNotes) -> None:
    for warning in last.picture.warnings:
        notes.pass_on(last.frame, warning)
    if border(shape.mask).any():
        notes.pass_on(last.frame, cautions.TOUCHES_EDGE)
    if others := shape.count_others():
        notes.pass_on(last.frame, cautions.several_colonies(1 + others))


def _joins_without_doubt(colony: ColonyRecord) -> bool:
    if len(colony.frames) > MOST_EPOCHS:
        return False
    with suppress(InputError):
        return not join_masks(replace(colony, warnings=()), Progress(), None, are_ready=False).doubts
    return False


def _unregistered(shots: list[Shot], areas: Array, is_wide: bool) -> list[Shot]:
    """Return the frames that match none before them, although an earlier one matched or showed thin branches."""
    is_matched = np.array([shot.correlation >= MATCHED for shot in shots])
    has_branches = (np.append(0, areas[:-1]) > VISIBLE * areas[-1]) & (not is_wide)
    is_lost = ~is_matched & (np.maximum.accumulate(is_matched) | has_branches)
    return list(itertools.compress(shots, is_lost))


@dataclass(frozen=True)
class _Film:
    """The registered frames, and the channel and polarity in which the colony shows."""

    shots: list[Shot]
    last: Photo
    channel: str
    polarity: Polarity

    @classmethod
    def of(cls, shots: list[Shot]) -> "_Film":
        """Choose the channel and polarity in which the last frame differs most plainly from the first."""
        first, last = Photo.read(shots[0].frame), Photo.read(shots[-1].frame)
        polarities = [last.options.polarity] if last.options.polarity else list(SIGNS)
        merits = {}
        for channel in _channels(last):
            after = last.plane(channel)
            before = resample(first.plane(channel), shots[0].source, after.shape)
            points = light_points(after.shape)
            before = Light.fit(values_at(before, points), values_at(after, points)).evened(before)
            change = shrink(np.nan_to_num(after - before), COMPARISON_SIDE)
            for polarity in polarities:
                merit = clarity(SIGNS[polarity] * change, _rounding(after))
                merits[channel, polarity] = merit * (CLEARER if channel == "gray" else 1)
        return cls(shots, last, *max(merits, key=merits.__getitem__))

    @property
    def shape(self) -> tuple[int, ...]:
        return self.shots[-1].shape

    @property
    def center(self) -> complex | None:
        """The latest centre that the user gave, in the common frame."""
        for shot in reversed(self.shots):
            if shot.center is not None:
                point = complex(shot.source.inverse(shot.center))
                return complex(np.clip(point.real, 0, self.shape[1] - 1), np.clip(point.imag, 0, self.shape[0] - 1))
        return None

    def epochs(self, progress: Progress) -> tuple[Epochs, list[Light]]:
        """Average the frames into epochs, in even light. Also return each frame's light."""
        reference = self.last.plane(self.channel)
        points = light_points(self.shape)
        lit = values_at(reference, points)
        means, counts, lights = [], [], []
        for group in _epoch_groups(len(self.shots), reference.size):
            total, seen = np.zeros(self.shape, np.float32), np.zeros(self.shape, np.uint16)
            for shot in self.shots[group]:
                plane = resample(Photo.read(shot.frame).plane(self.channel), shot.source, self.shape)
                lights.append(Light.fit(values_at(plane, points), lit))
                plane = lights[-1].evened(plane)
                is_seen = np.isfinite(plane)
                np.add(total, plane, out=total, where=is_seen)
                seen += is_seen
                progress.advance(1)
            with np.errstate(invalid="ignore"):
                means.append(SIGNS[self.polarity] * total / seen)
            counts.append(group.stop - group.start)
        return Epochs.completed(means, counts, _rounding(reference)), lights

    def outline(self, number: int) -> Mask | None:
        """Return the colony that one photograph shows by itself, in the common frame, if it shows one."""
        shot = self.shots[number]
        options = shot.frame.options.model_copy(update={"channel": self.channel, "polarity": self.polarity})
        with suppress(InputError):
            mask = digitize(shot.frame.image, options).mask[shot.box]
            return np.asarray(resample(mask.astype(np.float32), shot.source, self.shape, fill=0) > 0.5)
        return None

    def date(self, shape: Shape, lights: list[Light], progress: Progress) -> tuple[Array, list[FrameView]]:
        """Date each pixel of the shape. Also return views, whose corners are those of the common frame."""
        dating = shape.dating()
        viewed = viewed_frames(len(self.shots))
        views = []
        for number, (shot, light) in enumerate(zip(self.shots, lights, strict=True)):
            photo = Photo.read(shot.frame)
            values = values_at(photo.plane(self.channel), shot.source(dating.points))
            dating.add(SIGNS[self.polarity] * (light.gain * values - light.surface(self.shape)[dating.pixels]))
            if number in viewed:
                views.append(self._view(photo, shot, shape.mask))
            progress.advance(1)
        return dating.arrival(), views

    def _view(self, photo: Photo, shot: Shot, mask: Mask) -> FrameView:
        """Return the colony's surroundings in one frame, in register."""
        box = bounds(mask, margin=max(self.shape) // 20)
        size = fitted_shape(mask[box].shape, VIEW_SIDE)
        zoom = max(size) / max(mask[box].shape)
        to_view = Motion.resizing(zoom).after(Motion(1, -corner_of(box)))
        picture = photo.picture.cut(photo.box)
        small = fitted_shape(picture.shape, math.ceil(zoom * max(picture.shape)))
        ratio = max(small) / max(picture.shape)
        source = Motion.resizing(ratio).after(shot.source.after(to_view.inverse))
        planes = [resize(photo.plane(name), small) for name in (COLOURS if picture.is_rgb else [self.channel])]
        pixels = np.dstack([resample(plane, source, size, fill=float(plane.mean())) for plane in planes])
        shown = stretched(pixels if picture.is_rgb else pixels[..., 0])
        return FrameView(shot.frame.time or 0.0, shown, zoom, complex(to_view.shift))

    def show(self, arrival: Array, on_frame: OnFrame) -> None:
        """Give `on_frame` each frame with the colony's mask at that time, as the frame lay."""
        for number, shot in enumerate(self.shots):
            photo = Photo.read(shot.frame)
            mask, colony = np.zeros(photo.picture.shape, bool), arrival <= number
            is_still = displacement(shot.source, Motion(), self.shape) < 0.5
            if colony.any():
                mask[photo.box] = (Motion() if is_still else shot.source).apply(colony, shot.shape)
                options = photo.options.model_copy(update={"polarity": self.polarity})
                on_frame(shot.frame, as_digitized(photo.picture, options, self.channel, mask))


def _channels(photo: Photo) -> list[str]:
    """List the channels in which to look for the colony. A microscope's channels are never mixed."""
    picture = photo.picture.sample(COMPARISON_SIDE)
    if photo.options.channel or (picture.pixels == picture.pixels[..., :1]).all():
        return [photo.options.channel or "gray"]
    if picture.is_rgb:
        return ["gray", *COLOURS]
    return [str(number + 1) for number in range(picture.channels)]


def _rounding(plane: Array) -> float:
    """Return the noise of rounding. Steps finer than 8 bits' are not trusted."""
    return max(value_step(plane), float(np.ptp(plane)) / 255, 1e-20) / 3


def _epoch_groups(frames: int, pixels: int) -> list[slice]:
    """Group the frames into epochs. These are short at both ends, to show the first colony and the last tips."""
    count = int(np.clip(EPOCH_PIXELS // pixels, 4, MOST_EPOCHS))
    if frames <= count:
        return [slice(number, number + 1) for number in range(frames)]
    shares = (1 - np.cos(np.linspace(0, math.pi, count))) / 2
    edges = np.unique([*np.round(shares * (frames - 1)).astype(int), 1, frames]).tolist()
    return [slice(start, stop) for start, stop in itertools.pairwise(edges)]
