"""TIFF in the layouts that microscopes, scanners and ImageJ write, read by its series and axes."""

import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import tifffile
from tifffile import COMPRESSION, EXTRASAMPLE, PHOTOMETRIC

from brwfit.common.arrays import Array
from brwfit.common.errors import InputError
from brwfit.imaging import calibration, cautions
from brwfit.imaging.palette import apply_palette
from brwfit.imaging.picture import (
    COLOURS,
    MAX_PIXELS,
    Picture,
    check_page,
    check_size,
    from_array,
    too_large,
    upright,
)

ORIENTATION_TAG = 274
JPEG_COMPRESSIONS = (COMPRESSION.JPEG, COMPRESSION.OJPEG)
ALPHA_SAMPLES = (EXTRASAMPLE.ASSOCALPHA, EXTRASAMPLE.UNASSALPHA)
RAW_PHOTOMETRICS = (PHOTOMETRIC.CFA, PHOTOMETRIC.LINEAR_RAW)
# tifffile's names for series of pages that no metadata describes.
PLAIN_KINDS = ("generic", "uniform")
# A page whose longer side is at most this share of the largest page's is a thumbnail.
THUMBNAIL = 0.5
# Pixels whose sides differ by more than this share are not square.
SQUARE_TOLERANCE = 0.01
RAW_FILE = "this is a camera's raw file; develop it, and export it as TIFF or JPEG"


@dataclass(frozen=True)
class _Page:
    """What the `page` option picks: one time point of a series, or one of its planes if it has no time axis.

    `planes` is a (slices, channels) array of positions in `series`. `stored` is set for a plain page, which is
    read by itself.
    """

    series: Any
    planes: Array
    stored: Any = None

    @property
    def tags(self) -> Any:
        """The TIFF page whose tags describe the pixels."""
        return self.series.keyframe if self.stored is None else self.stored

    @property
    def side(self) -> int:
        return int(max(self.tags.imagewidth, self.tags.imagelength))


def read_tiff(path: Path, page: int | None, z_slice: int | None) -> Picture:
    """One page with all its channels; by default the first that is no thumbnail. No other plane is loaded."""
    with tifffile.TiffFile(path) as file:
        pages = _pages(file)
        full_size = _full_size(pages)
        chosen, number = _choose(pages, page or full_size[0], z_slice)
        picture = _read(file, chosen)
        warnings = []
        if page is None and len(full_size) > 1 and not _slices_are_pages(pages, z_slice):
            warnings.append(cautions.several_pages(len(pages), _page_noun(chosen.series)))
        if z_slice is None and len(pages[number - 1].planes) > 1:
            warnings.append(cautions.several_slices(len(pages[number - 1].planes)))
        width, height = calibration.pixel_size(file, chosen.series) or (None, None)
    if width and height and not math.isclose(width, height, rel_tol=SQUARE_TOLERANCE):
        warnings.append(cautions.oblong_pixels(width, height))
        width = None
    return replace(picture, pages=len(pages), page=page or number, pixel_size=width, warnings=tuple(warnings))


def read_time_axis(path: Path) -> tuple[range, tuple[float, ...] | None] | None:
    """The pages that are the time points of the file's main series, and their times in hours."""
    with tifffile.TiffFile(path) as file:
        pages = _pages(file)
        first = _full_size(pages)[0]
        series = pages[first - 1].series
        if "T" not in series.axes:
            return None
        count = series.shape[series.axes.index("T")]
        return range(first, first + count), calibration.times_in_hours(file, series, count)


def _pages(file: tifffile.TiffFile) -> list[_Page]:
    """The pages of every series in turn. Marked thumbnails and the levels of a pyramid are not among them."""
    if not file.series:
        raise EOFError
    is_canon_raw = file.filehandle.seek(8) and file.filehandle.read(3) == b"CR\x02"
    if file.is_dng or is_canon_raw or any(series.keyframe.photometric in RAW_PHOTOMETRICS for series in file.series):
        raise InputError(RAW_FILE)
    if file.series[0].kind in PLAIN_KINDS:
        pages = _plain_pages(file)
    else:
        pages = [_Page(series, planes) for series in file.series for planes in _plane_numbers(series)]
    return [page for page in pages if not page.tags.is_reduced] or pages


def _plain_pages(file: tifffile.TiffFile) -> list[_Page]:
    stored = [page.aspage() for page in file.pages]
    if (file.imagej_metadata or {}).get("images", 1) > len(stored):
        raise EOFError  # A stack that was cut short.
    if all(page.is_reduced for page in stored):  # The image itself may hang below its thumbnail.
        stored += [series.keyframe for series in file.series if not series.keyframe.is_reduced]
    return [_Page(file.series[0], np.zeros((1, 1), int), page) for page in stored]


