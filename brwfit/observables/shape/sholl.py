"""Sholl analysis: how many branches cross each of a set of circles about the colony's centre.

Counting the arcs of a circle that lie in the colony overstates that wherever the circle grazes a ragged edge, the
end of a branch or the rim of the core. So the colony is cut to a narrow ring about the circle, and a piece of it
counts if it lies on both sides of the circle and a branch's skeleton runs through it.
"""

import math

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from brwfit.common.arrays import Array, Mask
from brwfit.common.jit import helper, kernel
from brwfit.observables.declare import observable
from brwfit.observables.scales import log
from brwfit.observables.shape.branches import skeleton
from brwfit.observables.shape.clearance import clearances, without_pinholes
from brwfit.observables.shape.core import fringe
from brwfit.observables.shape.geometry import Shape, shared
from brwfit.observables.shape.radial import FRINGE_BANDS

SHOLL_RADII = np.arange(1, 23) / 20  # In colony radii.
_CIRCLES_PER_BAND = 3
# Pixels on either side of a circle. A digitised line that follows the circle strays from it by less than this.
_RING_HALF_WIDTH = 2.0
# Pixels. What leaves the ring on one side has a pixel in it that is this far out, since a step is at most √2.
_CLEAR_OF_CIRCLE = _RING_HALF_WIDTH - math.sqrt(2)
# Pixels. A chain of touching pixels cannot cross a circle without coming this near to it.
_HALF_DIAGONAL = math.sqrt(0.5)
# An arc begins where the interpolated mask rises above the first, and ends where it falls below the second.
# Two levels keep a staircase edge from counting twice.
_ARC_BEGINS, _ARC_ENDS = 0.45, 0.2


def fringe_arcs(shape: Shape) -> Array:
    """Mean number of arcs that lie in the colony, of three circles in each fifth of the fringe.

    The fit compares these under the labels of `fringe_sholl`, so stored studies and tables depend on them. They
    exceed the number of branches where a circle grazes an edge, in a photograph and a simulation alike.
    """
    arcs = _count_arcs(shape.mask, shape.centre.real, shape.centre.imag, _fringe_radii(shape))
    return _mean_by_band(arcs)


@observable("sholl", "crossings", size=len(SHOLL_RADII), fitted=False)
def sholl(shape: Shape) -> Array:
    """Branches that cross the circles at 0.05, 0.10, ... 1.10 radii. A circle inside the core counts 1."""
    return np.array([branches_crossing(shape, radius) for radius in SHOLL_RADII * shape.radius])


@observable("sholl", "crossings", size=FRINGE_BANDS, scale=log(1), fitted_as=fringe_arcs, title="branches on a circle")
def fringe_sholl(shape: Shape) -> Array:
    """Mean of that count over three circles in each fifth of the fringe, from the core outward."""
    about_core = fringe(shape).shape
    return _mean_by_band(np.array([branches_crossing(about_core, radius) for radius in _fringe_radii(shape)]))


def branches_crossing(shape: Shape, radius: float) -> int:
    """Count the branches that cross one circle.

    Parameters
    ----------
    shape : Shape
        The colony, whose centre is the circle's.
    radius : float
        In pixels.

    Returns
    -------
    int
        Branches that touch each other at the circle count as one. A branch that crosses it in two separate
        places counts twice, as is usual in Sholl analysis.
    """
    ring = _ring_pixels(shape, radius)
    in_colony = ring[without_pinholes(shape).ravel()[ring]]
    if not len(in_colony):
        return 0
    pieces = _label_pieces(in_colony, shape.mask.shape[1])
    beyond = np.abs(shape.offsets(in_colony)) - radius
    on_both_sides = np.intersect1d(pieces[beyond < -_CLEAR_OF_CIRCLE], pieces[beyond > _CLEAR_OF_CIRCLE])
    on_a_branch = pieces[np.isin(in_colony, _crossing_pixels(shape, radius))]
    crossed = np.intersect1d(on_both_sides, on_a_branch)
    ring_area = 2 * math.pi * radius * 2 * _RING_HALF_WIDTH
    is_in_core = len(in_colony) > ring_area / 2
    return max(len(crossed), int(is_in_core))


def _fringe_radii(shape: Shape) -> Array:
    circles = FRINGE_BANDS * _CIRCLES_PER_BAND
    return fringe(shape).radii((np.arange(circles) + 0.5) / circles)


