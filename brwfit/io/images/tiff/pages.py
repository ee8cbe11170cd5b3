"""TIFF in the layouts that microscopes, scanners and ImageJ write, read a page at a time."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import tifffile
from tifffile import COMPRESSION, EXTRASAMPLE, PHOTOMETRIC

from brwfit.common.arrays import Array
from brwfit.common.errors import InputError
from brwfit.io.images import cautions
from brwfit.io.images.palette import apply_palette
from brwfit.io.images.picture import (
    COLOURS,
    MAX_PIXELS,
    SQUARE_TOLERANCE,
    Picture,
    check_page,
    check_size,
    from_array,
    too_large,
    upright,
)
from brwfit.io.images.tiff.calibration import PixelSize
from brwfit.io.images.tiff.layout import Layout, layout_of, open_tiff
from brwfit.io.images.tiff.recording import Plane, first_plane
from brwfit.io.images.tiff.time_stamps import SET_INTERVAL

ORIENTATION_TAG = 274
TRANSPOSED = (5, 6, 7, 8)  # The orientations that swap rows and columns.
JPEG_COMPRESSIONS = (COMPRESSION.JPEG, COMPRESSION.OJPEG)
ALPHA_SAMPLES = (EXTRASAMPLE.ASSOCALPHA, EXTRASAMPLE.UNASSALPHA)

Channels = tuple[Plane | None, ...]


def read_tiff(path: Path, page: int | None, z_slice: int | None) -> Picture:
    """Read one page with all its channels, by default the first that is no thumbnail. No other plane is loaded."""
    with open_tiff(path) as file:
        layout = layout_of(file, path)
        channels, number = _choose(layout, page or layout.full_size[0], z_slice)
        stack, slices = layout.pages[number - 1]
        tags = _tags(file, first_plane((channels,) if any(channels) else slices))
        picture = _read(file, tags, channels)
    warnings = []
    if page is None and (passed_over := _pages_passed_over(layout, number, z_slice)):
        warnings.append(passed_over)
    if z_slice is None and len(slices) > 1:
        warnings.append(cautions.several_slices(len(slices)))
    picture = replace(picture, pages=len(layout.pages), page=page or number, warnings=tuple(warnings))
    if stack.pixel_size is None:
        return picture
    width, height = stack.pixel_size
    is_transposed = tags.tags.valueof(ORIENTATION_TAG) in TRANSPOSED
    return _with_square_pixels(picture, (height, width) if is_transposed else (width, height))


def read_layout(path: Path) -> Layout:
    """Return the file's pages and positions, from its metadata alone."""
    with open_tiff(path) as file:
        return layout_of(file, path)


def _choose(layout: Layout, number: int, z_slice: int | None) -> tuple[Channels, int]:
    """Return the channels of one slice of the page `number`, and the number of the page that they are in."""
    pages = layout.pages
    channels = pages[0][1][0]
    if len(pages) == 1 and z_slice is None and 1 < number <= len(channels):
        # Saved options may name a channel by its page, as version 0.1 required.
        return channels[number - 1 : number], 1
    check_page(number, len(pages))
    stack, slices = pages[number - 1]
    if z_slice is not None and stack.axis != "T":
        # Without a time axis, the slices are the pages: those of this position, or else of the whole file.
        own = (numbers for numbers, position in layout.positions if position is stack)
        numbers = next(own, range(1, len(pages) + 1))
        check_page(z_slice, len(numbers), "z-slice")
        return pages[numbers[z_slice - 1] - 1][1][0], numbers[z_slice - 1]
    check_page(z_slice or 1, len(slices), "z-slice")
    return slices[(z_slice or 1) - 1], number


def _pages_passed_over(layout: Layout, number: int, z_slice: int | None) -> str | None:
    """Return the warning for a file of which no page was asked for, if it has others."""
    stack = layout.pages[number - 1][0]
    if len(layout.positions) > 1:
        return cautions.several_pages(len(layout.pages), f"pages, of {len(layout.positions)} positions,")
    if len(layout.full_size) == 1 or (z_slice is not None and stack.axis != "T"):
        return None
    if stack.is_timed:
        return cautions.several_pages(len(layout.pages), "time points")
    warning = cautions.several_pages(len(layout.pages), "slices" if stack.axis == "Z" else "pages")
    return f"{warning}, or if they are times, {SET_INTERVAL}"


def _with_square_pixels(picture: Picture, pixel_size: PixelSize) -> Picture:
    """Resample the rows, so that the width of a pixel stays the pixel size, also for a user who gives it."""
    width, height = pixel_size
    if math.isclose(width, height, rel_tol=SQUARE_TOLERANCE):
        return replace(picture, pixel_size=width)
    square = picture.with_rows(max(round(picture.shape[0] * height / width), 1))
    rows, columns = square.shape
    note = (
        f"the pixels are {width:.4g} × {height:.4g} µm, so the image was resampled to {columns} × {rows} "
        f"square pixels of {width:.4g} µm; positions such as --crop count in these"
    )
    return replace(square, pixel_size=width, warnings=(*picture.warnings, note))


