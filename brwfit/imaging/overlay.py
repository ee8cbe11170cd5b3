"""The photograph with the mask's outline, to check by eye."""

import numpy as np
from PIL import Image

from brwfit.common.arrays import Array
from brwfit.imaging.digitize import Digitized
from brwfit.imaging.raster import fitted_shape, grow, resize

# Orange of the Okabe-Ito palette: told from grey and from blue with every common colour blindness.
OUTLINE = (230, 159, 0)


def overlay(digitized: Digitized, max_side: int = 1200) -> Array:
    """The upright photograph as uint8 RGB, at most `max_side` pixels long, with the colony outlined."""
    height, width = fitted_shape(digitized.mask.shape, max_side)
    pixels = np.array(Image.fromarray(digitized.preview).resize((width, height), Image.Resampling.LANCZOS))
    cover = resize(digitized.mask, (height, width))
    # Drawn just outside the colony, so that thin branches stay visible; those below a pixel are all outline.
    inside = cover >= 0.5
    pixels[(grow(inside, 1) | (cover > 0)) & ~inside] = OUTLINE
    return pixels
