"""Thin branches are thinned in order of time, with the centre lines of each frame as anchors for the next.

What grows later joins the lines that were there. It cannot pull them aside, as it would if the last frame were
thinned alone, so an old trail runs straight through its junctions and keeps its own dates. Wide branches are left to
the last frame: they widen unevenly, so their early centre lines would lie off centre and keep spurs.
"""

import math

import numpy as np

from brwfit.common.arrays import Array, Mask
from brwfit.imaging.film.series import NEVER, Series
from brwfit.imaging.thinning import neighbour_offsets, thin_queued

WIDEST_FORWARD = 3.0  # Branches are thin if twice the colony's area over its perimeter is under this many pixels.
MOST_STAGES = 8  # A longer series is thinned at this many frames, evenly spread, so that the cost is bounded.
_HELD = 3  # `thin_queued` removes a pixel of this value only if it is in the queue.


def thin_colony(series: Series, is_forward: bool) -> Mask:
    """Thin a colony to its centre lines, in order of time if `is_forward` and its branches are thin."""
    arrival = series.arrival.ravel()
    pixels = np.flatnonzero(arrival != NEVER)
    offsets = neighbour_offsets(series.arrival.shape[1])
    stages = min(len(series), MOST_STAGES) if is_forward and _is_thin(arrival, pixels, offsets) else 1
    frames = np.linspace(len(series) - 1, 0, stages).round()[::-1]

    arrived = arrival[pixels]
    image = np.zeros(arrival.size, np.uint8)
    queue = np.empty(len(pixels) + 1, np.int32)
    for frame in frames:
        loose = pixels[(arrived <= frame) & (image[pixels] == 0)]
        image[loose] = _HELD
        queue[: len(loose)] = loose
        thin_queued(image, offsets, queue, len(loose))
        image[loose[image[loose] > 0]] = _HELD
    return image.reshape(series.arrival.shape) > 0


def _is_thin(arrival: Array, pixels: Array, offsets: Array) -> bool:
    """Compare the area with the perimeter, which is π/4 times the pixels' bare sides by Crofton's formula."""
    bare_sides = sum(np.count_nonzero(arrival[pixels + offset] == NEVER) for offset in offsets[::2])
    return bool(2 * len(pixels) < WIDEST_FORWARD * bare_sides * math.pi / 4)
