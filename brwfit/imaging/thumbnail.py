"""A thumbnail is a small square of a photograph round its dish. It knows its scale, so that plates can be compared."""

import base64
import io

import numpy as np
from PIL import Image

from brwfit.common.arrays import Array
from brwfit.common.png import jpeg_bytes
from brwfit.common.settings import Settings
from brwfit.imaging.digitize import Digitized
from brwfit.imaging.overlay import outlined
from brwfit.imaging.raster import bounds, dilate

THUMBNAIL_SIDE = 360
_MARGIN = 1.04  # The square is this many times as wide as what it must show.


class Thumbnail(Settings):
    """A thumbnail is plain values, so that JSON can store it.

    Attributes
    ----------
    jpeg : str
        The picture, in Base64.
    span : float
        Its side, in pixels of the photograph.
    pixel_size : float or None
        The micrometres in one of those.
    """

    jpeg: str
    span: float
    pixel_size: float | None = None

    @classmethod
    def of(cls, digitized: Digitized, outline: bool = True, side: int = THUMBNAIL_SIDE) -> "Thumbnail":
        """Cut out the dish, or else the whole crop, with or without the colony's outline."""
        center, span = _view(digitized)
        corner = center - span / 2 * (1 + 1j)
        zoom = digitized.preview.shape[1] / digitized.mask.shape[1]
        pixels = np.array(_square(Image.fromarray(digitized.preview), corner * zoom, span * zoom, side))
        if outline:
            cover = _square(Image.fromarray(digitized.mask).convert("L"), corner, span, side, Image.Resampling.BOX)
            share = np.asarray(cover) / 255
            pixels[dilate(share >= 0.5, 2) & (share < 0.5)] //= 4  # A dark edge sets the orange off from amber agar.
            pixels = outlined(pixels, share)
        jpeg = base64.b64encode(jpeg_bytes(pixels)).decode()
        return cls(jpeg=jpeg, span=span, pixel_size=digitized.options.pixel_size)

    @property
    def pixels(self) -> Array:
        return np.array(Image.open(io.BytesIO(base64.b64decode(self.jpeg)), formats=["JPEG"]))


def _view(digitized: Digitized) -> tuple[complex, float]:
    """Return the centre and the side of a square that holds the colony, and its dish or else the crop."""
    rows, columns = bounds(digitized.mask)
    corners = [complex(columns.start, rows.start), complex(columns.stop, rows.stop)]
    if rim := digitized.rim:
        corners += [rim.center + sign * _MARGIN * rim.reach * (1 + 1j) for sign in (-1, 1)]
    else:
        rows, columns = digitized.options.crop_box(digitized.mask.shape)
        corners += [complex(columns.start, rows.start), complex(columns.stop, rows.stop)]
    xs, ys = np.real(corners), np.imag(corners)
    return complex(xs.min() + xs.max(), ys.min() + ys.max()) / 2, float(max(np.ptp(xs), np.ptp(ys)))


def _square(
    image: Image.Image, corner: complex, span: float, side: int, method: Image.Resampling = Image.Resampling.LANCZOS
) -> Image.Image:
    """Resample a square of an image, which is black where it overhangs."""
    left, top = int(np.floor(corner.real)), int(np.floor(corner.imag))
    x, y = corner.real - left, corner.imag - top
    whole_pixels = image.crop((left, top, left + int(span) + 2, top + int(span) + 2))
    return whole_pixels.resize((side, side), method, (x, y, x + span, y + span))
