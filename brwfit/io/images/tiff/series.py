"""The stacks of a TIFF that stands by itself: ImageJ's, another that tifffile knows, or plain pages."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from tifffile import TiffFile

from brwfit.common.errors import InputError
from brwfit.io.images.tiff.calibration import MICROMETRES, SECONDS, PixelSize, quantity, tagged_pixel_size
from brwfit.io.images.tiff.recording import Plane, Planes, Stack, stack_of, with_slices_as_times
from brwfit.io.images.tiff.time_stamps import Clock

# tifffile's names for series of pages that no metadata describes.
PLAIN_KINDS = ("generic", "uniform")
CHANNEL_AXES = "CSE"  # tifffile's codes for the axes that count as channels.


def series_stacks(file: TiffFile) -> list[Stack]:
    """Return the stacks of every series in turn. The levels of a pyramid are not among them."""
    imagej = file.imagej_metadata or {}
    if stopped := _stopped_early(file, imagej):
        return [stopped]
    if file.series[0].kind in PLAIN_KINDS:
        return [_plain_stack(file, imagej)]
    stacks = [stack for series in file.series for stack in _stacks(series, imagej)]
    return [replace(stack, name=f"position {n}") if stack.is_timed else stack for n, stack in enumerate(stacks, 1)]


def _stopped_early(file: TiffFile, imagej: dict[str, Any]) -> Stack | None:
    """Read an ImageJ time-lapse that was closed in good order with fewer planes than its header announces."""
    frames, slices, channels = (imagej.get(axis, 1) for axis in ("frames", "slices", "channels"))
    if file.pages.first.samplesperpixel == channels:
        channels = 1
    if frames == 1 or not 1 < len(file.pages) < frames * slices * channels or imagej.get("order", "czt") != "czt":
        return None
    file.filehandle.seek(file.pages.next_page_offset or 0)
    if file.filehandle.read(file.tiff.offsetsize) != bytes(file.tiff.offsetsize):
        raise EOFError  # The last page points to a further one.
    places = np.ndindex(frames, slices, channels)
    planes = {(t, z, c): Plane.of(page) for page, (t, z, c) in zip(file.pages, places, strict=False)}
    return stack_of(planes, frames, _clock(imagej), "", tagged_pixel_size(file.pages.first, imagej))


def _plain_stack(file: TiffFile, imagej: dict[str, Any]) -> Stack:
    stored = [page.aspage() for page in file.pages]
    if imagej.get("images", 1) > len(stored):
        raise EOFError  # A stack that was cut short.
    if all(page.is_reduced for page in stored):  # The image itself may hang below its thumbnail.
        stored += [series.keyframe for series in file.series if not series.keyframe.is_reduced]
    largest = max(stored, key=lambda page: page.size)
    pages = tuple(((Plane.of(page),),) for page in stored)
    return Stack(pages, "", tuple(range(len(pages))), pixel_size=tagged_pixel_size(largest, imagej))


def _stacks(series: Any, imagej: dict[str, Any]) -> list[Stack]:
    """Split a series along the axes that are not time, depth or channel. Without time, these count as slices."""
    count = series.size // series.keyframe.size
    depth = next(depth for depth in range(series.ndim) if math.prod(series.shape[:depth]) == count)
    axes, shape = series.axes[:depth], series.shape[:depth]
    if "Y" in axes or "X" in axes:
        raise InputError(f"its axes, {series.axes}, are stored in an order that cannot be read; save it from ImageJ")
    others = "".join(axis for axis in axes if axis not in "TZ" + CHANNEL_AXES)
    roles = (others, "T", "Z", CHANNEL_AXES) if "T" in axes else ("", "", others + "Z", CHANNEL_AXES)
    groups = [[index for index, axis in enumerate(axes) if axis in role] for role in roles]
    numbers = np.arange(count).reshape(shape).transpose([index for group in groups for index in group])
    numbers = numbers.reshape([math.prod(shape[index] for index in group) for group in groups])

    pixel_size = tagged_pixel_size(series.keyframe, imagej)
    stacks = []
    for position in numbers:
        found = {place: _plane(series, int(number)) for place, number in np.ndenumerate(position)}
        planes: Planes = {(t, z, c): plane for (t, z, c), plane in found.items() if plane is not None}
        if not planes:
            continue
        stack = stack_of(planes, len(position), _clock(imagej), "", pixel_size)
        if stack.axis == "Z" and "Z" not in axes:
            stack = replace(stack, axis="")
        stacks.append(stack if _has_depth(imagej, pixel_size) else with_slices_as_times(stack, _clock(imagej)))
    return stacks


def _plane(series: Any, number: int) -> Plane | None:
    if series.is_truncated:
        # ImageJ describes only the first plane of a stack over 4 GB; the others follow it.
        size = series.keyframe.nbytes
        return replace(Plane.of(series.keyframe), offsets=(series.dataoffset + number * size,), byte_counts=(size,))
    try:
        page = series[number]
    except IndexError:
        raise EOFError from None
    return None if page is None else Plane.of(page)


def _clock(imagej: dict[str, Any]) -> Clock:
    return Clock(interval=quantity(imagej.get("finterval"), imagej.get("tunit", "s"), SECONDS))


def _has_depth(imagej: dict[str, Any], pixel_size: PixelSize | None) -> bool:
    """Return whether someone set the slices' spacing. ImageJ leaves it at 1, and Set Scale at the pixel's width."""
    spacing = imagej.get("spacing", 1)
    depth = quantity(spacing, imagej.get("zunit", imagej.get("unit", "")), MICROMETRES)
    is_width = bool(depth and pixel_size and math.isclose(depth, pixel_size[0], rel_tol=1e-3))
    return spacing not in (0, 1) and not is_width
