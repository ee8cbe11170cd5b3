"""The warnings of reading an image file. Each is one line with a cause and a remedy.

The first of several pages is a whole picture, so that is a note. One slice may hold only part of a colony.
"""

import statistics
from collections.abc import Sequence
from itertools import pairwise

from brwfit.common.doubts import Doubt

HELD = 1.9  # A frame is held if it is shown for this many times as long as usual.
STEADY = 0.8  # A film plays steadily if this share of its frames are shown for the usual time, to within a tenth.


class FileDoubt(Doubt):
    """A doubt about how a file was read, which the other frames of a film cannot settle."""

    __slots__ = ()


DAMAGED_FRAME = FileDoubt(
    "this frame is damaged, and the decoder filled in parts of it; check it, or copy the video again",
)


def several_pages(count: int, noun: str = "pages") -> str:
    return f"the file has {count} {noun} and only the first is measured; choose with --page"


def several_frames(count: int) -> str:
    return (
        f"the file has {count} pages and only the first is measured; "
        "if they are times, give the hours between them with --interval, or choose one with --page"
    )


def several_slices(count: int) -> str:
    return FileDoubt(f"each time point has {count} slices and only the first is measured; choose with --z-slice")


def cut_off(count: int) -> str:
    return f"the file is cut off or damaged, and only its first {count} frames are read; copy it again for the rest"


def lost_frames(count: int) -> str:
    return FileDoubt(
        f"{count} of its frames cannot be decoded, so later ones are timed too early; copy or export the video again"
    )


def of_held_frames(stamps: Sequence[float]) -> list[str]:
    """Warn if a steady film dwells on a frame, as it does where frames were dropped or merged."""
    steps = [later - earlier for earlier, later in pairwise(stamps)]
    usual = statistics.median(steps) if steps else 0
    held = [number for number, step in enumerate(steps, 1) if step >= HELD * usual]
    steady = sum(abs(step - usual) <= usual / 10 for step in steps)
    if not usual or not held or steady < STEADY * len(steps):
        return []
    return [
        f"frame {held[0]} is shown for longer than the others, yet the next is taken as one interval later; "
        "if frames were dropped or merged there, list the frames in a table with the columns image, page and time_h"
    ]
