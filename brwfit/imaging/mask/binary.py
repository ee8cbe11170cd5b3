"""Images that are masks already: telling them from photographs, and telling shape from background."""

import numpy as np

from brwfit.common.arrays import Array, Mask, sample
from brwfit.imaging.raster import border, dilate, label_components
from brwfit.io.images.picture import Box

# A frame or a margin is thin up to this share of the image's side.
THIN = 0.02
# JPEG ringing stays within one block of an edge.
RINGING_REACH = 8
SAMPLE_SIDE = 1000
# Beyond the ringing a mask is flat: at most this share of its pixels is off by this share of the two levels' gap.
UNFLAT_SHARE, FLAT = 0.02, 0.012
# A pixel is grey if it is off by this share. Away from edges, a mask has fewer than these shares of its edge
# pixels, and of those other pixels.
GREY, GREY_PER_EDGE, GREY_SHARE = 0.2, 0.03, 0.1
# A level is a plateau if this share of its pixels is within this share of the range from their median.
PLATEAU_SHARE, PLATEAU = 0.4, 0.02
# Noise needs this many pixels to be recognized. A pixel raises its neighbour's chance to be set by less than this.
FEWEST_NOISE_PIXELS, INDEPENDENT = 100, 0.05
# What lies within a frame holds at most this share of the inner edge, and, if it reaches the frame, has this
# share of its area in one piece.
FRAMED_EDGE, ONE_SHAPE = 0.1, 0.6
# A carpet fills at most this share of the image. Its largest piece, and its largest hole, hold these shares.
FULLEST_CARPET, CARPET_PIECE, CARPET_HOLE = 0.75, 0.95, 0.4
# The background is in doubt if light pixels hold between these shares of the edge. Then the shape is the level
# whose largest piece has a share of it that is greater by this.
DOUBTFUL_EDGE, MORE_CONNECTED = (0.3, 0.7), 0.1


def light_pixels(plane: Array) -> Mask | None:
    """The lighter level of a two-level image, even antialiased or saved as JPEG; None for a photograph."""
    low, high = float(plane.min()), float(plane.max())
    if np.count_nonzero(plane == low) + np.count_nonzero(plane == high) == plane.size:
        return plane > low
    values = sample(plane, SAMPLE_SIDE).astype(np.float32)
    middle = (low + high) / 2
    light = values > middle
    if light.all() or not light.any():
        return None
    levels = [_level(values[~light], low, high - low), _level(values[light], high, high - low)]
    error = np.abs(values - np.where(light, levels[1], levels[0])) / (levels[1] - levels[0])
    edge = dilate(light, 1) & dilate(~light, 1)
    near, far = ~dilate(edge, 1), ~dilate(edge, RINGING_REACH)
    if far.any() and (error[far] > FLAT).mean() > UNFLAT_SHARE:
        return None
    # Grey that is not on an edge is a faint part of a colony, or a dish.
    if np.count_nonzero(error[near] > GREY) >= min(GREY_PER_EDGE * edge.sum(), GREY_SHARE * near.sum()):
        return None
    return plane > sum(levels) / 2


def _level(values: Array, extreme: float, span: float) -> float:
    """The value of a flat area. Antialiased thin lines have none, and only reach theirs at the extreme."""
    median = float(np.median(values))
    return median if (np.abs(values - median) < PLATEAU * span).mean() > PLATEAU_SHARE else extreme


def is_noise(light: Mask) -> bool:
    """Whether the pixels are independent of their neighbours, as those of no drawn shape are."""
    rarer = light if light.mean() < 0.5 else ~light
    count = np.count_nonzero(rarer)
    if count < FEWEST_NOISE_PIXELS:
        return False
    chance = count / rarer.size
    for down, across in ((0, 1), (1, 0), (1, 1), (1, -1), (0, 2)):
        together = np.count_nonzero(rarer & np.roll(rarer, (down, across), axis=(0, 1))) / count
        if abs(together - chance) > INDEPENDENT:
            return False
    return True


def shape_of(light: Mask, polarity: str | None = None) -> tuple[Mask, bool]:
    """The shape in a two-level image, less any thin frame round it, and whether it is the light level."""
    inner = _inside_frame(light)
    is_light = _shape_is_light(light[inner]) if polarity is None else polarity == "light"
    shape = np.zeros_like(light)
    shape[inner] = light[inner] == is_light
    return shape, is_light


def _margins(level: Mask) -> list[int]:
    """How many whole lines of `level` lie along the top, bottom, left and right."""
    rows, columns = np.asarray(level.all(axis=1)), np.asarray(level.all(axis=0))
    return [int(np.argmin(lines)) for lines in (rows, rows[::-1], columns, columns[::-1])]


def _is_thin(margins: list[int], shape: tuple[int, ...]) -> bool:
    return max(margins) <= max(2, THIN * max(shape))


def _largest_share(level: Mask, diagonal: bool = True) -> float:
    areas = label_components(level, diagonal)[1]
    return float(areas.max() / max(1, areas.sum()))


def _inside_frame(light: Mask) -> Box:
    """A frame is a thin line along the edges, then background, then a shape of the frame's own level."""
    height, width = light.shape
    for level in (light, ~light):
        top, bottom, left, right = margins = _margins(level)
        if np.count_nonzero(margins) < 2 or not _is_thin(margins, light.shape):
            continue
        inner = np.s_[top : height - bottom, left : width - right]
        content = level[inner]
        if not content.any() or border(content).mean() > FRAMED_EDGE:
            continue
        # Otherwise this is the narrow margin of a square shape that is full of holes.
        if not _is_thin(_margins(~content), light.shape) or _largest_share(content) > ONE_SHAPE:
            return inner
    return np.s_[0:height, 0:width]


def _is_carpet(level: Mask) -> bool:
    """Whether the level along the edge is a shape that fills the image and is riddled with holes."""
    if level.mean() > FULLEST_CARPET or not _is_thin(_margins(level), level.shape):
        return False
    return _largest_share(level) > CARPET_PIECE and _largest_share(~level) < CARPET_HOLE


def _shape_is_light(light: Mask) -> bool:
    """The background is the level along the edge; if that is in doubt, the level that is in pieces."""
    on_edge = border(light).mean()
    if on_edge in (0, 1) and _is_carpet(light if on_edge else ~light):
        return bool(on_edge)
    least, most = DOUBTFUL_EDGE
    if not least <= on_edge <= most:
        return bool(on_edge < least)
    light_share, dark_share = _largest_share(light), _largest_share(~light, diagonal=False)
    if abs(light_share - dark_share) > MORE_CONNECTED:
        return light_share > dark_share
    return bool(light.mean() <= 0.5)
