"""Where the planes of a TIFF lie, by position, time, slice and channel. Every kind of metadata is read into this."""

from collections import Counter
from dataclasses import dataclass, replace
from typing import Any

from brwfit.io.images.tiff.calibration import PixelSize
from brwfit.io.images.tiff.time_stamps import HOUR, Clock

# Seconds. A microscope steps through a z-stack faster than this.
SLOWEST_SLICE = 60
SLICES_ARE_TIMES = (
    "the file's slices are taken as time points, since it says how long apart they are; "
    "if they are depths, choose one with --z-slice"
)


@dataclass(frozen=True, slots=True)
class Plane:
    """One stored plane. It holds no open file, so it can be kept between readings.

    Attributes
    ----------
    ifd : int
        The offset of the image file directory whose tags describe the pixels.
    offsets, byte_counts : tuple of int
        The places and sizes of its strips or tiles in the file, in bytes.
    side : int
        The longer side, in pixels.
    samples : int
        The number of samples in a pixel, such as 3 for RGB.
    is_reduced : bool
        Whether it is marked as a thumbnail.
    """

    ifd: int
    offsets: tuple[int, ...]
    byte_counts: tuple[int, ...]
    side: int
    samples: int
    is_reduced: bool

    @classmethod
    def of(cls, page: Any) -> "Plane":
        """Locate one of tifffile's pages or frames."""
        tags = page.keyframe
        side = int(max(tags.imagewidth, tags.imagelength))
        offsets, byte_counts = tuple(page.dataoffsets), tuple(page.databytecounts)
        return cls(tags.offset, offsets, byte_counts, side, tags.samplesperpixel, tags.is_reduced)


# What the `page` option picks, as slices × channels. None is a plane that was not taken.
Page = tuple[tuple[Plane | None, ...], ...]
# Planes by their indices of time, slice and channel.
Planes = dict[tuple[int, int, int], Plane]


@dataclass(frozen=True)
class Stack:
    """The pages that one file holds of one stage position, or of one series of images.

    Attributes
    ----------
    pages : tuple of Page
        The time points, or the slices if there is no time axis.
    axis : {"T", "Z", ""}
        Whether the file calls the pages time points, slices or neither.
    indices : tuple of int
        The place of each page along that axis in the whole recording, from 0.
    name : str
        The stage position's name; "" for a series that is no position.
    pixel_size : (float, float) or None
        A pixel's width and height, in micrometres.
    times_h : tuple of float or None
        The time of each page, in hours since the recording began.
    time_warnings : tuple of str
        What is doubtful in `times_h`.
    length : int
        How many time points the whole recording has, or was planned to have.
    """

    pages: tuple[Page, ...]
    axis: str
    indices: tuple[int, ...]
    name: str = ""
    pixel_size: PixelSize | None = None
    times_h: tuple[float, ...] | None = None
    time_warnings: tuple[str, ...] = ()
    length: int = 1

    @property
    def is_timed(self) -> bool:
        """Whether the pages are time points, even if their times are unknown."""
        return self.axis == "T" or self.times_h is not None


def first_plane(page: Page) -> Plane:
    """Return the first of a page's planes that was taken."""
    return next(plane for channels in page for plane in channels if plane is not None)


def stack_of(planes: Planes, length: int, clock: Clock, name: str, pixel_size: PixelSize | None) -> Stack:
    """Arrange the planes that a file holds of a recording of `length` time points."""
    slices = sorted({z for _, z, _ in planes})
    channels = sorted({c for _, _, c in planes})
    length = max(length, 1 + max(t for t, _, _ in planes))
    if length == 1:
        slice_pages = tuple((tuple(planes.get((0, z, c)) for c in channels),) for z in slices)
        return Stack(slice_pages, "Z" if len(slices) > 1 else "", tuple(slices), name, pixel_size)
    times = _complete_times(planes)
    pages = tuple(tuple(tuple(planes.get((t, z, c)) for c in channels) for z in slices) for t in times)
    times_h, warnings = clock.hours(times)
    return Stack(pages, "T", tuple(times), name, pixel_size, times_h, warnings, length)


def with_slices_as_times(stack: Stack, clock: Clock) -> Stack:
    """Time the slices of a stack by `clock`, if they are too far apart in time to be depths."""
    if stack.is_timed or len(stack.pages) == 1:
        return stack
    times_h, warnings = clock.hours(stack.indices)
    if times_h is None or round((times_h[-1] - times_h[0]) * HOUR / (len(times_h) - 1)) < SLOWEST_SLICE:
        return stack
    return replace(stack, times_h=times_h, time_warnings=(SLICES_ARE_TIMES, *warnings))


def _complete_times(planes: Planes) -> list[int]:
    """Leave out a time point in which the run or the file ended. A channel that is taken only now and then stays."""
    times = sorted({t for t, _, _ in planes})
    counts = Counter((z, c) for _, z, c in planes)
    regular = [place for place, count in counts.items() if count >= len(times) - 1]
    return [t for t in times if all((t, z, c) in planes for z, c in regular)] or times
