"""From a file or an array to the mask of one colony."""

from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from brwfit.common.arrays import Array, Mask
from brwfit.common.errors import InputError
from brwfit.imaging import cautions
from brwfit.imaging.binary import is_noise, light_pixels, separate_shapes, shape_of
from brwfit.imaging.options import DigitizeOptions, Polarity, options_for
from brwfit.imaging.picture import COLOURS, Box, Picture, check_page, from_array
from brwfit.imaging.raster import border, sample, shrink, without_outliers
from brwfit.imaging.reading import read_picture
from brwfit.imaging.segment import Segmentation, segment
from brwfit.imaging.transparency import alpha_is_the_shape, opaque_pixels, without_hidden

PREVIEW_SIDE = 1600
# One colour replaces grey only where it shows the colony this many times more clearly.
CLEARER = 1.5
COMPARISON_SIDE = 800
NO_COLONY = "no colony found; if there is one, point to it with --center or --crop, or give --threshold or --mask"


@dataclass(frozen=True)
class Digitized:
    """`mask` has the whole upright image's size. `options` include the channel, page and polarity used."""

    mask: Mask = field(repr=False)
    options: DigitizeOptions
    warnings: tuple[str, ...]
    synthetic: bool
    preview: Array = field(repr=False)


def digitize(source: str | Path | np.ndarray, options: DigitizeOptions | None = None) -> Digitized:
    """Find the colony in a photograph or a mask. Options saved beside a file apply unless overridden.

    A boolean array is taken as the mask itself. Bad input raises an `InputError` that names the file.
    """
    if isinstance(source, np.ndarray):
        name, options = "the array", options or DigitizeOptions()
    else:
        name, options = str(source), options_for(source, options)
    try:
        if isinstance(source, np.ndarray):
            check_page(options.page or 1, 1)
            return _digitize(from_array(source), options, is_exact=source.dtype == bool and source.ndim == 2)
        return _digitize(read_picture(Path(source), options.page, options.z_slice), options)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def _digitize(picture: Picture, options: DigitizeOptions, is_exact: bool = False) -> Digitized:
    box = _crop_box(picture.shape, options)
    center = _center_in(box, options)
    channel = options.channel or _default_channel(picture)
    found: Segmentation | None
    if options.mask is not None:
        found = _as_drawn(_own_mask(options.mask, picture, options.page or 1)[box], "light", center)
    elif is_exact:
        found = _as_drawn(picture.plane()[box] == (options.polarity != "dark"), options.polarity or "light", center)
    else:
        found = _find(picture, channel, box, options, center)
        is_poor = found is None or cautions.POOR_CONTRAST in found.warnings
        if is_poor and options.channel is None and options.threshold is None and channel == "gray":
            clearest = _clearest_channel(picture.cut(box), options.polarity, center)
            if clearest != channel and (clearer := _find(picture, clearest, box, options, center)):
                channel, found = clearest, clearer
    if found is None or not found.mask.any():
        raise InputError(NO_COLONY)
    mask = np.zeros(picture.shape, bool)
    mask[box] = found.mask
    warnings = (*picture.warnings, *found.warnings)
    polarity = options.polarity if options.mask else found.polarity
    pixel_size = options.pixel_size or picture.pixel_size
    used = {"channel": channel, "polarity": polarity, "page": picture.page, "pixel_size": pixel_size}
    resolved = options.model_copy(update=used)
    return Digitized(mask, resolved, warnings, picture.synthetic, _preview(picture, channel))


def _crop_box(shape: tuple[int, int], options: DigitizeOptions) -> Box:
    """A crop may overhang the image, but must not miss it."""
    height, width = shape
    x, y, across, down = options.crop or (0, 0, width, height)
    if x >= width or y >= height:
        raise InputError(f"the crop lies outside the image; give a --crop within {width} × {height} pixels")
    return slice(y, min(height, y + down)), slice(x, min(width, x + across))


def _center_in(box: Box, options: DigitizeOptions) -> complex | None:
    if options.center is None:
        return None
    (x, y), (rows, columns) = options.center, box
    if not (columns.start <= x < columns.stop and rows.start <= y < rows.stop):
        raise InputError(
            f"the centre lies outside the {'crop' if options.crop else 'image'}; give a --center with x from "
            f"{columns.start} to {columns.stop - 1} and y from {rows.start} to {rows.stop - 1}"
        )
    return complex(x - columns.start, y - rows.start)


