"""How much of each ring about a shape's centre the colony fills."""

import math

import numpy as np

from brwfit.common.arrays import Array, Mask
from brwfit.common.jit import kernel
from brwfit.observables.shape.geometry import Shape, shared

_RINGS_PER_RADIUS = 200  # Areas are counted once in rings this fine, and interpolated for every profile.
_RING_EDGES = np.arange(_RINGS_PER_RADIUS * 11 // 10 + 1) / _RINGS_PER_RADIUS
_SOLID_FILL = 0.9  # Share of a ring that counts as solid; under 1, so that a small hole does not end the core.


def fill_between(shape: Shape, edges: Array) -> Array:
    """Return the share that the colony fills between successive `edges`, which are in colony radii."""
    colony, everything = (np.diff(np.interp(edges, _RING_EDGES, areas)) for areas in _areas_within(shape))
    return colony / np.maximum(everything, 1e-9)


@shared
def solid_radius(shape: Shape) -> float:
    """How far the colony is solid about its centroid. This is less than the core's radius if that is off centre.

    It is the radius r that maximises the integral of (fill − 0.9) from 0 to r.
    """
    colony, everything = np.diff(_areas_within(shape)[:, : _RINGS_PER_RADIUS + 1])
    fill = colony / np.maximum(everything, 1)
    surplus = np.where(everything > 0, fill - _SOLID_FILL, 0)
    integral = np.append(0, surplus.cumsum())
    return float(_RING_EDGES[integral.argmax()]) * shape.radius


@shared
def _areas_within(shape: Shape) -> Array:
    """Return the colony's pixels (row 0) and all pixels (row 1) inside each ring edge."""
    ring_width = shape.radius / _RINGS_PER_RADIUS
    areas = _ring_areas(shape.mask, shape.centre.real, shape.centre.imag, ring_width, len(_RING_EDGES))
    return areas.cumsum(axis=1)


@kernel
def _ring_areas(mask: Mask, centre_x: float, centre_y: float, ring_width: float, edges: int) -> Array:
    """Return the colony's pixels (row 0) and all pixels (row 1) in the ring that ends at each edge."""
    areas = np.zeros((2, edges + 1), np.int64)  # The last column collects what lies beyond the last edge.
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
