"""This module decodes the frames of an animated GIF with Pillow, which keeps a mask's colours exact."""

import struct
from collections.abc import Generator, Hashable
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path

from PIL import GifImagePlugin, Image

from brwfit.common.errors import InputError
from brwfit.io.images import cautions
from brwfit.io.images.palette import pixels_of
from brwfit.io.images.picture import Picture, check_size, from_array
from brwfit.io.video.cursor import version_of

_BROKEN = (OSError, ValueError, IndexError, struct.error)  # Pillow raises these where a GIF ends too soon.


@dataclass(frozen=True)
class GifIndex:
    """This says how many whole frames a GIF has, and what is wrong with it."""

    count: int
    warnings: tuple[str, ...]


class _PalettedGif(GifImagePlugin.GifImageFile):
    """A GIF reader that always keeps the palette.

    Pillow drops a palette that is a grey ramp, and then fails on other frames, or gives them wrong colours.
    """

    def _is_palette_needed(self, p: bytes) -> bool:
        return True


def gif_index_of(path: Path) -> GifIndex:
    """Return the index of a GIF, which is read once for each version of the file."""
    return _read_index(path, version_of(path))


@lru_cache(maxsize=16)
def _read_index(path: Path, version: Hashable) -> GifIndex:
    stamps: list[float] = []
    clock = 0.0
    with _PalettedGif(path) as image:
        try:
            while True:
                check_size(*image.size)
                image.load()
                stamps.append(clock)
                clock += image.info.get("duration", 0)
                image.seek(len(stamps))
        except EOFError:
            return GifIndex(len(stamps), tuple(cautions.of_held_frames(stamps)))
        except InputError:
            raise
        except _BROKEN:
            if not stamps:
                raise
            return GifIndex(len(stamps), (cautions.cut_off(len(stamps)),))


class GifDecoder:
    """This is the `Decoder` of a GIF. Each frame is painted over the last, so only the first is a key frame."""

    def __init__(self, path: Path) -> None:
        self._path = path
        with Image.open(path, formats=["GIF"]) as image:
            self._starts_gray = image.mode == "L"

    def key_frame_for(self, number: int) -> int:
        return 0

    def frames_from(self, key_frame: int) -> Generator[tuple[int, Image.Image], None, None]:
        with _PalettedGif(self._path) as image:
            for number in range(gif_index_of(self._path).count):
                image.seek(number)
                yield number, image.copy()

    def size_of(self, frame: Image.Image) -> int:
        return 4 * frame.width * frame.height

    def picture_of(self, frame: Image.Image) -> Picture:
        picture = from_array(pixels_of(frame))
        gray = picture.pixels[..., :1]
        return replace(picture, pixels=gray) if self._starts_gray and (picture.pixels == gray).all() else picture

    def close(self) -> None:
        """Do nothing, since the file is open only while `frames_from` runs."""
