"""Kernels of the cloud rule. Each choice depends on the children placed before it, so they run in order."""

import math

import numpy as np

from brwfit.common.arrays import Array
from brwfit.common.jit import helper, kernel

ZERO_SUM = 1e-12  # A sum of proposals that is shorter than this has no direction.
_MAX_COUNT = 15  # Counts of nearby children are capped here, where an angle's weight is already negligible.
_WEIGHT_OF_COUNT = 0.1 ** np.arange(_MAX_COUNT + 1)


@helper
def _full_step(total: complex, average: bool) -> complex:
    length = math.sqrt(total.real**2 + total.imag**2)
    return total if average else total * (1 / max(length, ZERO_SUM))


@kernel
def draw_from_raster(
    x: Array,
    y: Array,
    side: float,
    cover: Array,
    width: int,
    disc: Array,
    ring_x: Array,
    ring_y: Array,
    phases: Array,
    draws: Array,
    total: Array,
    weight: float,
    followers: Array,
    turns: Array,
    average: bool,
    proposals: Array,
) -> None:
    """Fill in `proposals`, weighting a ring of angles by the counts in `cover`, and add each child to those counts.

    Positions are in cells. A uniform phase turns the ring of angles, so that no direction is favoured.
    """
    cells = np.empty(ring_x.size, np.uint32)
    counts = np.empty(ring_x.size, np.int32)
    child = 0
    for i in range(x.size):
        cos, sin = np.float32(phases[i].real), np.float32(phases[i].imag)
        xi, yi = np.float32(x[i]), np.float32(y[i])
        for a in range(cells.size):
            row = np.int32(yi + ring_x[a] * sin + ring_y[a] * cos)
            cells[a] = row * width + np.int32(xi + ring_x[a] * cos - ring_y[a] * sin)
        fewest = 2**30
        for a in range(cells.size):
            counts[a] = cover[cells[a]]
            fewest = min(fewest, counts[a])
        mass = 0.0
        for a in range(cells.size):
            mass += _WEIGHT_OF_COUNT[np.uint64(min(counts[a] - fewest, _MAX_COUNT))]
        mass *= draws[i]
        picked = 0
        while picked < cells.size - 1:
            mass -= _WEIGHT_OF_COUNT[np.uint64(min(counts[picked] - fewest, _MAX_COUNT))]
            if mass < 0:
                break
            picked += 1
        proposal = complex(ring_x[picked], ring_y[picked]) * phases[i]
        proposals[i] = proposal * (1 / math.sqrt(proposal.real**2 + proposal.imag**2))
        step = _full_step(total[i] + weight * proposals[i], average) * (1 / side)
        for _ in range(followers[i]):
            move = step * turns[child]
            centre = int(y[i] + move.imag) * width + int(x[i] + move.real)
            for a in range(disc.size):
                cover[np.uint64(centre + disc[a])] += 1
            child += 1


@helper
def _radius(radii: Array, parent: Array, generation: Array, one: int, other: int) -> float:
    """Return the cloud's radius between a child of `one` and a child of `other`."""
    if radii.size == 1:
        return radii[0]
    t = generation[one]
    while one != other:
        one, other = parent[max(one, other)], min(one, other)
        if one < 0:
            return radii[-1]
    return radii[t + 1 - generation[one]]


