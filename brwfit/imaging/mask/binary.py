"""This module tells a two-level image from a photograph, and its shape from its background."""

import numpy as np

from brwfit.common.arrays import Array, Mask, sample
from brwfit.imaging.raster import border, dilate, label_components
from brwfit.io.images.picture import Box

SAMPLE_SIDE = 1000  # The levels are judged on a sample of at most this many pixels a side.
RINGING_REACH = 8  # JPEG ringing stays within this many pixels of an edge, which is one block.
FLAT = 0.012  # Beyond the ringing, a pixel is flat if it is within this share of the two levels' difference.
UNFLAT_SHARE = 0.02  # At most this share of a mask's pixels there are not flat.
GREY = 0.2  # A pixel is grey if it departs from its level by this share of the difference.
GREY_PER_EDGE = 0.03  # Away from its edges, a mask has fewer than this many grey pixels for each edge pixel.
GREY_SHARE = 0.1  # Less than this share of the pixels away from its edges are grey.
PLATEAU = 0.02  # A level's plateau lies within this share of the range from its median.
PLATEAU_SHARE = 0.4  # A level has a plateau if this share of its pixels lie on it.

FEWEST_NOISE_PIXELS = 100  # Noise is recognized only if the rarer level has this many pixels.
INDEPENDENT = 0.05  # In noise, a pixel changes its neighbour's probability of being set by less than this.

THIN = 0.02  # A frame or a margin is thin up to this share of the image's side.
FRAMED_EDGE = 0.1  # The content of a frame holds at most this share of the frame's inner edge.
ONE_SHAPE = 0.6  # If it reaches the frame, it has at least this share of its area in one component.
FULLEST_CARPET = 0.75  # A shape that spans the image, like Sierpiński's carpet, fills at most this share of it.
CARPET_PIECE = 0.95  # Its largest component holds at least this share of its area.
CARPET_HOLE = 0.4  # Its largest hole holds less than this share of all its holes' area.
DOUBTFUL_EDGE = (0.3, 0.7)  # The background is in doubt if light pixels hold between these shares of the edge.
MORE_CONNECTED = 0.1  # The shape is then the level whose largest component holds a share that is greater by this.


def light_pixels(plane: Array) -> Mask | None:
    """Return the lighter level of a two-level image, even an antialiased or JPEG one, or None for a photograph."""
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
    """Return the value of a flat area. Thin antialiased lines have none, and reach theirs only at the extreme."""
    median = float(np.median(values))
    return median if (np.abs(values - median) < PLATEAU * span).mean() > PLATEAU_SHARE else extreme


def is_noise(light: Mask) -> bool:
    """Tell whether the pixels are independent of their neighbours, as those of no drawn shape are."""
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
    """Return the shape in a two-level image, less any thin frame round it, and whether it is the light level."""
    inner = _inside_frame(light)
    is_light = _shape_is_light(light[inner]) if polarity is None else polarity == "light"
    shape = np.zeros_like(light)
    shape[inner] = light[inner] == is_light
    return shape, is_light


def _margins(level: Mask) -> list[int]:
    """Count the whole lines of `level` along the top, bottom, left and right."""
    rows, columns = np.asarray(level.all(axis=1)), np.asarray(level.all(axis=0))
    return [int(np.argmin(lines)) for lines in (rows, rows[::-1], columns, columns[::-1])]


def _is_thin(margins: list[int], shape: tuple[int, ...]) -> bool:
    return max(margins) <= max(2, THIN * max(shape))


def _largest_share(level: Mask, diagonal: bool = True) -> float:
    """Return the share of a level's area that its largest component holds."""
    areas = label_components(level, diagonal)[1]
    return float(areas.max() / max(1, areas.sum()))


def _inside_frame(light: Mask) -> Box:
    """Return the box inside any frame: a thin line along the edges, in the same level as the shape within it."""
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
    """Tell whether the level along the edge is a shape that spans the image and is riddled with holes."""
    if level.mean() > FULLEST_CARPET or not _is_thin(_margins(level), level.shape):
        return False
    return _largest_share(level) > CARPET_PIECE and _largest_share(~level) < CARPET_HOLE


def _shape_is_light(light: Mask) -> bool:
    """Guess the polarity. The background is the level along the edge or, in doubt, the more fragmented one."""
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
