"""The exact Euclidean distance transform of a mask and of its background, in one sweep.

Distances are first taken up and down each column. Along the rows, Felzenszwalb and Huttenlocher's lower envelope of
parabolas takes linear time. A plain search does not, but it vectorises, and is three times as fast on a run's mask.
"""

import math

import numpy as np

from brwfit.common.arrays import Array, Mask
from brwfit.common.jit import helper, kernel, summing_kernel
from brwfit.observables.shape.geometry import Shape, shared

_FAR = 1e5  # Pixels. It stands for a column with no other colour, and is more than any image's side.
_INFINITE = 1e30
_WIDEST_SEARCHED = 1024  # Pixels. In a wider mask, the envelope can be the faster.
_BLOCK = 128  # Pixels of a row that are searched together.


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
    return _by_search(mask) if mask.shape[1] <= _WIDEST_SEARCHED else _by_envelope(mask)


@summing_kernel
def _by_search(mask: Mask) -> Array:
    height, width = mask.shape
    distances = _distances_in_columns(mask)
    # One row's squared distances, negative in the background, with its end values repeated on both sides.
    signed = np.empty(3 * width + 2 * _BLOCK, np.float32)
    least, signs = np.empty(_BLOCK, np.float32), np.empty(_BLOCK, np.float32)
    for y in range(height):
        row = signed[width:]
        for x in range(width):
            row[x] = distances[y, x] ** 2 * (np.float32(1) if mask[y, x] else np.float32(-1))
        for x in range(width):
            signed[x] = row[0]
        for x in range(width, row.size):
            row[x] = row[width - 1]
        for start in range(0, width, _BLOCK):
            _search_along_row(signed, width + start, width, least, signs)
            found = distances[y, start : start + _BLOCK]
            for x in range(found.size):
                found[x] = np.sqrt(least[x])
    return distances


@helper
def _search_along_row(signed: Array, start: int, width: int, least: Array, signs: Array) -> None:
    """Put in `least` the squared clearances of the block of pixels from `signed[start]` on."""
    block = signed[start:]
    for x in range(_BLOCK):
        least[x], signs[x] = abs(block[x]), np.float32(1) if block[x] > 0 else np.float32(-1)
    for shift in range(1, width):
        left, right, across = np.uint64(start - shift), np.uint64(start + shift), np.float32(shift * shift)
        unsettled = False
        for x in range(np.uint64(_BLOCK)):
            # A pixel of the other colour gives a negative product, and is itself at the distance 0.
            along = max(min(signed[left + x] * signs[x], signed[right + x] * signs[x]), np.float32(0))
            least[x] = min(least[x], across + along)
            unsettled |= least[x] > across
        if not unsettled:
            break


@kernel
def _by_envelope(mask: Mask) -> Array:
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