@helper
def _sort_edges(angles: Array, rises: Array, size: int) -> None:
    """Sort the edges by angle. Shell sort compiles in a fraction of the time of numba's own sort."""
    gap = size
    while gap > 1:
        gap = max(1, gap * 4 // 9)
        for i in range(gap, size):
            angle, rise, j = angles[i], rises[i], i
            while j >= gap and angles[j - gap] > angle:
                angles[j], rises[j] = angles[j - gap], rises[j - gap]
                j -= gap
            angles[j], rises[j] = angle, rise


@helper
def _draw_between_edges(angles: Array, rises: Array, size: int, draw: float) -> float:
    """Draw an angle from the density 0.1^k, which is constant between the edges of the arcs.

    k rises or falls by 1 at each edge. Only its differences matter, so it starts from 0.
    """
    if size == 0:
        return 2 * math.pi * draw
    _sort_edges(angles, rises, size)
    angles[size] = angles[0] + 2 * math.pi
    fewest = 2**30
    for e in range(size):
        rises[e] += rises[e - 1] if e else 0
        if angles[e + 1] > angles[e]:
            fewest = min(fewest, rises[e])
    mass = 0.0
    for e in range(size):
        rises[e] = min(max(rises[e] - fewest, 0), _MAX_COUNT)
        mass += (angles[e + 1] - angles[e]) * _WEIGHT_OF_COUNT[rises[e]]
    mass *= draw
    for e in range(size):
        piece = (angles[e + 1] - angles[e]) * _WEIGHT_OF_COUNT[rises[e]]
        if mass < piece:
            return angles[e] + mass / _WEIGHT_OF_COUNT[rises[e]]
        mass -= piece
    return angles[0]


@kernel
def draw_exactly(
    origins: Array,
    nodes: Array,
    parent: Array,
    generation: Array,
    radii: Array,
    widest: float,
    latest: Array,
    tries: Array,
    draws: Array,
    total: Array,
    weight: float,
    followers: Array,
    turns: Array,
    average: bool,
    proposals: Array,
) -> None:
    """Try a few angles by rejection; if all fail, sweep the arcs. Both give the exact law, so their mix does.

    Placed children are in linked lists, in cells that wrap round the torus `latest`.
    """
    side, wrap, last_try = max(2 * widest, 0.25), latest.shape[0] - 1, tries.shape[1]
    placed = np.empty(turns.size, np.complex128)
    mother, earlier = np.empty(turns.size, np.int64), np.empty(turns.size, np.int64)
    angles, rises = np.empty(2 * turns.size + 1), np.empty(2 * turns.size + 1, np.int64)
    child = 0
    for i in range(origins.size):
        for attempt in range(last_try + 1):
            sweeping = attempt == last_try
            centre = origins[i] if sweeping else origins[i] + tries[i, attempt]
            reach = widest + sweeping
            found = 0
            for row in range(math.floor((centre.imag - reach) / side), math.floor((centre.imag + reach) / side) + 1):
                for column in range(
                    math.floor((centre.real - reach) / side), math.floor((centre.real + reach) / side) + 1
                ):
                    j = latest[row & wrap, column & wrap]
                    while j >= 0 and (sweeping or found < _MAX_COUNT):
                        offset = placed[j] - centre
                        squared = offset.real**2 + offset.imag**2
                        if squared < reach**2:
                            radius = _radius(radii, parent, generation, nodes[i], mother[j])
                            cos = (1 + squared - radius**2) / (2 * math.sqrt(squared))
                            if not sweeping:
                                found += squared < radius**2
                            elif -1 < cos < 1:
                                middle, half = math.atan2(offset.imag, offset.real), math.acos(cos)
                                angles[found], rises[found] = (middle - half) % (2 * math.pi), 1
                                angles[found + 1], rises[found + 1] = (middle + half) % (2 * math.pi), -1
                                found += 2
                        j = earlier[j]
            if sweeping:
                angle = _draw_between_edges(angles, rises, found, draws[i, attempt])
                proposals[i] = complex(math.cos(angle), math.sin(angle))
            elif draws[i, attempt] < _WEIGHT_OF_COUNT[found]:
                proposals[i] = tries[i, attempt]
                break
        step = _full_step(total[i] + weight * proposals[i], average)
        for _ in range(followers[i]):
            placed[child], mother[child] = origins[i] + step * turns[child], nodes[i]
            row = math.floor(placed[child].imag / side) & wrap
            column = math.floor(placed[child].real / side) & wrap
            earlier[child], latest[row, column] = latest[row, column], child
            child += 1
