"""The exact Euclidean distance transform of a mask and of its background, in one sweep.

The method is Felzenszwalb and Huttenlocher's lower envelope of parabolas, taken over each run of one colour.
"""

import math

import numpy as np

from brwfit.common.arrays import Array, Mask
from brwfit.common.jit import helper, kernel
from brwfit.observables.shape.geometry import Shape, shared

_FAR = 1e5  # Pixels. It stands for a column with no other colour, and is more than any image's side.
_INFINITE = 1e30


@shared
def without_pinholes(shape: Shape) -> Array:
    """Fill the holes of one pixel. They are accidents of thresholding, and would add a loop and halve a width."""
    mask = shape.mask.copy()
    mask[1:-1, 1:-1] |= mask[:-2, 1:-1] & mask[2:, 1:-1] & mask[1:-1, :-2] & mask[1:-1, 2:]
    return mask


@shared
def clearances(shape: Shape) -> Array:
    """Return each pixel's distance to the other colour, which is half the local width of a branch or a gap."""
    return clearance(without_pinholes(shape))


@kernel
def clearance(mask: Mask) -> Array:
    """Return the distance from each pixel to the nearest pixel of the other colour.

    Parameters
    ----------
    mask : ndarray of bool, of shape (height, width)

    Returns
    -------
    ndarray of float32, of shape (height, width)
        In pixels, between their centres.

    Examples
    --------
    >>> clearance(np.array([[False, False, True, True, True]])).tolist()
    [[2.0, 1.0, 1.0, 2.0, 3.0]]
    """
    height, width = mask.shape
    distances = _distances_in_columns(mask)
    apexes, levels, begins = np.empty(width + 2), np.empty(width + 2), np.empty(width + 3)
    for y in range(height):
        start = 0
        while start < width:
            end = start + 1
            while end < width and mask[y, end] == mask[y, start]:
                end += 1
            _lower_envelope(distances, y, start, end, apexes, levels, begins)
            parabola = 0
            for x in range(start, end):
                while begins[parabola + 1] < x:
                    parabola += 1
                distances[y, x] = math.sqrt(x * (x - 2 * apexes[parabola]) + levels[parabola])
            start = end
    return distances


@helper
def _distances_in_columns(mask: Mask) -> Array:
    """Return the distance to the other colour straight up or down."""
    height, width = mask.shape
    distances = np.empty((height, width), np.float32)
    for x in range(width):
        distances[0, x] = _FAR
    for y in range(1, height):
        for x in range(width):
            same_colour = np.float32(mask[y, x] == mask[y - 1, x])
            distances[y, x] = distances[y - 1, x] * same_colour + np.float32(1)
    for y in range(height - 2, -1, -1):
        for x in range(width):
            same_colour = np.float32(mask[y, x] == mask[y + 1, x])
            from_below = distances[y + 1, x] * same_colour + np.float32(1)
            distances[y, x] = min(distances[y, x], from_below)
    return distances


@helper
def _lower_envelope(
    distances: Array, y: int, start: int, end: int, apexes: Array, levels: Array, begins: Array
) -> None:
    """Find the parabolas x² − 2 x `apexes[k]` + `levels[k]` that are lowest from `begins[k]` on, over one run.

    Each pixel of the run gives a parabola, and so do the two of the other colour at its ends.
    """
    top = -1
    for x in range(max(start - 1, 0), min(end + 1, distances.shape[1])):
        level = x * x + (float(distances[y, x]) ** 2 if start <= x < end else 0.0)
        crossing = -_INFINITE
        while top >= 0:
            crossing = (level - levels[top]) / (2 * (x - apexes[top]))
            if crossing > begins[top]:
                break
            top -= 1
        top += 1
        apexes[top], levels[top], begins[top] = x, level, crossing
    begins[top + 1] = _INFINITE
