"""The cloud rule: an angle θ with density ∝ 0.1^k(θ).

k counts the children already placed in this generation within f(t, s) of the point one step away along θ.
Where it is affordable, k is read from a raster at evenly spaced angles, in constant time whatever the density.
Elsewhere, for radii that depend on kinship, and with `cloud_exact`, the angle is drawn exactly.
"""

import math
from functools import cache
from typing import Any

import numpy as np

from brwfit.common.arrays import Array
from brwfit.model.walk import directions
from brwfit.model.walk.generation import Choice, Generation
from brwfit.model.walk.rules import cloud_kernels as kernels

CELLS_PER_RADIUS = 4  # The fewest cells of the raster along the cloud's radius.
_MAX_CELLS = 2**25  # The most cells in the raster.
_CELLS_PER_CHOICE = 1500  # Past this, clearing the raster costs more than drawing exactly.
_EXACT_TRIES = 4  # Tries of rejection sampling before the exact draw sweeps the arcs.


def cloud(now: Generation, choice: Choice) -> Array:
    """Propose a direction that tends to avoid the children already placed."""
    radius = now.params.cloud_radius
    origins = now.tips.position[choice.tip]
    if not now.params.cloud_exact and not radius.uses_kinship and radius.at(now.t) > 1e-3:
        proposals = _from_raster(now, choice, origins, radius.at(now.t))
        if proposals is not None:
            return proposals
    return _exactly(now, choice, origins)


def _placement(now: Generation, choice: Choice, proposals: Array) -> tuple[Any, ...]:
    """Return the last arguments of both kernels, with which they place each child as the engine will."""
    moves = choice.turn * choice.stride
    return choice.total, choice.weight, choice.followers, moves, now.params.step == "average", proposals


def _from_raster(now: Generation, choice: Choice, origins: Array, radius: float) -> Array | None:
    """Draw the proposals from a raster of counts, or return None if the raster would cost too much."""
    cells_per_radius = max(CELLS_PER_RADIUS, math.ceil(radius / 0.125))
    side = radius / cells_per_radius
    margin = max(1, choice.stride.max()) + radius + 2 * side
    x, y = origins.real - origins.real.min(), origins.imag - origins.imag.min()
    budget = min(_MAX_CELLS, _CELLS_PER_CHOICE * choice.count) * side**2
    if (x.max() + 2 * margin) * (y.max() + 2 * margin) > budget:
        if choice.count < 1000:
            return None
        x, y = _close_gaps(x, 2 * margin), _close_gaps(y, 2 * margin)
    width, height = (math.ceil((axis.max() + 2 * margin) / side) + 1 for axis in (x, y))
    if width * height * side**2 > budget or cells_per_radius > 32:
        return None
    rows, columns = _disc(cells_per_radius)
    angles = 8 * max(6, math.ceil(2 * math.pi / radius / 8))
    ring = directions.from_turns(np.arange(angles) / angles) / side
    proposals = np.empty(choice.count, np.complex128)
    raster = (x + margin) / side, (y + margin) / side, side, np.zeros(width * height, np.int32), width
    stencils = rows * width + columns, ring.real.astype(np.float32), ring.imag.astype(np.float32)
    chances = directions.uniform(now.rng, choice.count), now.rng.random(choice.count)
    kernels.draw_from_raster(*raster, *stencils, *chances, *_placement(now, choice, proposals))
    return proposals


def _close_gaps(coordinates: Array, reach: float) -> Array:
    """Move far-apart clumps together, but no closer than they could feel each other."""
    order = np.argsort(coordinates)
    closed = np.empty_like(coordinates)
    closed[order] = np.cumsum(np.minimum(np.diff(coordinates[order], prepend=0), reach))
    return closed


@cache
def _disc(radius: int) -> tuple[Array, Array]:
    rows, columns = np.mgrid[-radius : radius + 1, -radius : radius + 1]
    inside = rows**2 + columns**2 <= radius**2
    return rows[inside], columns[inside]


def _exactly(now: Generation, choice: Choice, origins: Array) -> Array:
    """Draw the proposals from the exact distribution."""
    radius = now.params.cloud_radius
    # Entry s is for cousin degree s; the last is for nodes of different founders.
    degrees = range(now.t + 3) if radius.uses_kinship else [1]
    radii = np.array([radius.at(now.t, max(s, 1)) for s in degrees])
    tries = directions.uniform(now.rng, choice.count * _EXACT_TRIES).reshape(-1, _EXACT_TRIES)
    torus = max(16, 1 << math.ceil(math.log2(len(choice.turn)) / 2 + 0.5))
    proposals = np.empty(choice.count, np.complex128)
    family = origins, now.nodes[choice.tip], now.tree.parent, now.tree.generation, radii, radii.max()
    cells, draws = np.full((torus, torus), -1), now.rng.random((choice.count, _EXACT_TRIES + 1))
    kernels.draw_exactly(*family, cells, tries, draws, *_placement(now, choice, proposals))
    return proposals
