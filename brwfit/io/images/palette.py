"""What a palette is: the colours of a photograph, or only a table for displaying grey data."""

import numpy as np
from PIL import Image

from brwfit.common.arrays import Array, sample
from brwfit.io.images.picture import LUMA

SAMPLE_SIDE = 500  # Pixels along the longer side of the sample by which a palette is judged.
# A table's colours lie on a curve if its usual second difference is at most this many levels out of 255.
GREATEST_BEND = 2
FEWEST_ENTRIES_OF_A_CURVE = 16
# The quantile of the second differences that counts as usual, since a table may have a few corners.
USUAL_BEND = 0.8


def apply_palette(indices: Array, palette: Array, is_scientific: bool = False) -> Array:
    """Return the pixels to measure: the palette's colours, or the stored values if it is a display table.

    Under a table that runs from light to dark the values are reversed, which loses nothing, so that
    "light" and "dark" mean what the user sees.

    Parameters
    ----------
    indices : (rows, columns) array of int
    palette : (entries, 3) array of uint8 or uint16
    is_scientific : bool
        Whether ImageJ or a microscope wrote the file. Their grey tables may clip or bend the data.

    Returns
    -------
    (rows, columns, 1 or 3) array
    """
    small = sample(indices, SAMPLE_SIDE)
    colours = palette * (255 / max(255, int(palette.max())))
    used = colours[int(small.min()) : int(small.max()) + 1]
    # A short palette is padded with black.
    length = max(int(small.max()) + 1, len(np.trim_zeros(colours.sum(axis=1), "b")))
    steps = np.diff(colours[:length] @ LUMA)
    is_ramp = bool((steps >= 0).all() or (steps <= 0).all())
    if is_ramp and not is_scientific:
        return palette[indices]
    if not (is_ramp or _is_curve(used) or _roughness(small[..., None]) <= _roughness(colours[small])):
        return palette[indices]
    is_inverting = is_ramp and steps.sum() < 0
    return (len(palette) - 1 - indices if is_inverting else indices)[..., None]


def _is_curve(colours: Array) -> bool:
    """Return whether successive entries change smoothly, as those of a quantized photograph do not."""
    if len(colours) < FEWEST_ENTRIES_OF_A_CURVE:
        return False
    bends = np.abs(np.diff(colours, 2, axis=0)).max(axis=1)
    return bool(np.quantile(bends, USUAL_BEND) <= GREATEST_BEND)


def _roughness(pixels: Array) -> float:
    """Return the mean squared step between neighbours over the variance. It is small for a picture, 2 for noise."""
    values = pixels.astype(np.float32)
    steps = np.square(np.diff(values, axis=1)).sum() / values[..., 0].size
    return float(steps / max(values.var(axis=(0, 1)).sum(), 1e-9))


def pixels_of(image: Image.Image) -> Array:
    """Return the values that a Pillow image shows, with any palette applied and any transparency as a last channel."""
    if image.mode.startswith(("I", "F")):
        return np.asarray(image)
    if image.mode == "P" and not image.has_transparency_data:
        palette = np.zeros((256, 3), np.uint8)
        entries = np.reshape(image.getpalette() or [], (-1, 3))
        palette[: len(entries)] = entries
        return apply_palette(np.asarray(image), palette)
    mode = "L" if image.mode in ("1", "L", "LA") else "RGB"
    if image.has_transparency_data:
        mode += "A"
    return np.asarray(image if image.mode == mode else image.convert(mode))
