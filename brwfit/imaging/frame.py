"""The common frame is a square in which every colony has the same centre and radius."""

import math
from dataclasses import dataclass

import numpy as np

from brwfit.common.arrays import Array, Mask
from brwfit.common.jit import kernel
from brwfit.imaging.drawing import render
from brwfit.imaging.thin_branches import loses_branches, with_centre_lines
from brwfit.model.colony import Colony

RADIUS_IN_FRAME = 0.42  # The radius is this share of the frame's side, which leaves room for longer branches.
AREA_WITHIN_RADIUS = 0.99  # The radius holds this share of the area, so that a stray speck cannot set the scale.
# A simulated colony is drawn at this multiple of the frame's size, and then resampled as a photograph is.
_OVERSAMPLING = 1.5
_FULL_COVER = 0.999  # A pixel is full, but for rounding, if this share of it is covered.


@dataclass(frozen=True)
class Placement:
    """A placement is a colony's centre and radius, in pixels. The centre of the top left pixel is (0, 0)."""

    x: float
    y: float
    radius: float


@dataclass(frozen=True, eq=False)
class Framed:
    """This is a colony that has been centred and scaled into the frame.

    Attributes
    ----------
    mask : ndarray of bool, of shape (size, size)
    kept_thin : bool
        It is true if branches too thin for the frame were kept by drawing their centre lines.
    """

    mask: Mask
    kept_thin: bool


def locate(mask: Mask, center: tuple[float, float] | None = None) -> Placement:
    """Find the centroid, unless a centre is given, and the radius about it that holds 99% of the area."""
    mask = np.ascontiguousarray(mask)
    x, y = center or _centroid(mask)
    height, width = mask.shape
    farthest = math.hypot(max(x, width - x), max(y, height - y)) + 1
    area_within = _area_by_ring(mask, float(x), float(y), int(2 * farthest) + 1).cumsum()
    wanted = AREA_WITHIN_RADIUS * area_within[-1]
    ring = int(np.searchsorted(area_within, wanted))
    before = area_within[ring - 1] if ring else 0
    share_of_ring = (wanted - before) / (area_within[ring] - before)
    radius = (ring + share_of_ring) / 2
    return Placement(float(x), float(y), max(float(radius), 1.0))


def frame_placement(size: int) -> Placement:
    """Return where every colony lies in a frame of `size` pixels."""
    return Placement((size - 1) / 2, (size - 1) / 2, RADIUS_IN_FRAME * size)


def place_in_frame(mask: Mask, size: int, center: tuple[float, float] | None = None, keep_thin: bool = True) -> Framed:
    """Centre and scale a mask, by averaging it over each frame pixel and cutting at the level that keeps its area.

    Parameters
    ----------
    mask : ndarray of bool, of shape (height, width)
        It marks the colony.
    size : int
        This is the frame's side, in pixels.
    center : (float, float), optional
        This is the colony's centre (x, y) in `mask`. The default is its centroid.
    keep_thin : bool
        Where that cut would break or drop thin branches, keep them one pixel wide, at the cost of a larger area.

    Returns
    -------
    Framed

    Examples
    --------
    >>> hairline = np.eye(1000, dtype=bool)
    >>> place_in_frame(hairline, 64).kept_thin
    True
    """
    mask = np.ascontiguousarray(mask)
    place = locate(mask, center)
    radius = RADIUS_IN_FRAME * size
    pitch = place.radius / radius
    offsets = (np.arange(size) - (size - 1) / 2) * pitch
    xs, ys = place.x + offsets, place.y + offsets
    cover = _resample(mask, xs, ys, max(pitch, 1.0))
    framed = _cut_keeping_area(cover)
    if keep_thin and loses_branches(mask, cover, framed, pitch, radius):
        return Framed(with_centre_lines(mask, cover, xs[0], ys[0], pitch), kept_thin=True)
    return Framed(framed, kept_thin=False)


def to_frame(mask: Mask, size: int, center: tuple[float, float] | None = None, keep_thin: bool = True) -> Mask:
    """Call `place_in_frame`, and return only its mask."""
    return place_in_frame(mask, size, center, keep_thin).mask


def colony_in_frame(colony: Colony, size: int, keep_thin: bool = False) -> Mask:
    """Draw a simulated colony in the frame. Pass `keep_thin` where the target's thin branches were kept."""
    return to_frame(render(colony, round(_OVERSAMPLING * size)), size, keep_thin=keep_thin)


def _cut_keeping_area(cover: Array) -> Mask:
    """Keep the full pixels, and as many of the fullest others as make up the area. The result is never empty."""
    partial = np.sort(cover[(cover > 0) & (cover < _FULL_COVER)])
    missing = round(float(partial.sum(dtype=np.float64)))
    level = partial[-missing] if missing else _FULL_COVER
    framed = cover >= level
    return framed if framed.any() else cover >= cover.max()


@kernel
def _centroid(mask: Mask) -> tuple[float, float]:
    area = sum_x = sum_y = 0
    for y in range(mask.shape[0]):
        for x in range(mask.shape[1]):
            area += mask[y, x]
            sum_x += x * mask[y, x]
            sum_y += y * mask[y, x]
    return sum_x / area, sum_y / area


@kernel
def _area_by_ring(mask: Mask, centre_x: float, centre_y: float, count: int) -> Array:
    """Count the mask's pixels in each of `count` rings about a centre. The rings are half a pixel wide."""
    areas, rings = np.zeros(count, np.int64), np.empty(mask.shape[1], np.uint32)
    for y in range(mask.shape[0]):
        for x in range(mask.shape[1]):
            rings[x] = np.int32(2 * np.sqrt(np.float32((x - centre_x) ** 2 + (y - centre_y) ** 2)))
        for x in range(mask.shape[1]):
            areas[rings[x]] += mask[y, x]
    return areas


@kernel
def _resample(mask: Mask, xs: Array, ys: Array, box: float) -> Array:
    """Average the mask over a square of side `box` about each (x, y). With side 1, that is bilinear."""
    height, width = mask.shape
    # For each row of the frame, `strip` sums the box's rows, and `running` sums that from the left.
    cover = np.empty((ys.size, xs.size), np.float32)
    strip, running = np.empty(width + 1), np.zeros(width + 1)
    lefts, rights = np.empty(xs.size), np.empty(xs.size)
    firsts, lasts = np.empty(xs.size, np.uint32), np.empty(xs.size, np.uint32)
    for column in range(xs.size):
        left = min(max(xs[column] + 0.5 - box / 2, 0), width)
        right = min(max(xs[column] + 0.5 + box / 2, 0), width)
        firsts[column], lasts[column] = np.uint32(left), np.uint32(right)
        lefts[column], rights[column] = left - firsts[column], right - lasts[column]
    for row in range(ys.size):
        top, bottom = ys[row] + 0.5 - box / 2, ys[row] + 0.5 + box / 2
        for x in range(width + 1):
            strip[x] = 0
        for y in range(max(0, math.floor(top)), min(height, math.ceil(bottom))):
            share = min(bottom, y + 1) - max(top, y)
            for x in range(width):
                strip[x] += share * mask[y, x]
        so_far = 0.0
        for x in range(width):
            so_far += strip[x]
            running[x + 1] = so_far
        for column in range(xs.size):
            a, b = firsts[column], lasts[column]
            total = running[b] + rights[column] * strip[b] - running[a] - lefts[column] * strip[a]
            cover[row, column] = total / box**2 if total > 1e-9 else 0
    return cover