def _mean_by_band(counts: Array) -> Array:
    return counts.reshape(FRINGE_BANDS, -1).sum(1) / _CIRCLES_PER_BAND


def _pixels_at(shape: Shape, offsets: Array) -> Array:
    """Undo `Shape.offsets`. A point outside the mask goes to its blank border."""
    height, width = shape.mask.shape
    rows = np.rint(shape.centre.imag - offsets.imag).clip(0, height - 1)
    columns = np.rint(shape.centre.real + offsets.real).clip(0, width - 1)
    return (rows * width + columns).astype(np.int64)


def _ring_pixels(shape: Shape, radius: float) -> Array:
    """Return the sorted flat numbers of the pixels near a circle, found by sampling every half pixel."""
    outer = radius + _RING_HALF_WIDTH + 0.5
    radii = np.arange(max(radius - _RING_HALF_WIDTH - 0.5, 0), outer + 0.5, 0.5)
    directions = np.exp(1j * np.arange(0, 2 * math.pi, 0.5 / outer))
    pixels = np.sort(_pixels_at(shape, np.outer(radii, directions)), axis=None)
    pixels = pixels[np.diff(pixels, prepend=-1) > 0]  # This is much faster than `np.unique`, which hashes.
    return pixels[np.abs(np.abs(shape.offsets(pixels)) - radius) <= _RING_HALF_WIDTH]


def _label_pieces(pixels: Array, width: int) -> Array:
    """Number the 8-connected pieces of a sorted list of flat pixel numbers."""
    neighbours = pixels[:, None] + np.array([1, width - 1, width, width + 1])
    found = np.searchsorted(pixels, neighbours).clip(max=len(pixels) - 1)
    rows, ways = np.nonzero(pixels[found] == neighbours)
    links = coo_array((np.ones(len(rows), bool), (rows, found[rows, ways])), shape=(len(pixels), len(pixels)))
    return connected_components(links, directed=False)[1]


@shared
def _skeleton_distances(shape: Shape) -> Array:
    return np.abs(shape.offsets(skeleton(shape).path))


def _crossing_pixels(shape: Shape, radius: float) -> Array:
    """Find where branches meet a circle. A skeleton stops half a width short of its tip, so the tip is extended."""
    graph = skeleton(shape)
    on_circle = graph.path[np.abs(_skeleton_distances(shape) - radius) <= _HALF_DIAGONAL]
    tips = shape.offsets(graph.tip_pixels)
    reaches = np.abs(np.abs(tips) - radius) < clearances(shape).ravel()[graph.tip_pixels] - 0.5
    extended = radius * np.exp(1j * np.angle(tips[reaches]))
    return np.concatenate([on_circle, _pixels_at(shape, extended)])


@helper
def _bilinear(mask: Mask, x: float, y: float) -> float:
    if not (0 <= x < mask.shape[1] - 1 and 0 <= y < mask.shape[0] - 1):
        return 0.0
    i, j = int(y), int(x)
    upper = mask[i, j] * (j + 1 - x) + mask[i, j + 1] * (x - j)
    lower = mask[i + 1, j] * (j + 1 - x) + mask[i + 1, j + 1] * (x - j)
    return upper * (i + 1 - y) + lower * (y - i)


@kernel
def _count_arcs(mask: Mask, centre_x: float, centre_y: float, radii: Array) -> Array:
    """Walk round each circle in half pixels. The state is 1 inside, −1 outside and 0 until that is known."""
    counts = np.zeros(radii.size, np.int64)
    for circle in range(radii.size):
        samples = int(4 * math.pi * radii[circle]) + 8
        turn = complex(math.cos(2 * math.pi / samples), math.sin(2 * math.pi / samples))
        arm = radii[circle] + 0j
        state = first_state = 0
        for _ in range(samples):
            value = _bilinear(mask, centre_x + arm.real, centre_y + arm.imag)
            if value > _ARC_BEGINS:
                counts[circle] += state == -1
                state = 1
            elif value < _ARC_ENDS:
                state = -1
            if first_state == 0:
                first_state = state
            arm *= turn
        if first_state == 1 and (state == -1 or counts[circle] == 0):
            counts[circle] += 1
    return counts
