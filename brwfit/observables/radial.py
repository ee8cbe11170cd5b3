"""Profiles along the radius. The fringe is the ring between the solid core and the colony's radius."""

import math

import numpy as np

from brwfit.common.arrays import Array, Mask
from brwfit.common.jit import kernel
from brwfit.observables.declare import LENGTH, observable
from brwfit.observables.shape import Shape, shared

PROFILE_RADII = (np.arange(11) + 0.5) / 10
SHOLL_RADII = np.arange(1, 23) / 20
FRINGE_BANDS = 5
_RINGS_PER_RADIUS = 200
_RING_EDGES = np.arange(_RINGS_PER_RADIUS * 11 // 10 + 1) / _RINGS_PER_RADIUS
_CORE_FILL = 0.9
_CIRCLES_PER_BAND = 3


@shared
def _within(shape: Shape) -> Array:
    """The colony's pixels and all pixels inside each ring edge."""
    ring_width = shape.radius / _RINGS_PER_RADIUS
    return _ring_areas(shape.mask, shape.centre.real, shape.centre.imag, ring_width, len(_RING_EDGES)).cumsum(1)


def _fill_between(shape: Shape, edges: Array) -> Array:
    colony, everything = (np.diff(np.interp(edges, _RING_EDGES, areas)) for areas in _within(shape))
    return colony / np.maximum(everything, 1e-9)


@observable("radial", "share of area", size=len(PROFILE_RADII))
def radial_profile(shape: Shape) -> Array:
    """Share of each ring that the colony fills; the rings are 0.1 radii wide, from the centre to 1.1 radii."""
    return _fill_between(shape, np.arange(len(PROFILE_RADII) + 1) / 10)


@observable("radial", LENGTH)
@shared
def core_radius(shape: Shape) -> float:
    """Where the solid core ends: the radius r that maximises the integral of (fill − 0.9) from 0 to r."""
    colony, everything = np.diff(_within(shape)[:, : _RINGS_PER_RADIUS + 1])
    surplus = np.where(everything > 0, colony / np.maximum(everything, 1) - _CORE_FILL, 0)
    return float(_RING_EDGES[np.append(0, surplus.cumsum()).argmax()]) * shape.radius


def fringe_start(shape: Shape) -> float:
    """Where the fringe starts, in pixels. Even a plain disc has a thin one, so that its outline is measured."""
    return min(core_radius(shape), 0.9 * shape.radius)


def _across_fringe(shape: Shape, shares: Array) -> Array:
    return fringe_start(shape) + shares * (shape.radius - fringe_start(shape))


@observable("radial", "share of area", size=FRINGE_BANDS)
def fringe_fill(shape: Shape) -> Array:
    """Share that the colony fills of each fifth of the fringe, from the core outward."""
    return _fill_between(shape, _across_fringe(shape, np.arange(FRINGE_BANDS + 1) / FRINGE_BANDS) / shape.radius)


@observable("sholl", "crossings", size=len(SHOLL_RADII), fitted=False)
def sholl(shape: Shape) -> Array:
    """Branches that cross the circles at 0.05, 0.10, ... 1.10 radii. A circle wholly inside counts 1."""
    return _crossings(shape.mask, shape.centre.real, shape.centre.imag, SHOLL_RADII * shape.radius)


@observable("sholl", "crossings", size=FRINGE_BANDS, log_offset=1)
def fringe_sholl(shape: Shape) -> Array:
    """Mean crossings of three circles in each fifth of the fringe, from the core outward."""
    circles = FRINGE_BANDS * _CIRCLES_PER_BAND
    radii = _across_fringe(shape, (np.arange(circles) + 0.5) / circles)
    crossings = _crossings(shape.mask, shape.centre.real, shape.centre.imag, radii)
    return crossings.reshape(FRINGE_BANDS, -1).sum(1) / _CIRCLES_PER_BAND


@kernel
def _ring_areas(mask: Mask, centre_x: float, centre_y: float, ring_width: float, edges: int) -> Array:
    areas = np.zeros((2, edges + 1), np.int64)
    reach = ring_width * (edges - 1)
    left = math.floor(centre_x - reach)
    rings = np.empty(int(2 * reach) + 3, np.uint32)
    for y in range(math.floor(centre_y - reach), math.ceil(centre_y + reach) + 1):
        for i in range(rings.size):
            distance = np.sqrt(np.float32((left + i - centre_x) ** 2 + (y - centre_y) ** 2))
            rings[i] = np.minimum(np.int32(distance * np.float32(1 / ring_width)) + 1, edges)
        for i in range(rings.size):
            areas[1, rings[i]] += 1
        if 0 <= y < mask.shape[0]:
            for x in range(max(left, 0), min(left + rings.size, mask.shape[1])):
                areas[0, rings[np.uint64(x - left)]] += mask[y, np.uint64(x)]
    return areas[:, :edges]


@kernel
def _crossings(mask: Mask, centre_x: float, centre_y: float, radii: Array) -> Array:
    """Interpolation keeps a circle from slipping through a diagonal line, and two levels from counting a
    staircase edge twice."""
    counts = np.zeros(radii.size, np.int64)
    for circle in range(radii.size):
        samples = int(4 * math.pi * radii[circle]) + 8
        turn = complex(math.cos(2 * math.pi / samples), math.sin(2 * math.pi / samples))
        arm, state, first = radii[circle] + 0j, 0, 0
        for _ in range(samples):
            x, y, value = centre_x + arm.real, centre_y + arm.imag, 0.0
            if 0 <= x < mask.shape[1] - 1 and 0 <= y < mask.shape[0] - 1:
                i, j = int(y), int(x)
                upper = mask[i, j] * (j + 1 - x) + mask[i, j + 1] * (x - j)
                lower = mask[i + 1, j] * (j + 1 - x) + mask[i + 1, j + 1] * (x - j)
                value = upper * (i + 1 - y) + lower * (y - i)
            now = 1 if value > 0.45 else -1 if value < 0.2 else state
            counts[circle] += state == -1 and now == 1
            state, first, arm = now, first if first else now, arm * turn
        if first == 1 and (state == -1 or counts[circle] == 0):
            counts[circle] += 1
    return counts
