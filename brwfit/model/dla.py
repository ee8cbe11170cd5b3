"""Diffusion-limited aggregation (Witten and Sander), the usual null model for dendritic colonies.

Grains diffuse in from afar, one at a time, and stick where they touch the cluster. They move off any lattice,
so the cluster has no favoured directions. This file uses only `Model` and `Range`, as a user's model would.
"""

import math

import numba
import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from brwfit.model.interface import Model
from brwfit.model.ranges import Range

# Lengths are in grain diameters.
_PIXELS_PER_GRAIN = 5
_OVERLAP = 1.3  # Grains are drawn this much larger, so that touching ones are joined by more than a point.
_SMALLEST_RADIUS_PIXELS = 140  # Pixels. With this radius, a few grains are drawn no coarser than the common frame.
_SENSING = 8  # The clearance round the cluster is kept up to this distance; a walker jumps as far as it is clear.
_LAUNCH_GAP = 3  # Walkers start this far beyond the cluster's farthest grain.
_NEAR = 3.5  # With less clearance, a walker takes single steps and looks for contact.
_GRAINS_PER_CELL = 4  # No more fit in a unit square.


def grow(values: dict[str, float], rng: np.random.Generator) -> NDArray[np.bool_]:
    """Grow a cluster until its radius is 1 / `grain_size` grains, and return its mask."""
    radius = 1 / values["grain_size"]
    grains = aggregate(radius, values["sticking"], rng)
    scale = max(_PIXELS_PER_GRAIN, _SMALLEST_RADIUS_PIXELS / radius)
    middle = math.ceil((radius + 2) * scale)
    elsewhere = np.ones((2 * middle + 1, 2 * middle + 1), bool)
    rows = np.rint(grains.imag * scale).astype(int) + middle
    columns = np.rint(grains.real * scale).astype(int) + middle
    elsewhere[rows, columns] = False
    return ndimage.distance_transform_edt(elsewhere) <= _OVERLAP * scale / 2


@numba.njit
def aggregate(radius: float, sticking: float, rng: np.random.Generator) -> NDArray[np.complex128]:
    """Add grains until one lies `radius` from the first, and return their centres (x + iy) in that order."""
    half = int(radius) + _LAUNCH_GAP + 2 * _SENSING
    clearance = np.full((2 * half, 2 * half), float(_SENSING))
    cells = np.full((2 * half, 2 * half, _GRAINS_PER_CELL), complex(1e9))
    grains = np.empty(4 * half * half, np.complex128)
    count, reach, grain = 0, 0.0, 0j
    while True:
        grains[count] = grain
        count += 1
        reach = max(reach, abs(grain))
        if reach >= radius:
            return grains[:count]
        _record(grain, half, cells, clearance)
        grain = _diffuse(reach + _LAUNCH_GAP, sticking, half, cells, clearance, rng)


@numba.njit
def _record(grain: complex, half: int, cells: np.ndarray, clearance: np.ndarray) -> None:
    """Put a grain into its cell, and lower the clearance of the cells round it."""
    row, column = int(grain.imag + half), int(grain.real + half)
    for place in range(_GRAINS_PER_CELL):
        if cells[row, column, place].real > half:
            cells[row, column, place] = grain
            break
    for y in range(row - _SENSING, row + _SENSING + 1):
        for x in range(column - _SENSING, column + _SENSING + 1):
            apart = math.sqrt((x + 0.5 - half - grain.real) ** 2 + (y + 0.5 - half - grain.imag) ** 2)
            clearance[y, x] = min(clearance[y, x], apart)


@numba.njit
def _diffuse(
    launch: float, sticking: float, half: int, cells: np.ndarray, clearance: np.ndarray, rng: np.random.Generator
) -> complex:
    """Return the place at which a walker sticks, after starting on a circle of radius `launch`."""
    walker = launch * _direction(rng)
    while True:
        direction = _direction(rng)
        if walker.real**2 + walker.imag**2 > (launch + 1) ** 2:
            # Where it next meets the circle follows the Poisson kernel, which this Möbius map draws exactly.
            inverse = launch / walker.conjugate()
            walker = launch * (direction + inverse) / (1 + inverse.conjugate() * direction)
            continue
        row, column = int(walker.imag + half), int(walker.real + half)
        if clearance[row, column] > _NEAR:
            walker += direction * (clearance[row, column] - 1.75)  # Less a grain and half a cell's diagonal.
            continue
        free = _free_path(walker, direction, cells[row - 2 : row + 3, column - 2 : column + 3])
        if free >= 1:
            walker += direction
        elif rng.random() < sticking:
            return walker + free * direction


@numba.njit
def _free_path(walker: complex, direction: complex, nearby: np.ndarray) -> float:
    """Return how far the walker can go before it touches a grain, up to one step."""
    free = 1.0
    for y in range(nearby.shape[0]):
        for x in range(nearby.shape[1]):
            for place in range(_GRAINS_PER_CELL):
                if nearby[y, x, place].real > 1e8:
                    break
                ahead = (nearby[y, x, place] - walker) * direction.conjugate()
                if ahead.real > 0 and abs(ahead.imag) < 1:
                    free = min(free, max(ahead.real - math.sqrt(1 - ahead.imag**2), 0.0))
    return free


@numba.njit
def _direction(rng: np.random.Generator) -> complex:
    angle = 2 * math.pi * rng.random()
    return complex(math.cos(angle), math.sin(angle))


DLA = Model(
    "dla",
    grow,
    {
        "sticking": Range(0.02, 1, log=True, meaning="Chance that a grain sticks where it touches the cluster"),
        "grain_size": Range(0.015, 0.12, log=True, unit="colony radii", meaning="Diameter of a grain"),
    },
    mechanisms={"rebounds": {"sticking": 1.0}},
)
