"""A preview is a small copy of a picture that any screen can show. Overlays are drawn on it."""

import numpy as np

from brwfit.common.arrays import Array
from brwfit.imaging.no_data import with_gaps_filled
from brwfit.imaging.raster import shrink
from brwfit.io.images.picture import COLOURS, Picture

PREVIEW_SIDE = 1600  # A preview is at most this many pixels long.


def preview_of(picture: Picture, channel: str) -> Array:
    """Make a small 8-bit RGB copy, stretched over the data's own range so that 12-bit and float images show."""
    small = picture.sample(2 * PREVIEW_SIDE)
    is_rgb = small.is_rgb and channel != "alpha"
    planes = [with_gaps_filled(small.plane(name)) for name in (COLOURS if is_rgb else [channel])]
    darkest = min(plane.values.min() for plane in planes)
    visible = [
        plane.values if plane.missing is None else np.where(plane.missing, darkest, plane.values) for plane in planes
    ]
    shown = np.dstack([shrink(plane, PREVIEW_SIDE) for plane in visible])
    return np.repeat(stretched(shown), 3 // len(planes), axis=2)


def stretched(pixels: Array) -> Array:
    """Return 8-bit pixels that run from black at the least value to white at the greatest."""
    gain = 255 / max(float(np.ptp(pixels)), 1e-30)
    return ((pixels - pixels.min()) * gain).round().astype(np.uint8)