def _plane_numbers(series: Any) -> Array:
    """The position of each stored plane in `series`, as a (pages, slices, channels) array."""
    count = series.size // series.keyframe.size
    depth = next(depth for depth in range(series.ndim) if math.prod(series.shape[:depth]) == count)
    axes, shape = series.axes[:depth], series.shape[:depth]
    if "Y" in axes or "X" in axes:
        raise InputError(f"its axes, {series.axes}, are stored in an order that cannot be read; save it from ImageJ")
    # Without a time axis, the slices are the pages.
    slice_axes = [index for index, name in enumerate(axes) if name == "Z" and "T" in axes]
    channel_axes = [index for index, name in enumerate(axes) if name in "CSE"]
    page_axes = sorted(set(range(depth)) - {*slice_axes, *channel_axes}, key=lambda index: (axes[index] == "T", index))
    numbers = np.arange(count).reshape(shape).transpose(page_axes + slice_axes + channel_axes)
    slices, channels = (math.prod(shape[index] for index in group) for group in (slice_axes, channel_axes))
    return numbers.reshape(-1, slices, channels)


def _full_size(pages: list[_Page]) -> list[int]:
    """The numbers, from 1, of the pages that are no thumbnails."""
    largest = max(page.side for page in pages)
    return [number for number, page in enumerate(pages, 1) if page.side > THUMBNAIL * largest]


def _slices_are_pages(pages: list[_Page], z_slice: int | None) -> bool:
    """Whether `z_slice` is given for a stack that has only one axis to choose from."""
    return z_slice is not None and all("T" not in page.series.axes for page in pages)


def _choose(pages: list[_Page], number: int, z_slice: int | None) -> tuple[_Page, int]:
    """The page cut down to one slice, and its number."""
    if z_slice is not None and _slices_are_pages(pages, z_slice):
        check_page(z_slice, len(pages), "z-slice")
        return pages[z_slice - 1], z_slice
    first = pages[0]
    if len(pages) == 1 and 1 < number <= first.planes.size:
        # Saved options may name a channel by its page, as version 0.1 required.
        return replace(first, planes=first.planes[:, number - 1 : number]), 1
    check_page(number, len(pages))
    page = pages[number - 1]
    check_page(z_slice or 1, len(page.planes), "z-slice")
    return replace(page, planes=page.planes[[(z_slice or 1) - 1]]), number


def _page_noun(series: Any) -> str:
    return "time points" if "T" in series.axes else "slices" if "Z" in series.axes else "pages"


def _read(file: tifffile.TiffFile, page: _Page) -> Picture:
    tags, numbers = page.tags, page.planes[0].tolist()
    check_size(tags.imagewidth, tags.imagelength)
    if tags.size * len(numbers) > 4 * MAX_PIXELS:
        raise too_large(f"a stack of {tags.size * len(numbers)} samples")
    if tags.compression not in tifffile.TIFF.DECOMPRESSORS:
        raise InputError("this TIFF's compression cannot be read; save it with LZW or with none")
    orientation = tags.tags.valueof(ORIENTATION_TAG, 1)
    planes = [upright(_read_plane(file, page, number), orientation) for number in numbers]
    if len(planes) > 1:
        channels = from_array(np.dstack(planes), has_alpha=False)
        return replace(channels, channel_colours=_channel_colours(file, channels.channels))
    pixels, has_alpha = _as_displayed(planes[0], tags, file.is_imagej or file.is_ome)
    picture = from_array(pixels, has_alpha)
    if tags.photometric in (PHOTOMETRIC.PALETTE, PHOTOMETRIC.MINISWHITE):
        return replace(picture, stored=planes[0][..., 0])
    if tags.photometric == PHOTOMETRIC.MINISBLACK and picture.channels > 1:
        return replace(picture, channel_colours=_channel_colours(file, picture.channels))
    return picture


def _read_plane(file: tifffile.TiffFile, page: _Page, number: int) -> Array:
    """One stored plane, as rows × columns × samples."""
    tags, series = page.tags, page.series
    if page.stored is None and series.is_truncated:
        # ImageJ describes only the first plane of a stack over 4 GB; the others follow it.
        start = series.dataoffset + number * tags.nbytes
        if start + tags.nbytes > file.filehandle.size:
            raise EOFError
        values = file.filehandle.read_array(file.byteorder + series.dtype.char, tags.size, start)
    else:
        stored = series[number] if page.stored is None else page.stored
        if stored is None:
            raise InputError("this plane is in another file, which is missing; keep a recording's files together")
        if max(map(sum, zip(stored.dataoffsets, stored.databytecounts, strict=True))) > stored.parent.filehandle.size:
            raise EOFError
        values = stored.asarray(maxworkers=1)
    separate, _, rows, columns, interleaved = tags.shaped
    samples = values.reshape(tags.shaped)[:, 0]
    return np.moveaxis(samples, 0, -1).reshape(rows, columns, separate * interleaved)


def _channel_colours(file: tifffile.TiffFile, channels: int) -> tuple[str, ...]:
    """The colour in which ImageJ shows each channel: red, green and blue in turn, unless it has a table."""
    tables = np.asarray((file.imagej_metadata or {}).get("LUTs", []))
    if tables.shape != (channels, 3, 256):
        return (*COLOURS, *[""] * channels)[:channels]
    lit = tables[:, :, -1] > 127
    return tuple(COLOURS[int(primaries.argmax())] if primaries.sum() == 1 else "" for primaries in lit)


def _as_displayed(pixels: Array, page: Any, is_scientific: bool) -> tuple[Array, bool]:
    """Grey or RGB in which larger is lighter, and whether an alpha channel follows."""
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
