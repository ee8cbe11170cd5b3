"""This module decodes the frames of a video by number, upright and at their own depth."""

from bisect import bisect_right
from collections.abc import Generator, Iterator
from contextlib import ExitStack, suppress
from dataclasses import replace
from itertools import chain, dropwhile, islice
from pathlib import Path

import av
import numpy as np
from av.video.reformatter import Interpolation, VideoReformatter

from brwfit.common.arrays import Array
from brwfit.io.images import cautions
from brwfit.io.images.picture import SQUARE_TOLERANCE, Picture, check_page, from_array, upright
from brwfit.io.video.container import decoded, opened_video, packets_of
from brwfit.io.video.cursor import read_frame
from brwfit.io.video.index import KeyFrame, index_of

# The EXIF orientation for the signs of a, b, c and d in a display matrix, which maps x, y to ax + cy, bx + dy.
_ORIENTATIONS = {
    (-1, 0, 0, 1): 2,
    (-1, 0, 0, -1): 3,
    (1, 0, 0, -1): 4,
    (0, 1, 1, 0): 5,
    (0, 1, -1, 0): 6,
    (0, -1, -1, 0): 7,
    (0, -1, 1, 0): 8,
}
# Without these flags the conversion to RGB is a few levels too dark, and differs between processors.
_EXACT = Interpolation.BILINEAR | Interpolation.ACCURATE_RND | Interpolation.FULL_CHR_H_INT | Interpolation.BITEXACT


def read_video(path: Path, page: int | None) -> Picture:
    """Read one frame of a video, counted from 1. By default the first is read, with a warning if there are others."""
    pages = len(index_of(path).frames)
    check_page(page or 1, pages)
    picture = read_frame(path, (page or 1) - 1, VideoDecoder)
    passed_over = (cautions.several_frames(pages),) if pages > 1 and page is None else ()
    return replace(picture, pages=pages, page=page or 1, warnings=(*picture.warnings, *passed_over))


class VideoDecoder:
    """This is the `Decoder` of a video that FFmpeg reads."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._index = index_of(path)
        self._key_frames = list(self._index.key_frames)
        self._reformatter = VideoReformatter()
        self._orientation: int | None = None
        self._file = ExitStack()
        self._rewind()

    def key_frame_for(self, number: int) -> int:
        return self._key_frames[bisect_right(self._key_frames, number) - 1]

    def frames_from(self, key_frame: int) -> Generator[tuple[int, av.VideoFrame], None, None]:
        key = self._index.key_frames[key_frame]
        packets = self._packets_from(key)
        for packet, frame in decoded(self._stream, packets, key.packet):
            number = self._index.frames.get(packet, -1)
            if number >= key_frame:  # An earlier one is a B-frame that needs what came before the key frame.
                yield number, frame

    def size_of(self, frame: av.VideoFrame) -> int:
        return sum(plane.buffer_size for plane in frame.planes)

    def picture_of(self, frame: av.VideoFrame) -> Picture:
        if self._orientation is None:
            self._orientation = _orientation(frame)
        picture = from_array(np.array(upright(self._pixels(frame), self._orientation), order="C"))
        aspect = float(self._stream.sample_aspect_ratio or 1)  # The width of a pixel over its height, as stored.
        if abs(aspect - 1) > SQUARE_TOLERANCE:
            stretch = aspect if self._orientation >= 5 else 1 / aspect
            picture = picture.with_rows(max(round(picture.shape[0] * stretch), 1))
        return replace(picture, warnings=(cautions.DAMAGED_FRAME,) if frame.is_corrupt else ())

    def close(self) -> None:
        self._file.close()

    def _rewind(self) -> None:
        self._file.close()
        self._container, self._stream = self._file.enter_context(opened_video(self._path))
        self._is_at_start = True

    def _packets_from(self, key: KeyFrame) -> Iterator[av.Packet]:
        """Return the packets from a key frame on. Where seeking misses it, they are counted from the file's start."""
        if key.offset is not None and (packets := self._sought(key.stamp, key.offset)):
            return packets
        if not self._is_at_start:
            self._rewind()
        self._is_at_start = False
        return islice(packets_of(self._container, self._stream), key.packet, None)

    def _sought(self, stamp: int, offset: int) -> Iterator[av.Packet] | None:
        self._is_at_start = False
        with suppress(av.FFmpegError):
            self._container.seek(stamp, stream=self._stream)
            packets = dropwhile(lambda packet: (packet.pos or 0) < offset, packets_of(self._container, self._stream))
            first = next(packets, None)
            if first is not None and first.pos == offset:
                return chain([first], packets)
        return None

    def _pixels(self, frame: av.VideoFrame) -> Array:
        """Return grey or RGB values, of 16 bits if the video has more than 8."""
        components = [component for component in frame.format.components if not component.is_alpha]
        is_deep = components[0].bits > 8
        if len(components) == 1 and not frame.format.has_palette:
            wanted = "gray16le" if is_deep else "gray"
        else:
            wanted = "rgb48le" if is_deep else "rgb24"
        return self._reformatter.reformat(frame, format=wanted, interpolation=_EXACT).to_ndarray()


def _orientation(frame: av.VideoFrame) -> int:
    """Return how a phone's metadata turns or mirrors the video, as an EXIF orientation."""
    matrix = frame.side_data.get("DISPLAYMATRIX")
    if matrix is None:
        return 1
    a, b, _, c, d = np.sign(np.frombuffer(bytes(matrix), np.int32)[:5]).tolist()
    return _ORIENTATIONS.get((a, b, c, d), 1)
