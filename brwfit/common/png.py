"""Arrays to image files."""

import io
from pathlib import Path

import numpy as np
from PIL import Image

from brwfit.common.arrays import Array, Mask


def png_bytes(pixels: Array) -> bytes:
    """A boolean array becomes 8-bit white on black, which every program reads alike."""
    buffer = io.BytesIO()
    Image.fromarray(pixels * np.uint8(255) if pixels.dtype == bool else pixels).save(buffer, "PNG")
    return buffer.getvalue()


def jpeg_bytes(pixels: Array) -> bytes:
    buffer = io.BytesIO()
    Image.fromarray(pixels).save(buffer, "JPEG", quality=85, subsampling=0)
    return buffer.getvalue()


def read_own_mask(path: Path) -> Mask:
    """A mask that `png_bytes` wrote."""
    with Image.open(path) as image:
        return np.asarray(image) > 0
