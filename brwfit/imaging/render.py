"""A simulated colony as a mask."""

import math

import numpy as np

from brwfit.common.arrays import Array, Mask
from brwfit.common.jit import helper, kernel
from brwfit.model.body import core_radius, stroke_widths
from brwfit.model.colony import Colony

MARGIN = 0.04
_THINNEST = 0.6  # Half-width in pixels at which a stroke still hangs together.


def render(colony: Colony, size: int) -> Mask:
    """Draw every step as a round-ended stroke, and the core, on a square with a margin; y points up."""
    half_widths, core = stroke_widths(colony) / 2, core_radius(colony.params)
    points = colony.xy.view(np.complex128)[:, 0]
    left, right = min((points.real - half_widths).min(), -core), max((points.real + half_widths).max(), core)
    low, high = min((points.imag - half_widths).min(), -core), max((points.imag + half_widths).max(), core)
    scale = size * (1 - 2 * MARGIN) / max(right - left, high - low)
    origin = complex(size - 1 - (left + right) * scale, size - 1 + (low + high) * scale) / 2
    mask = np.zeros((size, size), bool)
    half_widths = np.maximum(half_widths * scale, _THINNEST)
    _draw(origin + points.conj() * scale, colony.parent, half_widths, origin, core * scale, mask)
    return _rounded(mask, colony.params.body.rounding * colony.params.stroke_width * scale)


def _rounded(mask: Mask, sigma: float) -> Mask:
    # Two passes of a box of this half-width have the variance of the Gaussian.
    half_box = math.sqrt(1.5 * sigma**2 + 0.25)
    if half_box < 0.7:
        return mask
    image = mask.astype(np.float32)
    for _ in range(2):
        image = np.ascontiguousarray(_box_down(_box_down(image, half_box), half_box).T)
    rounded = image > 0.5
    return rounded if rounded.any() else mask


@kernel
def _box_down(image: Array, half_box: float) -> Array:
    """The mean over a vertical window, whose end pixels count in part."""
    whole = int(half_box - 0.5)
    part, norm = np.float32(half_box - 0.5 - whole), np.float32(0.5 / half_box)
    height, width = image.shape
    out, running = np.empty((height, width), np.float32), np.zeros(width, np.float32)
    for y in range(-whole - 1, height):
        below, above = image[min(y + whole + 1, height - 1)], image[max(y - whole - 1, 0)]
        has_below, has_above = np.float32(y + whole + 1 < height), np.float32(y - whole - 1 >= 0)
        row = out[max(y, 0)]
        for x in range(width):
            entering, leaving = below[x] * has_below, above[x] * has_above
            row[x] = (running[x] - leaving + part * (entering + leaving)) * norm
            running[x] += entering - leaving
    return out


@helper
def _stroke(a: complex, b: complex, a_half: float, b_half: float, mask: Mask) -> None:
    """The convex hull of two discs, a row at a time."""
    along = b - a
    normal = 1j * along * (1 / max(math.sqrt(along.real**2 + along.imag**2), 1e-9))
    top, bottom = min(a.imag - a_half, b.imag - b_half), max(a.imag + a_half, b.imag + b_half)
    for y in range(max(0, math.ceil(top)), min(mask.shape[0], math.floor(bottom) + 1)):
        first, last = 1e9, -1e9
        for side in (-1, 1):
            centre, half = (a, a_half) if side < 0 else (b, b_half)
            chord = half * half - (y - centre.imag) ** 2
            if chord >= 0:
                chord = math.sqrt(chord)
                first, last = min(first, centre.real - chord), max(last, centre.real + chord)
            start, end = a + normal * (side * a_half), b + normal * (side * b_half)
            if (start.imag - y) * (end.imag - y) < 0:
                x = start.real + (y - start.imag) / (end.imag - start.imag) * (end.real - start.real)
                first, last = min(first, x), max(last, x)
        for x in range(max(0, math.ceil(first)), min(mask.shape[1], math.floor(last) + 1)):
            mask[y, np.uint64(x)] = True


@kernel
def _draw(points: Array, parent: Array, half_widths: Array, origin: complex, core: float, mask: Mask) -> None:
    _stroke(origin, origin, core, core, mask)
    for node in range(points.size):
        start = parent[node] if parent[node] >= 0 else node
        a, b = points[start] - origin, points[node] - origin
        hidden = core - max(half_widths[start], half_widths[node])
        if hidden < 0 or max(a.real**2 + a.imag**2, b.real**2 + b.imag**2) > hidden**2:
            _stroke(points[start], points[node], half_widths[start], half_widths[node], mask)
