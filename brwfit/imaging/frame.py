"""The common frame: a square in which every colony has the same centre and radius."""

import math
from dataclasses import dataclass

import numpy as np

from brwfit.common.arrays import Array, Mask
from brwfit.common.jit import kernel
from brwfit.imaging.render import render
from brwfit.model.colony import Colony

RADIUS_IN_FRAME = 0.42
AREA_WITHIN_RADIUS = 0.99  # Not all of it, or one stray speck would set the scale.
_OVERSAMPLING = 1.5


@dataclass(frozen=True)
class Placement:
    """A colony's centre and radius, in pixels; the centre of the top left pixel is (0, 0)."""

    x: float
    y: float
    radius: float


def locate(mask: Mask, center: tuple[float, float] | None = None) -> Placement:
    """The centroid, unless a centre is given, and the radius about it that holds 99% of the area."""
    mask = np.ascontiguousarray(mask)
    x, y = center or _centroid(mask)
    height, width = mask.shape
    farthest = math.hypot(max(x, width - x), max(y, height - y)) + 1
    rings = _area_by_ring(mask, float(x), float(y), int(2 * farthest) + 1).cumsum()
    ring = int(np.searchsorted(rings, AREA_WITHIN_RADIUS * rings[-1]))
    before = rings[ring - 1] if ring else 0
    radius = (ring + (AREA_WITHIN_RADIUS * rings[-1] - before) / (rings[ring] - before)) / 2
    return Placement(float(x), float(y), max(float(radius), 1.0))


def frame_placement(size: int) -> Placement:
    return Placement((size - 1) / 2, (size - 1) / 2, RADIUS_IN_FRAME * size)


def to_frame(mask: Mask, size: int, center: tuple[float, float] | None = None) -> Mask:
    """Average the mask over each frame pixel, then cut at the level that keeps its area."""
    place = locate(mask, center)
    pitch = place.radius / (RADIUS_IN_FRAME * size)
    offsets = (np.arange(size) - (size - 1) / 2) * pitch
    cover = _resample(np.ascontiguousarray(mask), place.x + offsets, place.y + offsets, max(pitch, 1.0))
    partial = np.sort(cover[(cover > 0) & (cover < 0.999)])
    missing = round(float(partial.sum(dtype=np.float64)))
    framed = cover >= (partial[-missing] if missing else 0.999)
    return framed if framed.any() else cover >= cover.max()


def colony_in_frame(colony: Colony, size: int) -> Mask:
    return to_frame(render(colony, round(_OVERSAMPLING * size)), size)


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
    """Rings are half a pixel wide."""
    areas, rings = np.zeros(count, np.int64), np.empty(mask.shape[1], np.uint32)
    for y in range(mask.shape[0]):
        for x in range(mask.shape[1]):
            rings[x] = np.int32(2 * np.sqrt(np.float32((x - centre_x) ** 2 + (y - centre_y) ** 2)))
        for x in range(mask.shape[1]):
            areas[rings[x]] += mask[y, x]
    return areas


@kernel
def _resample(mask: Mask, xs: Array, ys: Array, box: float) -> Array:
    """The mean of the mask over a square of side `box` about each (x, y); with side 1, that is bilinear."""
    height, width = mask.shape
    cover = np.empty((ys.size, xs.size), np.float32)
    strip, running = np.empty(width + 1), np.zeros(width + 1)
    for row in range(ys.size):
        top, bottom = ys[row] + 0.5 - box / 2, ys[row] + 0.5 + box / 2
        for x in range(width + 1):
            strip[x] = 0
        for y in range(max(0, math.floor(top)), min(height, math.ceil(bottom))):
            share = min(bottom, y + 1) - max(top, y)
            for x in range(width):
                strip[x] += share * mask[y, x]
        for x in range(width):
            running[x + 1] = running[x] + strip[x]
        for column in range(xs.size):
            left = min(max(xs[column] + 0.5 - box / 2, 0), width)
            right = min(max(xs[column] + 0.5 + box / 2, 0), width)
            a, b = np.uint64(left), np.uint64(right)
            total = running[b] + (right - b) * strip[b] - running[a] - (left - a) * strip[a]
            cover[row, column] = total / box**2 if total > 1e-9 else 0
    return cover
