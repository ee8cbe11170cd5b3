"""The photographs of a film are read one at a time, brought into register, and sifted for bad frames."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from brwfit.common.arrays import Array, sample
from brwfit.common.errors import InputError
from brwfit.common.progress import Progress
from brwfit.data.frames.loaded import LACKS_PIXEL_SIZE
from brwfit.data.records import Frame
from brwfit.imaging.film.motion import Motion
from brwfit.imaging.film.photos.alignment import MATCHED, Level, align, binnings_for, pyramid
from brwfit.imaging.finding import WHOLE, DigitizeTask, default_channel, find_colonies
from brwfit.imaging.no_data import with_gaps_filled
from brwfit.imaging.options import DigitizeOptions
from brwfit.imaging.segmentation import ColonyHints
from brwfit.io.images.picture import Box, Picture

SMALLEST_SIDE = 24  # Pixels. Smaller frames are segmented one by one.
TRIAL_SIDE = 1000  # A photograph is told from a mask on a sample of at most this many pixels a side.
KEY_FRAMES = 12  # Frames are registered on about this many of them, so that small errors do not add up.
AS_GOOD = 0.8  # A match with this share of the last one's correlation needs no wider search.
SPOILT = 0.4  # A frame that matches with less than this share of it is suspect.
EXPOSURE = 3.0  # A frame this many times darker or lighter than the usual one is blank.


@dataclass(frozen=True)
class Photo:
    """One frame as it was read. `picture` is the whole image, and `box` is its crop.

    `center` is the one that the user gave, in the crop.
    """

    frame: Frame
    picture: Picture
    options: DigitizeOptions
    box: Box
    center: complex | None

    @classmethod
    def read(cls, frame: Frame) -> "Photo":
        picture, options = frame.picture(), frame.all_options
        options = options.model_copy(update={"pixel_size": options.pixel_size or picture.pixel_size})
        with frame.naming_errors():
            box = options.crop_box(picture.shape)
            if min(picture.cut(box).shape) < SMALLEST_SIDE:
                raise InputError("too little of the image is left to register; check its size and --crop")
            return cls(frame, picture, options, box, options.center_in(box))

    def plane(self, channel: str) -> Array:
        """Return one channel of the crop, as finite float32."""
        with self.frame.naming_errors():
            plane = self.picture.cut(self.box).plane(channel)
        if plane.dtype.kind == "f" and not np.isfinite(plane).all():
            plane = with_gaps_filled(plane).values
        return np.ascontiguousarray(plane, np.float32)


def are_ready_masks(frames: tuple[Frame, ...]) -> bool:
    """Tell whether the frames are masks or label images, or come with the user's own masks.

    The last frame decides, or the middle one if that is blank.
    """
    options = frames[-1].all_options
    if options.mask or options.label:
        return True
    for frame in (frames[-1], frames[len(frames) // 2]):
        try:
            photo = Photo.read(frame)
            picture = photo.picture.cut(photo.box)
            channel = photo.options.channel or default_channel(picture)
            if np.ptp(picture.plane(channel)) == 0:
                continue
            task = DigitizeTask(DigitizeOptions(), WHOLE, ColonyHints(photo.options.polarity, evens_light=False))
            found = find_colonies(picture.sample(TRIAL_SIDE), channel, task)
        except InputError:  # Segmenting the frames one by one explains what is wrong.
            return True
        return found[0].clarity == math.inf if found else len(np.unique(sample(picture.plane(channel), 300))) <= 2
    return True


@dataclass(frozen=True)
class Shot:
    """What is kept of a frame after registration.

    `source` takes a point of the film's common frame to this frame's crop. `correlation` is that with the frame on
    which it was registered, and `level` is its median value. The crop is the `box` of the whole image.
    """

    frame: Frame
    box: Box
    shape: tuple[int, ...]
    pixel_size: float | None
    center: complex | None
    level: float
    source: Motion = field(default_factory=Motion)
    correlation: float = 0.0


def register_frames(frames: tuple[Frame, ...], channel: str, progress: Progress) -> list[Shot]:
    """Register a film, and return its good frames. The last of them is the common frame."""
    chain = _Chain(math.ceil(len(frames) / KEY_FRAMES))
    binnings: list[int] = []
    for frame in frames:
        photo = Photo.read(frame)
        plane = photo.plane(channel)
        binnings = binnings or binnings_for(plane.shape)
        level = float(np.median(sample(plane, 200)))
        shot = Shot(frame, photo.box, plane.shape, photo.options.pixel_size, photo.center, level)
        chain.add(shot, pyramid(plane, binnings))
        progress.advance(1)
    usual = float(np.median([shot.level for shot in chain.shots]))
    good = [shot for shot in chain.shots if shot.correlation >= MATCHED or not _is_blank(shot, usual)]
    back = good[-1].source.inverse if good else Motion()
    return [replace(shot, source=shot.source.after(back)) for shot in good]


def _is_blank(shot: Shot, usual_level: float) -> bool:
    return usual_level > 0 and not usual_level / EXPOSURE < shot.level < usual_level * EXPOSURE


class _Chain:
    """Each frame is registered on a recent key frame.

    One that fails to match is held back. It is dropped if it is blank, or if the film goes on as before or ends
    there. If the next frame fails too, the scene has changed, and it is the new key.
    """

    def __init__(self, key_every: int) -> None:
        self.key_every = key_every
        self.shots: list[Shot] = []
        self.key: tuple[Shot, list[Level]] | None = None
        self.suspect: tuple[Shot, list[Level]] | None = None

    def add(self, shot: Shot, levels: list[Level]) -> None:
        if self.key is None:
            self.shots.append(shot)
            self.key = shot, levels
            return
        usual = self.shots[-1].correlation
        placed = self._placed(shot, levels, self.key, self.shots[-1])
        if usual >= 2 * MATCHED and placed.correlation < SPOILT * usual:
            if _is_blank(shot, self.shots[-1].level) or not levels[0].detail.any():
                return
            if self.suspect is None:
                self.suspect = placed, levels
                return
            self.shots.append(self.suspect[0])
            self.key = self.suspect
            placed = self._placed(shot, levels, self.key, self.shots[-1])
        self.suspect = None
        if len(self.shots) == 1:
            self.shots[0] = replace(self.shots[0], correlation=placed.correlation)
        self.shots.append(placed)
        if len(self.shots) % self.key_every == 0 or placed.correlation < 2 * MATCHED:
            self.key = placed, levels

    def _placed(self, shot: Shot, levels: list[Level], key: tuple[Shot, list[Level]], previous: Shot) -> Shot:
        to_key = key[0].source.inverse
        expected = _unmoved(previous, shot).after(previous.source.after(to_key))
        is_long = self.key_every > 1
        good_enough = AS_GOOD * previous.correlation if is_long and len(self.shots) > 1 else 0.9
        match = align(key[1], levels, expected, good_enough)
        return replace(shot, source=match.motion.after(key[0].source), correlation=match.correlation)


def _unmoved(earlier: Shot, later: Shot) -> Motion:
    """Return the motion that the user's pixel sizes and centres imply."""
    if (earlier.pixel_size is None) != (later.pixel_size is None):
        lacking = earlier.frame if earlier.pixel_size is None else later.frame
        raise InputError(f"{lacking.label}: {LACKS_PIXEL_SIZE}")
    zoom = (earlier.pixel_size or 1.0) / (later.pixel_size or 1.0)
    if earlier.center is not None and later.center is not None:
        return Motion(zoom, later.center - zoom * earlier.center)
    return Motion.centring(zoom, earlier.shape, later.shape)
