"""An overlay shows the mask's outline on the photograph, so that it can be checked by eye."""

import numpy as np
from PIL import Image, ImageDraw

from brwfit.common.arrays import Array
from brwfit.imaging.digitize import Digitized
from brwfit.imaging.raster import dilate, fitted_shape, resize

# This orange of the Okabe-Ito palette differs from grey and from blue with every common colour blindness.
OUTLINE = (230, 159, 0)
SET_UP = (86, 180, 233)  # The wall and the inocula are drawn in that palette's sky blue.
_MARK = 4  # The dot on an inoculum has a radius of this many pixels.


def overlay(digitized: Digitized, max_side: int = 1200) -> Array:
    """Return the upright photograph as uint8 RGB, at most `max_side` pixels long, with the colony outlined."""
    height, width = fitted_shape(digitized.mask.shape, max_side)
    pixels = np.array(Image.fromarray(digitized.preview).resize((width, height), Image.Resampling.LANCZOS))
    pixels = outlined(pixels, resize(digitized.mask, (height, width)))
    return _with_set_up(pixels, digitized) if digitized.layout else pixels


def outlined(pixels: Array, cover: Array) -> Array:
    """Outline a colony on an RGB image, in place. `cover` is the share of each pixel that the colony covers."""
    # Drawn just outside the colony, so that thin branches stay visible; those below a pixel are all outline.
    inside = cover >= 0.5
    pixels[(dilate(inside, 1) | (cover > 0)) & ~inside] = OUTLINE
    return pixels


def _with_set_up(pixels: Array, digitized: Digitized) -> Array:
    """Draw the wall and the inocula that a model is given."""
    assert digitized.wall is not None
    zoom = pixels.shape[1] / digitized.mask.shape[1]
    center, radius = (digitized.wall.center + 0.5 + 0.5j) * zoom, digitized.wall.radius * zoom
    image = Image.fromarray(pixels)
    circles = [
        (center, radius, None),
        *((center + complex(x, -y) * radius, _MARK, SET_UP) for x, y in digitized.layout),
    ]
    for middle, size, fill in circles:
        corners = (middle.real - size, middle.imag - size, middle.real + size, middle.imag + size)
        ImageDraw.Draw(image).ellipse(corners, fill, SET_UP)
    return np.array(image)
