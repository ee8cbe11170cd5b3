"""The exact Euclidean distance transform of a mask and of its background, in one sweep.

The method is Felzenszwalb and Huttenlocher's lower envelope of parabolas, taken over each run of one colour.
"""

import math

import numpy as np

from brwfit.common.arrays import Array, Mask
from brwfit.common.jit import kernel

_FAR = 1e5


@kernel
def clearance(mask: Mask) -> Array:
    """The distance from each pixel to the nearest pixel of the other colour."""
    height, width = mask.shape
    out = np.empty((height, width), np.float32)
    for x in range(width):
        out[0, x] = _FAR
    for y in range(1, height):
        for x in range(width):
            out[y, x] = out[y - 1, x] * np.float32(mask[y, x] == mask[y - 1, x]) + np.float32(1)
    for y in range(height - 2, -1, -1):
        for x in range(width):
            below = out[y + 1, x] * np.float32(mask[y, x] == mask[y + 1, x]) + np.float32(1)
            out[y, x] = min(out[y, x], below)
    apex, lifted, begins = np.empty(width + 2), np.empty(width + 2), np.empty(width + 3)
    for y in range(height):
        start = 0
        while start < width:
            end = start + 1
            while end < width and mask[y, end] == mask[y, start]:
                end += 1
            top = -1
            for x in range(max(start - 1, 0), min(end + 1, width)):
                level = x * x + (float(out[y, x]) ** 2 if start <= x < end else 0.0)
                crossing = -1e30
                while top >= 0:
                    crossing = (level - lifted[top]) / (2 * (x - apex[top]))
                    if crossing > begins[top]:
                        break
                    top -= 1
                top += 1
                apex[top], lifted[top], begins[top] = x, level, crossing
            begins[top + 1] = 1e30
            top = 0
            for x in range(start, end):
                while begins[top + 1] < x:
                    top += 1
                out[y, x] = math.sqrt(x * (x - 2 * apex[top]) + lifted[top])
            start = end
    return out
