"""From a file or an array to the mask of one colony."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from skimage.filters import threshold_otsu

from brwfit.common.arrays import Array, Mask
from brwfit.common.errors import InputError
from brwfit.imaging.binary import light_pixels, shape_of
from brwfit.imaging.options import DigitizeOptions, options_for
from brwfit.imaging.picture import from_array
from brwfit.imaging.raster import border, pieces, shrink
from brwfit.imaging.reading import read_picture


@dataclass(frozen=True)
class Digitized:
    mask: Mask
    options: DigitizeOptions
    warnings: tuple[str, ...]
    synthetic: bool
    preview: Array = field(repr=False)


def digitize(source: str | Path | np.ndarray, options: DigitizeOptions | None = None) -> Digitized:
    is_array = isinstance(source, np.ndarray)
    options = (options or DigitizeOptions()) if is_array else options_for(source, options)
    try:
        picture = from_array(source) if is_array else read_picture(Path(source), options.page or 1)
        plane = picture.plane(options.channel or "gray")
        light = light_pixels(plane)
        if light is not None:
            mask = shape_of(light, options.polarity)[0]
        else:
            light = plane > threshold_otsu(plane)
            labels, areas = pieces(light if border(light).mean() < 0.5 else ~light)
            mask = labels == (labels[plane.shape[0] // 2, plane.shape[1] // 2] or areas.argmax())
        if not mask.any():
            raise InputError("no colony found; give --crop or --threshold")
    except InputError as error:
        raise InputError(f"{'the array' if is_array else source}: {error}") from None
    small = shrink(plane, 1600)
    preview = np.dstack([(255 * (small - small.min()) / np.ptp(small)).astype(np.uint8)] * 3)
    return Digitized(mask, options, (), picture.synthetic, preview)
