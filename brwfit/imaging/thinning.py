"""This module thins masks by Guo and Hall's two-subiteration rule, visiting only the retreating outline.

The kernels take flat images with a blank border. A neighbourhood is a byte: bit k is the k-th neighbour,
anticlockwise from the east. The tables below have one entry for each of the 256 neighbourhoods.
"""

import numpy as np

from brwfit.common.arrays import Array, Mask
from brwfit.common.jit import helper, kernel

_BITS = (np.arange(256)[:, None] >> np.arange(8) & 1).astype(bool)
_SIDES, _CORNERS = _BITS[:, ::2], _BITS[:, 1::2]
_NEXT_SIDES = np.roll(_SIDES, -1, axis=1)
# A simple pixel can be removed without changing the topology.
_SIMPLE = (~_SIDES & (_CORNERS | _NEXT_SIDES)).sum(1) == 1
# Guo and Hall's N(p): under 2 at the end of a line, and over 3 inside a body.
_NEIGHBOUR_PAIRS = np.minimum((_SIDES | _CORNERS).sum(1), (_CORNERS | _NEXT_SIDES).sum(1))


def _removed_in_subiteration(bits: Mask) -> Mask:
    sheltered = (bits[:, 1] | bits[:, 2] | ~bits[:, 7]) & bits[:, 0]
    return _SIMPLE & (_NEIGHBOUR_PAIRS >= 2) & (_NEIGHBOUR_PAIRS <= 3) & ~sheltered


# The second subiteration is the first turned by half a circle.
_REMOVED = np.array([_removed_in_subiteration(_BITS), _removed_in_subiteration(np.roll(_BITS, 4, axis=1))])
# Elbows go first, or a staircase would unravel from its end.
_REDUNDANT = np.array([_SIMPLE & (_SIDES & _NEXT_SIDES).any(1), _SIMPLE & (_BITS.sum(1) >= 2)])
# Set neighbours in each of the four 2 × 2 blocks that hold the pixel.
_IN_BLOCK = _SIDES.astype(int) + _CORNERS + _NEXT_SIDES

DEGREE = _BITS.sum(1)
_TRIANGLES = (_IN_BLOCK * (_IN_BLOCK - 1) / 2).sum(1)
_TETRAHEDRA = (_IN_BLOCK == 3).sum(1)
# A pixel's share of vertices − edges + triangles − tetrahedra among mutually adjacent pixels.
EULER_SHARE = 1 - DEGREE / 2 + _TRIANGLES / 3 - _TETRAHEDRA / 4


def centre_lines(mask: Mask) -> Mask:
    """Thin a mask to 8-connected lines one pixel wide, with the same components and holes. Nothing is pruned."""
    padded = np.ascontiguousarray(np.pad(mask, 1), np.uint8)
    image, offsets = padded.ravel(), neighbour_offsets(padded.shape[1])
    thin(image, offsets, np.empty(np.count_nonzero(mask) + 1, np.int32))
    remove_redundant(image, np.flatnonzero(image), offsets)
    return padded[1:-1, 1:-1] > 0


def neighbour_offsets(width: int) -> Array:
    """Return what to add to a flat pixel index to reach each of its eight neighbours."""
    return np.array([1, 1 - width, -width, -1 - width, -1, width - 1, width, width + 1])


@helper
def _neighbourhood(image: Array, pixel: int, offsets: Array) -> int:
    code = 0
    for k in range(8):
        code |= (image[np.uint64(pixel + offsets[k])] & 1) << k
    return code


@kernel
def thin(image: Array, offsets: Array, queue: Array) -> None:
    """Thin in place; `queue` has room for every set pixel. Meanwhile a pixel is 0, 1, or 3 if it is in the queue."""
    south, south_east = offsets[6], offsets[7]
    size = 0
    for pixel in range(south_east, image.size - south_east):
        inner = image[pixel - 1] & image[pixel + 1] & image[pixel - south] & image[pixel + south]
        if image[pixel] & ~inner & 1:
            image[pixel] = 3
            queue[size] = pixel
            size += 1
    thin_queued(image, offsets, queue, size)


@kernel
def thin_queued(image: Array, offsets: Array, queue: Array, size: int) -> None:
    """Thin in place from the pixels `queue[:size]`, which hold 3. Any other pixel that holds 3 is never removed."""
    removals = np.empty(queue.size, np.int32)
    subiteration = 0
    # The loops write to a list first, and then advance its end by 0 or 1, because a branch would be unpredictable.
    while size:
        kept = removed = 0
        for i in range(size):
            pixel = queue[i]
            code = _neighbourhood(image, pixel, offsets)
            goes_now, goes_next = _REMOVED[subiteration, code], _REMOVED[1 - subiteration, code]
            removals[removed] = pixel
            removed += goes_now
            queue[kept] = pixel
            kept += goes_next & ~goes_now
            image[pixel] = 1 + 2 * (goes_now | goes_next)
        for i in range(removed):
            image[removals[i]] = 0
        for i in range(removed):
            for k in range(8):
                beside = np.uint64(removals[i] + offsets[k])
                queue[kept] = beside
                kept += image[beside] == 1
                image[beside] = 3 * (image[beside] & 1)
        size = kept
        subiteration = 1 - subiteration


@kernel
def remove_redundant(image: Array, pixels: Array, offsets: Array) -> Array:
    """Remove in place those of `pixels` that no connection needs; return the neighbourhood of each."""
    codes = np.zeros(pixels.size, np.uint8)
    stage, changed = 0, True
    while changed or stage < 2:
        changed = False
        for i in range(pixels.size):
            if image[pixels[i]]:
                codes[i] = _neighbourhood(image, pixels[i], offsets)
                if _REDUNDANT[min(stage, 1), codes[i]]:
                    image[pixels[i]] = 0
                    changed = True
        stage += 1
    return codes
