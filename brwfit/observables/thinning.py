"""Thinning by Guo and Hall's two-subiteration rule, visiting only the pixels on the retreating outline.

Images are flat, with a blank border. A neighbourhood is a byte: bit k is the k-th neighbour, anticlockwise
from the east.
"""

import numpy as np

from brwfit.common.arrays import Array
from brwfit.common.jit import helper, kernel

_BITS = (np.arange(256)[:, None] >> np.arange(8) & 1).astype(bool)
_SIDES, _CORNERS = _BITS[:, ::2], _BITS[:, 1::2]
_NEXT_SIDES = np.roll(_SIDES, -1, axis=1)
_SIMPLE = (~_SIDES & (_CORNERS | _NEXT_SIDES)).sum(1) == 1
_BULK = np.minimum((_SIDES | _CORNERS).sum(1), (_CORNERS | _NEXT_SIDES).sum(1))
_PEELED = np.array(
    [
        _SIMPLE & (_BULK >= 2) & (_BULK <= 3) & ~((bits[:, 1] | bits[:, 2] | ~bits[:, 7]) & bits[:, 0])
        for bits in (_BITS, np.roll(_BITS, 4, axis=1))
    ]
)
# Elbows go first, or a staircase would unravel from its end.
_SPARE = np.array([_SIMPLE & (_SIDES & _NEXT_SIDES).any(1), _SIMPLE & (_BITS.sum(1) >= 2)])
_IN_BLOCK = _SIDES.astype(int) + _CORNERS + _NEXT_SIDES

DEGREE = _BITS.sum(1)
# A pixel's share of vertices − edges + triangles − tetrahedra among mutually adjacent pixels.
EULER_SHARE = 1 - DEGREE / 2 + (_IN_BLOCK * (_IN_BLOCK - 1) / 2).sum(1) / 3 - (_IN_BLOCK == 3).sum(1) / 4


def neighbour_offsets(width: int) -> Array:
    return np.array([1, 1 - width, -width, -1 - width, -1, width - 1, width, width + 1])


@helper
def _neighbourhood(image: Array, pixel: int, offsets: Array) -> int:
    code = 0
    for k in range(8):
        code |= (image[np.uint64(pixel + offsets[k])] & 1) << k
    return code


@kernel
def thin(image: Array, offsets: Array, queue: Array) -> None:
    """Thin in place; `queue` has room for every set pixel. Bit 1 marks a pixel in the queue."""
    size = 0
    for pixel in range(offsets[7], image.size - offsets[7]):
        inner = image[pixel - 1] & image[pixel + 1] & image[pixel - offsets[6]] & image[pixel + offsets[6]]
        if image[pixel] & ~inner & 1:
            image[pixel], queue[size] = 3, pixel
            size += 1
    doomed = np.empty(queue.size, np.int32)
    turn = 0
    while size:
        kept = dead = 0
        for i in range(size):
            pixel = queue[i]
            code = _neighbourhood(image, pixel, offsets)
            now, later = _PEELED[turn, code], _PEELED[1 - turn, code]
            doomed[dead], queue[kept] = pixel, pixel
            dead += now
            kept += later & ~now
            image[pixel] = 1 + 2 * (now | later)
        for i in range(dead):
            image[doomed[i]] = 0
        for i in range(dead):
            for k in range(8):  # Without branches: which neighbours are new is unpredictable.
                beside = np.uint64(doomed[i] + offsets[k])
                queue[kept] = beside
                kept += image[beside] == 1
                image[beside] = 3 * (image[beside] & 1)
        size, turn = kept, 1 - turn


@kernel
def tidy(image: Array, pixels: Array, offsets: Array) -> Array:
    """Remove the pixels that no connection needs; return every pixel's neighbourhood."""
    codes = np.zeros(pixels.size, np.uint8)
    stage, changed = 0, True
    while changed or stage < 2:
        changed = False
        for i in range(pixels.size):
            if image[pixels[i]]:
                codes[i] = _neighbourhood(image, pixels[i], offsets)
                if _SPARE[min(stage, 1), codes[i]]:
                    image[pixels[i]], changed = 0, True
        stage += 1
    return codes
