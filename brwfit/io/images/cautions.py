"""The warnings of reading an image file. Each is one line with a cause and a remedy.

The first of several pages is a whole picture, so that is a note. One slice may hold only part of a colony.
"""

from brwfit.common.doubts import Doubt


def several_pages(count: int, noun: str = "pages") -> str:
    return f"the file has {count} {noun} and only the first is measured; choose with --page"


def several_slices(count: int) -> str:
    return Doubt(f"each time point has {count} slices and only the first is measured; choose with --z-slice")
