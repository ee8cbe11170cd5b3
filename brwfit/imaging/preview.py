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
    is_rgb = small.channels == 3 and small.channel_colours is None and channel != "alpha"
    planes = [with_gaps_filled(small.plane(name)) for name in (COLOURS if is_rgb else [channel])]
    darkest = min(plane.values.min() for plane in planes)
    visible = [
        plane.values if plane.missing is None else np.where(plane.missing, darkest, plane.values) for plane in planes
    ]
    shown = np.dstack([shrink(plane, PREVIEW_SIDE) for plane in visible])
    shown = (shown - shown.min()) * (255 / max(float(np.ptp(shown)), 1e-30))
    return np.repeat(shown.round().astype(np.uint8), 3 // len(planes), axis=2)
