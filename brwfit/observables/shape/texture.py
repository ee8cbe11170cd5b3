"""The outline at close range: whether branches are smooth or beaded, and whether the core is a disc."""

import math

import numpy as np

from brwfit.common.arrays import Array, Mask
from brwfit.common.jit import kernel
from brwfit.observables.declare import observable
from brwfit.observables.scales import log
from brwfit.observables.shape.branches import branch_paths, skeleton
from brwfit.observables.shape.clearance import clearances, without_pinholes
from brwfit.observables.shape.geometry import Shape, shared

WINDOWS = np.array([0.03, 0.09])  # Half the side of a square about a point of the outline, in radii.
BEAD_LENGTHS = (0.03, 0.06)  # Radii along a branch over which its width is averaged.
KINK_CHORDS = (0.02, 0.03)  # Radii.
_DIRECTIONS = np.exp(2j * np.pi * np.arange(128) / 128)


@shared
def _curving(shape: Shape) -> Array:
    """Return the mean shortfall (row 0) and excess (row 1) over a half of the colony's share of each window."""
    half_sides = np.maximum(np.rint(WINDOWS * shape.radius), 1).astype(np.int64)
    return _shortfall_and_excess(shape.mask, half_sides)


@observable("texture", "share of area", size=len(WINDOWS), scale=log(0.005))
def convexity(shape: Shape) -> Array:
    """Mean along the outline of the colony's shortfall from half of a square, 0.06 and 0.18 radii wide."""
    return _curving(shape)[0]


@observable("texture", "share of area", size=len(WINDOWS), scale=log(0.005))
def concavity(shape: Shape) -> Array:
    """The same for its excess over half. A straight edge has neither, and a beaded one has both."""
    return _curving(shape)[1]


@observable("texture", size=len(BEAD_LENGTHS), scale=log(0.01))
def beading(shape: Shape) -> list[float]:
    """Median size of the second difference of ln(width) along branches, over stretches of 0.03 and 0.06 radii."""
    running = np.append(0, clearances(shape).ravel()[skeleton(shape).path].cumsum(dtype=float))
    found = []
    for length in BEAD_LENGTHS:
        stretch = max(round(length * shape.radius), 2)
        half = stretch // 2
        here = _with_room(shape, stretch + half)
        behind, middle, ahead = (
            running[at + half + 1] - running[at - half] for at in (here - stretch, here, here + stretch)
        )
        sizes = np.sort(np.abs(np.log(behind * ahead / middle**2)))
        found.append(float(sizes[len(sizes) // 2]) if len(here) else math.nan)
    return found


def length_for_beading(index: int) -> float:
    """Return the radii of branch that `beading[index]` needs, which is three stretches even on a diagonal."""
    return 3 * math.sqrt(2) * BEAD_LENGTHS[index]


@observable("texture", "degrees", size=len(KINK_CHORDS), scale=log(1), if_undefined=20)
def kinks(shape: Shape) -> list[float]:
    """Mean angle between successive chords of the skeleton that are only 0.02 and 0.03 radii long."""
    points, found = branch_paths(shape).points, []
    for length in KINK_CHORDS:
        chord = max(round(length * shape.radius), 1)
        here = _with_room(shape, chord)
        turns = (points[here + chord] - points[here]) * (points[here] - points[here - chord]).conj()
        found.append(float(np.abs(np.angle(turns, deg=True)).mean()) if len(here) else math.nan)
    return found


def _with_room(shape: Shape, pixels: int) -> Array:
    """Return the points of the fringe's branches that are at least this far from both ends of their branch."""
    return np.flatnonzero(_room(shape) >= pixels)


@shared
def _room(shape: Shape) -> Array:
    paths = branch_paths(shape)
    here = np.arange(len(paths.points))
    return np.minimum(here - paths.first, paths.last - here) * paths.in_fringe


@observable("texture", size=2, scale=log(0.02))
def core_lobes(shape: Shape) -> Array:
    """Lower quartile and median of how far rays from the largest inscribed disc run on in the colony, in its radii."""
    mask = without_pinholes(shape)
    depths = clearances(shape) * mask
    row, column = np.unravel_index(depths.argmax(), mask.shape)
    depth = float(depths[row, column])
    exits = np.sort(_first_exits(mask, complex(column, row), depth, _DIRECTIONS))
    return np.maximum(exits[[len(exits) // 4, len(exits) // 2]] / depth - 1, 0)


@kernel
def _shortfall_and_excess(mask: Mask, half_sides: Array) -> Array:
    """The outline's points are the corners at which pixels of both kinds meet."""
    height, width = mask.shape
    sums = np.zeros((height + 1, width + 1), np.int32)
    for y in range(height):
        running = 0
        for x in range(width):
            running += mask[y, x]
            sums[y + 1, x + 1] = sums[y, x + 1] + running
    found, points = np.zeros((2, half_sides.size)), 0
    for y in range(1, height):
        for x in range(1, width):
            if 0 < mask[y - 1, x - 1] + mask[y - 1, x] + mask[y, x - 1] + mask[y, x] < 4:
                points += 1
                for k in range(half_sides.size):
                    top, bottom = max(y - half_sides[k], 0), min(y + half_sides[k], height)
                    left, right = max(x - half_sides[k], 0), min(x + half_sides[k], width)
                    area = sums[bottom, right] - sums[bottom, left] - sums[top, right] + sums[top, left]
                    excess = area / (2 * half_sides[k]) ** 2 - 0.5
                    found[0, k] += max(-excess, 0)
                    found[1, k] += max(excess, 0)
    return found / points


@kernel
def _first_exits(mask: Mask, centre: complex, depth: float, directions: Array) -> Array:
    """The mask's border is blank, so every ray ends."""
    exits = np.empty(directions.size)
    for ray in range(directions.size):
        distance = max(depth - 1.5, 0)
        while True:
            point = centre + distance * directions[ray]
            if not mask[math.floor(point.imag + 0.5), math.floor(point.real + 0.5)]:
                break
            distance += 0.25
        exits[ray] = distance
    return exits
