"""What single branches look like, which a mean over the whole skeleton does not show.

Each branch of the skeleton is summarised along its part in the fringe, and counts by the length of that part.
"""

import math
from typing import NamedTuple

import numpy as np

from brwfit.common.arrays import Array, Mask
from brwfit.common.jit import kernel
from brwfit.observables.declare import observable
from brwfit.observables.scales import log
from brwfit.observables.shape.branches import branch_paths, skeleton
from brwfit.observables.shape.clearance import clearances
from brwfit.observables.shape.geometry import Shape, shared

FAMILY = "variety"
_SHORTEST_RADII, _SHORTEST_PIXELS = 0.06, 6  # The form of a shorter branch is that of its pixels.


class _Form(NamedTuple):
    """These are means over the branches that are long enough, and NaN if none is."""

    bow: float
    flare: float


@shared
def _form(shape: Shape) -> _Form:
    graph, paths = skeleton(shape), branch_paths(shape)
    log_widths = np.log(clearances(shape).ravel()[graph.path].astype(float))
    shortest = max(_SHORTEST_RADII * shape.radius, _SHORTEST_PIXELS)
    return _Form(*_mean_bow_and_flare(paths.points, paths.in_fringe, log_widths, graph.starts, shortest))


@shared
def _ends_in_fringe(shape: Shape) -> tuple[Array, Array]:
    """Return the distance from the centre in radii, and the node's degree, of each branch end in the fringe."""
    graph, paths = skeleton(shape), branch_paths(shape)
    ends = graph.end_positions.ravel()
    in_fringe = paths.in_fringe[ends]
    return np.abs(paths.points[ends[in_fringe]]) / shape.radius, graph.degree[graph.ends.ravel()[in_fringe]]


@observable(FAMILY, "radii", scale=log(0.02), if_undefined=0.01, title="spread of the tips' reach")
def tip_reach_spread(shape: Shape) -> float:
    """Standard deviation of the distances from the centre of the fringe's tips: 0 if all fingers are equally long."""
    distances, degrees = _ends_in_fringe(shape)
    of_tips = distances[degrees == 1]
    return float(of_tips.std()) if len(of_tips) else math.nan


@observable(FAMILY, scale=log(0.1))
def forks_per_tip(shape: Shape) -> float:
    """Junctions in the fringe over one more than its tips: 0 for fingers that never fork, and about 1 for a tree."""
    _, degrees = _ends_in_fringe(shape)
    return float((1 / degrees[degrees > 2]).sum() / (np.count_nonzero(degrees == 1) + 1))


@observable(FAMILY, scale=log(0.003), if_undefined=0.05, title="bowing of the branches")
def bow(shape: Shape) -> float:
    """Mean over branches of their root mean square distance from a straight line, over their length."""
    return _form(shape).bow


@observable(FAMILY, title="widening along the branches")
def flare(shape: Shape) -> float:
    """Mean over branches of ln(width) in their outer half, less that in their inner half."""
    return _form(shape).flare


@kernel
def _mean_bow_and_flare(
    points: Array, in_fringe: Mask, log_widths: Array, starts: Array, shortest: float
) -> tuple[float, float]:
    """A branch's straight line is the principal axis of its pixels."""
    bows, flares, length = 0.0, 0.0, 0
    for branch in range(starts.size - 1):
        first, stop = starts[branch], starts[branch + 1]
        while first < stop and not in_fringe[first]:
            first += 1
        while first < stop and not in_fringe[stop - 1]:
            stop -= 1
        pixels = stop - first
        if pixels < shortest:
            continue
        middle, squares, moment = 0j, 0.0, 0j
        for at in range(first, stop):
            middle += points[at] / pixels
        for at in range(first, stop):
            offset = points[at] - middle
            squares += offset.real**2 + offset.imag**2
            moment += offset * offset
        across, along = max(squares - abs(moment), 0), squares + abs(moment)
        half, rise = pixels // 2, 0.0
        for step in range(half):
            rise += (log_widths[stop - 1 - step] - log_widths[first + step]) / half
        outward = 1 if abs(points[stop - 1]) > abs(points[first]) else -1
        bows += pixels * math.sqrt(across / (12 * along))  # Along a line, the variance is a twelfth of length².
        flares += pixels * outward * rise
        length += pixels
    return (bows / length, flares / length) if length else (math.nan, math.nan)
