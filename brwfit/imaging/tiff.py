"""TIFF in the layouts that microscopes, scanners and ImageJ write."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import tifffile
from tifffile import COMPRESSION, EXTRASAMPLE, PHOTOMETRIC

from brwfit.common.arrays import Array
from brwfit.common.errors import InputError
from brwfit.imaging.picture import MAX_PIXELS, Picture, check_page, check_size, from_array, too_large, upright

ORIENTATION_TAG = 274
JPEG_COMPRESSIONS = (COMPRESSION.JPEG, COMPRESSION.OJPEG)
ALPHA_SAMPLES = (EXTRASAMPLE.ASSOCALPHA, EXTRASAMPLE.UNASSALPHA)


def read_tiff(path: Path, number: int) -> Picture:
    with tifffile.TiffFile(path) as file:
        every_page: list[Any] = list(file.pages)
        # Thumbnails and the levels of a pyramid are not pages to the user.
        pages = [page for page in every_page if not page.is_reduced] or every_page
        if not pages:
            raise EOFError
        check_page(number, len(pages))
        page = pages[number - 1]
        check_size(page.imagewidth, page.imagelength)
        if page.size > 4 * MAX_PIXELS:
            raise too_large(f"a stack of {page.size} samples")
        ends = map(sum, zip(page.dataoffsets, page.databytecounts, strict=True))
        if max(ends) > file.filehandle.size:
            raise EOFError
        if page.compression not in tifffile.TIFF.DECOMPRESSORS:
            raise InputError("this TIFF's compression cannot be read; save it with LZW or with none")
        planes, _, rows, columns, samples = page.shaped
        stored = page.asarray(maxworkers=1).reshape(page.shaped)[:, 0]
        pixels = np.moveaxis(stored, 0, -1).reshape(rows, columns, planes * samples)
        pixels, has_alpha = _as_displayed(pixels, page)
        orientation = page.tags.valueof(ORIENTATION_TAG, 1)
    return replace(from_array(upright(pixels, orientation), has_alpha), pages=len(pages))


def _as_displayed(pixels: Array, page: Any) -> tuple[Array, bool]:
    """Grey or RGB in which larger is lighter, and whether an alpha channel follows."""
    if pixels.dtype == bool:
        pixels = pixels.astype(np.uint8)
    colours = pixels.shape[2] - len(page.extrasamples)
    has_alpha = len(page.extrasamples) == 1 and (page.extrasamples[0] in ALPHA_SAMPLES or colours == 3)
    if page.photometric in (PHOTOMETRIC.MINISBLACK, PHOTOMETRIC.RGB):
        return pixels, has_alpha
    full = 2**page.bitspersample - 1 if pixels.dtype.kind == "u" else pixels.max()
    if page.photometric == PHOTOMETRIC.MINISWHITE:
        shown = full - pixels[..., :1]
    elif page.photometric == PHOTOMETRIC.PALETTE:
        shown = page.colormap.T[pixels[..., 0]]
    elif page.photometric == PHOTOMETRIC.SEPARATED and colours >= 4:
        shown = np.multiply(full - pixels[..., :3], (full - pixels[..., 3:4]) / np.float32(full), dtype="f4")
    elif page.photometric == PHOTOMETRIC.YCBCR and page.compression in JPEG_COMPRESSIONS:
        shown = pixels[..., :3]  # The JPEG decoder has made RGB of it.
    else:
        shown = pixels[..., :1]  # Lab and YCbCr keep lightness first.
    return (np.dstack([shown, pixels[..., -1]]) if has_alpha else shown), has_alpha
