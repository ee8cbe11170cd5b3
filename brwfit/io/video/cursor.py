"""A decoder runs only forwards from a key frame. A cursor lets its frames be read in any order.

Reading forwards decodes each frame once. Reading backwards decodes from a key frame up to the frame that is asked for,
and keeps those that will be asked for next, within a fixed amount of memory.
"""

import atexit
import math
import os
import threading
from collections.abc import Callable, Generator, Hashable
from pathlib import Path
from typing import Any, Generic, Protocol, TypeVar

from brwfit.common.errors import InputError
from brwfit.io.images.picture import Picture

CACHE_BYTES = 256 * 2**20
RECENT_FRAMES = 3  # So many frames are kept when reading forwards, for a reader that looks back a little.
Decoded = TypeVar("Decoded")


class Decoder(Protocol[Decoded]):
    """A decoder gives the frames of one open file. They count from 0, in the order in which they are shown."""

    def key_frame_for(self, number: int) -> int:
        """Return the last frame up to `number` at which decoding can begin."""

    def frames_from(self, key_frame: int) -> Generator[tuple[int, Decoded], None, None]:
        """Yield each frame that can be decoded, with its number, from a key frame on."""

    def size_of(self, frame: Decoded) -> int:
        """Return the bytes that a decoded frame takes."""

    def picture_of(self, frame: Decoded) -> Picture:
        """Return a decoded frame as an upright picture with pixels of its own."""

    def close(self) -> None:
        """Release the file."""


class Cursor(Generic[Decoded]):
    """A cursor reads the frames of one decoder by number, and remembers where the decoder stands."""

    def __init__(self, decoder: Decoder[Decoded]) -> None:
        self._decoder = decoder
        self._frames: Generator[tuple[int, Decoded], None, None] | None = None
        self._next = 0
        self._last_read = 0
        self._stride = 0  # The step by which frames are being read backwards, or 0.
        self._cache: dict[int, Decoded] = {}

    def read(self, number: int) -> Picture:
        """Return the frame `number`, counted from 0."""
        if number != self._last_read:
            self._stride = math.gcd(self._stride, self._last_read - number) if number < self._last_read else 0
        self._last_read = number
        if number not in self._cache:
            self._decode_up_to(number)
        if number not in self._cache:
            raise InputError("this frame is damaged and cannot be decoded; copy or export the video again")
        return self._decoder.picture_of(self._cache[number])

    def close(self) -> None:
        self._stop()
        self._decoder.close()

    def _decode_up_to(self, number: int) -> None:
        key_frame = self._decoder.key_frame_for(number)
        if self._frames is None or not key_frame <= self._next <= number:
            self._stop()
            self._frames = self._decoder.frames_from(key_frame)
        try:
            for found, frame in self._frames:
                self._next = found + 1
                if found >= number or (self._stride and (number - found) % self._stride == 0):
                    self._keep(found, frame)
                if found >= number:
                    return
        except BaseException:
            self._stop()
            raise
        self._frames = None

    def _keep(self, number: int, frame: Decoded) -> None:
        fitting = max(CACHE_BYTES // self._decoder.size_of(frame), 1)
        capacity = fitting if self._stride else min(fitting, RECENT_FRAMES)
        self._cache[number] = frame
        while len(self._cache) > capacity:
            del self._cache[next(iter(self._cache))]

    def _stop(self) -> None:
        if self._frames is not None:
            self._frames.close()
        self._frames = None
        self._cache.clear()


def version_of(path: Path) -> Hashable:
    """Return what changes when a file is replaced or written to."""
    status = path.stat()
    return path.absolute(), status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns


# Only the file that was read last stays open. A forked process shares its parent's place in it, so it opens its own.
_open: dict[Hashable, Cursor[Any]] = {}
_lock = threading.RLock()


def read_frame(path: Path, number: int, decoder_of: Callable[[Path], Decoder[Any]]) -> Picture:
    """Return a file's frame `number`, counted from 0. `decoder_of` opens the file unless it is open already."""
    key = os.getpid(), version_of(path)
    with _lock:
        if key not in _open:
            close_film()
            _open[key] = Cursor(decoder_of(path))
        return _open[key].read(number)


@atexit.register
def close_film() -> None:
    """Close the file that was read last, and free its frames."""
    with _lock:
        while _open:
            _, cursor = _open.popitem()
            cursor.close()