def _default_channel(picture: Picture) -> str:
    opaque = opaque_pixels(picture.alpha)
    return "alpha" if opaque is not None and alpha_is_the_shape(picture.plane(), opaque) else "gray"


def _visible_plane(picture: Picture, channel: str) -> Array:
    opaque = None if channel == "alpha" else opaque_pixels(picture.alpha)
    return picture.plane(channel) if opaque is None else without_hidden(picture.plane(channel), opaque)


def _find(
    picture: Picture, channel: str, box: Box, options: DigitizeOptions, center: complex | None
) -> Segmentation | None:
    plane = without_outliers(_visible_plane(picture, channel))
    low, high = float(plane.min()), float(plane.max())
    if low == high:
        return None
    level = None if options.threshold is None else low + options.threshold * (high - low)
    # A whole mask tells shape from background best; but a crop may also cut a mask from a page.
    for outer, inner in ((np.s_[:, :], box), (box, np.s_[:, :]))[: 2 if options.crop else 1]:
        light = light_pixels(plane[outer])
        if light is not None:
            if is_noise(light):
                return None
            shape, is_light = shape_of(light if level is None else plane[outer] > level, options.polarity)
            return _as_drawn(shape[inner], "light" if is_light else "dark", center)
    return segment(plane[box], options.polarity, level, center)


def _clearest_channel(picture: Picture, polarity: Polarity | None, center: complex | None) -> str:
    """A colony may differ from its agar only in hue. The channels are compared on a sample of the pixels."""
    alpha = None if picture.alpha is None else sample(picture.alpha, COMPARISON_SIDE)
    small = Picture(sample(picture.pixels, COMPARISON_SIDE), alpha)
    if (small.pixels == small.pixels[..., :1]).all():
        return "gray"
    point = None if center is None else center * small.shape[1] / picture.shape[1]

    def clarity(channel: str) -> float:
        found = segment(without_outliers(_visible_plane(small, channel)), polarity, None, point)
        return (found.clarity if found else 0.0) * (CLEARER if channel == "gray" else 1)

    others = COLOURS if small.channels == 3 else map(str, range(1, min(small.channels, 6) + 1))
    return max(["gray", *others], key=clarity)


def _as_drawn(shape: Mask, polarity: Polarity, center: complex | None) -> Segmentation:
    """A mask is left as it is, unless `center` picks one of several shapes in it."""
    count, picked = separate_shapes(shape, center)
    warnings = [cautions.several_shapes(count)] if count > 1 and center is None else []
    if border(picked).any():
        warnings.append(cautions.TOUCHES_EDGE)
    return Segmentation(picked, polarity, np.inf, tuple(warnings))


def _own_mask(path: Path, picture: Picture, page: int) -> Mask:
    try:
        drawn = read_picture(path)
        if page > 1 and drawn.pages > 1:
            drawn = read_picture(path, page)
        if drawn.shape != picture.shape:
            raise InputError(
                "it has {1} × {0} pixels and the image {3} × {2}; ".format(*drawn.shape, *picture.shape)
                + "save it at the upright image's size"
            )
        plane = _visible_plane(drawn, _default_channel(drawn))
        light = light_pixels(plane)
        if light is not None:
            shape = shape_of(light)[0]
        elif np.ptp(border(plane)) == 0:  # Numbered or coloured regions on one background.
            shape = plane != plane[0, 0]
        else:
            raise InputError("it is not two-toned; draw the colony in white on black")
        if not shape.any():
            raise InputError("it is blank; draw the colony in white on black")
    except InputError as error:
        raise InputError(f"mask {path}: {error}") from None
    return shape


def _preview(picture: Picture, channel: str) -> Array:
    """A small 8-bit RGB copy, stretched over its own range so that 12-bit and float images show."""
    small = replace(picture, pixels=sample(picture.pixels, 2 * PREVIEW_SIDE), alpha=None)
    if channel == "alpha":
        planes = [picture.plane("alpha")]
    else:
        planes = [small.plane(name) for name in (COLOURS if small.channels == 3 else [channel])]
    shown = np.dstack([shrink(plane, PREVIEW_SIDE) for plane in planes])
    shown = (shown - shown.min()) * (255 / max(float(np.ptp(shown)), 1e-30))
    return np.repeat(shown.round().astype(np.uint8), 3 // len(planes), axis=2)
