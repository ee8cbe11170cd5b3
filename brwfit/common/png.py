"""Encoding arrays as PNG or JPEG, and reading back the masks that brwfit wrote."""

import io
from pathlib import Path

import numpy as np
from PIL import Image

from brwfit.common.arrays import Array, Mask


def png_bytes(pixels: Array) -> bytes:
    """Encode an image as PNG. A boolean array becomes 8-bit white on black, which every program reads alike."""
    buffer = io.BytesIO()
    Image.fromarray(pixels * np.uint8(255) if pixels.dtype == bool else pixels).save(buffer, "PNG")
    return buffer.getvalue()


def jpeg_bytes(pixels: Array) -> bytes:
    """Encode an 8-bit image as JPEG, with colour at full resolution."""
    buffer = io.BytesIO()
    Image.fromarray(pixels).save(buffer, "JPEG", quality=85, subsampling=0)
    return buffer.getvalue()


def read_own_mask(path: Path) -> Mask:
    """Read a mask that `png_bytes` wrote."""
    with Image.open(path) as image:
        return np.asarray(image) > 0


def is_own_mask(path: Path) -> bool:
    """Return whether `png_bytes` could have written this file from a mask: 8-bit, black and white, no metadata."""
    try:
        with Image.open(path, formats=["PNG"]) as image:
            return image.mode == "L" and not image.info and not any(image.histogram()[1:255])
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError):
        return False