def _tags(file: tifffile.TiffFile, plane: Plane) -> Any:
    """Read the TIFF page whose tags describe a plane, without walking through the pages before it."""
    if plane.ifd == file.pages.first.offset:
        return file.pages.first
    file.filehandle.seek(plane.ifd)
    return tifffile.TiffPage(file, index=1)


def _read(file: tifffile.TiffFile, tags: Any, channels: Channels) -> Picture:
    check_size(tags.imagewidth, tags.imagelength)
    if tags.size * len(channels) > 4 * MAX_PIXELS:
        raise too_large(f"a stack of {tags.size * len(channels)} samples")
    if tags.compression not in tifffile.TIFF.DECOMPRESSORS:
        raise InputError("this TIFF's compression cannot be read; save it with LZW or with none")
    orientation = tags.tags.valueof(ORIENTATION_TAG, 1)
    planes = [upright(_read_plane(file, tags, plane), orientation) for plane in channels]
    if len(planes) > 1:
        composite = from_array(np.dstack(planes), has_alpha=False)
        return replace(composite, channel_colours=_channel_colours(file, composite.channels))
    pixels, has_alpha = _as_displayed(planes[0], tags, file.is_imagej or file.pages.first.is_ome)
    picture = from_array(pixels, has_alpha)
    if tags.photometric in (PHOTOMETRIC.PALETTE, PHOTOMETRIC.MINISWHITE):
        return replace(picture, stored=planes[0][..., 0])
    if tags.photometric == PHOTOMETRIC.MINISBLACK and picture.channels > 1:
        return replace(picture, channel_colours=_channel_colours(file, picture.channels))
    return picture


def _read_plane(file: tifffile.TiffFile, tags: Any, plane: Plane | None) -> Array:
    """Read one plane as rows × columns × samples. One that was not taken is black, so channels keep their numbers."""
    if plane is None:
        values = np.zeros(tags.shaped, tags.dtype)
    elif max(map(sum, zip(plane.offsets, plane.byte_counts, strict=True))) > file.filehandle.size:
        raise EOFError
    else:
        own = tags if plane.ifd == tags.offset else _tags(file, plane)
        frame = tifffile.TiffFrame(file, 1, keyframe=own, dataoffsets=plane.offsets, databytecounts=plane.byte_counts)
        values = frame.asarray(maxworkers=1)
    separate, _, rows, columns, interleaved = tags.shaped
    samples = values.reshape(tags.shaped)[:, 0]
    return np.moveaxis(samples, 0, -1).reshape(rows, columns, separate * interleaved)


def _channel_colours(file: tifffile.TiffFile, channels: int) -> tuple[str, ...]:
    """Name the colour in which ImageJ shows each channel: red, green and blue in turn, unless it has a table."""
    tables = np.asarray((file.imagej_metadata or {}).get("LUTs", []))
    if tables.shape != (channels, 3, 256):
        return (*COLOURS, *[""] * channels)[:channels]
    lit = tables[:, :, -1] > 127
    return tuple(COLOURS[int(primaries.argmax())] if primaries.sum() == 1 else "" for primaries in lit)


def _as_displayed(pixels: Array, page: Any, is_scientific: bool) -> tuple[Array, bool]:
    """Convert to grey or RGB in which larger is lighter. Also return whether an alpha channel follows."""
    if pixels.dtype == bool:
        pixels = pixels.astype(np.uint8)
    colours = pixels.shape[2] - len(page.extrasamples)
    has_alpha = len(page.extrasamples) == 1 and (page.extrasamples[0] in ALPHA_SAMPLES or colours == 3)
    if page.photometric in (PHOTOMETRIC.MINISBLACK, PHOTOMETRIC.RGB):
        return pixels, has_alpha
    full = 2**page.bitspersample - 1 if pixels.dtype.kind == "u" else 0
    if page.photometric == PHOTOMETRIC.MINISWHITE:
        shown = ~pixels[..., :1] if pixels.dtype.kind == "i" else full - pixels[..., :1]
    elif page.photometric == PHOTOMETRIC.PALETTE:
        shown = apply_palette(pixels[..., 0], page.colormap.T, is_scientific)
    elif page.photometric == PHOTOMETRIC.SEPARATED and colours >= 4:
        full = full or pixels.max()
        white = (full - pixels[..., 3:4]) / np.float32(full)
        shown = np.multiply(full - pixels[..., :3], white, dtype=np.float32)
    elif page.photometric == PHOTOMETRIC.YCBCR and page.compression in JPEG_COMPRESSIONS:
        shown = pixels[..., :3]  # The JPEG decoder has made RGB of it.
    else:
        shown = pixels[..., :1]  # Lab and YCbCr keep lightness first.
    return (np.dstack([shown, pixels[..., -1]]) if has_alpha else shown), has_alpha
