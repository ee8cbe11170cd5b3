"""This module draws a simulated colony as a mask, and growing strokes as an image of arrival times."""

import math

import numpy as np

from brwfit.common.arrays import Array, Mask
from brwfit.common.jit import helper, kernel
from brwfit.model.body import Flesh, body_of
from brwfit.model.colony import Colony

MARGIN = 0.04  # This share of the image's side is left blank along each edge.
_THINNEST = 0.6  # A stroke has a half-width of at least this many pixels, so that it stays connected.


def render(colony: Colony, size: int) -> Mask:
    """Draw every step as a round-ended stroke, and the cores, on a square with a margin; y points up."""
    body = body_of(colony)
    left, right = _ends(body.middles.real, body.half_widths, body.centres.real, body.largest_core)
    low, high = _ends(body.middles.imag, body.half_widths, body.centres.imag, body.largest_core)
    scale = size * (1 - 2 * MARGIN) / max(right - left, high - low)
    origin = complex(size - 1 - (left + right) * scale, size - 1 + (low + high) * scale) / 2
    return draw_at(colony, body, size, origin, scale)


def warm_up() -> None:
    """Compile the kernels that draw."""
    mask = _rounded(_disc(4 + 4j, 3.0, 8), 1.0)
    _draw_lobes(np.array([4 + 4j]), np.ones((1, 4)), mask)


def draw_at(colony: Colony, body: Flesh, size: int, origin: complex, scale: float) -> Mask:
    """Draw a colony with its point 0 at the pixel `origin`, and `scale` pixels to a step."""
    params = colony.params
    mask = np.zeros((size, size), bool)
    half_widths = np.maximum(body.half_widths * scale, _THINNEST)
    centres = origin + body.centres.conj() * scale
    _draw(origin + body.middles.conj() * scale, colony.parent, half_widths, centres, body.smallest_core * scale, mask)
    if body.largest_core > body.smallest_core:
        _draw_lobes(centres, body.core_radii * scale, mask)
    mask = _rounded(mask, params.body.rounding * params.stroke_width * scale)
    if params.dish.radius:
        mask &= _disc(origin, params.dish.radius * scale, size)
    return mask


def _ends(points: Array, half_widths: Array, centres: Array, core: float) -> tuple[float, float]:
    """Return the least and the greatest coordinate that the body reaches along one axis."""
    lowest = min((points - half_widths).min(), centres.min() - core)
    return lowest, max((points + half_widths).max(), centres.max() + core)


def _disc(centre: complex, radius: float, size: int) -> Mask:
    disc = np.zeros((size, size), bool)
    _draw(np.empty(0, complex), np.empty(0, np.int32), np.empty(0), np.array([centre]), radius, disc)
    return disc


def _rounded(mask: Mask, sigma: float) -> Mask:
    """Round a mask's corners, by an approximately Gaussian blur of `sigma` pixels and a threshold."""
    # Two passes of a box of this half-width have the variance of the Gaussian.
    half_box = math.sqrt(1.5 * sigma**2 + 0.25)
    if half_box < 0.7:
        return mask
    down = _box_down(_box_down(mask.astype(np.float32), half_box), half_box)
    across = _box_down(_box_down(np.ascontiguousarray(down.T), half_box), half_box)
    rounded = np.ascontiguousarray((across > 0.5).T)
    return rounded if rounded.any() else mask


@kernel
def _box_down(image: Array, half_box: float) -> Array:
    """Average over a vertical window, whose end pixels count in part."""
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
    """Fill the convex hull of two discs, a row at a time."""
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
def _draw(points: Array, parent: Array, half_widths: Array, centres: Array, core: float, mask: Mask) -> None:
    """Draw a disc of radius `core` at each centre, and a stroke from each point to its parent."""
    for centre in centres:
        _stroke(centre, centre, core, core, mask)
    for node in range(points.size):
        start = parent[node] if parent[node] >= 0 else node
        a, b = points[start] - centres[0], points[node] - centres[0]
        hidden = core - max(half_widths[start], half_widths[node])
        if hidden < 0 or max(a.real**2 + a.imag**2, b.real**2 + b.imag**2) > hidden**2:
            _stroke(points[start], points[node], half_widths[start], half_widths[node], mask)


@kernel
def _draw_lobes(centres: Array, outlines: Array, mask: Mask) -> None:
    """Fill each outline, given as radii in equally spaced directions, between the crossings of every row."""
    count = outlines.shape[1]
    xs, ys, crossings = np.empty(count + 1), np.empty(count + 1), np.empty(count)
    for core in range(centres.size):
        for k in range(count + 1):
            angle, radius = 2 * math.pi * (k % count) / count, outlines[core, k % count]
            xs[k], ys[k] = centres[core].real + radius * math.cos(angle), centres[core].imag - radius * math.sin(angle)
        for y in range(mask.shape[0]):
            found = 0
            for k in range(count):
                if (ys[k] < y) != (ys[k + 1] < y):
                    x = xs[k] + (y - ys[k]) / (ys[k + 1] - ys[k]) * (xs[k + 1] - xs[k])
                    place = found
                    while place and crossings[place - 1] > x:
                        crossings[place] = crossings[place - 1]
                        place -= 1
                    crossings[place] = x
                    found += 1
            for k in range(0, found, 2):
                for x in range(max(0, math.ceil(crossings[k])), min(mask.shape[1], math.floor(crossings[k + 1]) + 1)):
                    mask[y, np.uint64(x)] = True


@helper
def _timed_stroke(a: complex, b: complex, half_width: float, frame: int, border: int, arrival: Array) -> None:
    """Lower `arrival` to `frame` within `half_width` of the line from `a` to `b`, keeping off the border."""
    along = b - a
    squared_length = max(along.real**2 + along.imag**2, 1e-18)
    # A line that covers half a pixel each way along the nearer axis has a pixel in every row or column.
    thinnest = 0.5 * max(abs(along.real), abs(along.imag)) / math.sqrt(squared_length) + 1e-6
    reach = max(half_width, thinnest)
    top = max(min(a.imag, b.imag) - reach, border)
    bottom = min(max(a.imag, b.imag) + reach, arrival.shape[0] - 1 - border)
    left = max(min(a.real, b.real) - reach, border)
    right = min(max(a.real, b.real) + reach, arrival.shape[1] - 1 - border)
    if top <= bottom and left <= right:
        for y in range(math.ceil(top), math.floor(bottom) + 1):
            for x in range(math.ceil(left), math.floor(right) + 1):
                across, down = x - a.real, y - a.imag
                share = min(max((across * along.real + down * along.imag) / squared_length, 0.0), 1.0)
                if (across - share * along.real) ** 2 + (down - share * along.imag) ** 2 <= reach**2:
                    arrival[y, x] = min(arrival[y, x], frame)
    for end in (a, b):  # The pixel under each end joins one stroke to the next.
        if border <= end.real <= arrival.shape[1] - 1 - border and border <= end.imag <= arrival.shape[0] - 1 - border:
            y, x = int(end.imag + 0.5), int(end.real + 0.5)
            arrival[y, x] = min(arrival[y, x], frame)


@kernel
def draw_arrivals(
    starts: Array,
    stops: Array,
    begins: Array,
    ends: Array,
    half_widths: Array,
    times: Array,
    center: complex,
    core_radius: float,
    border: int,
    arrival: Array,
) -> None:
    """Lower each pixel of `arrival` to the first of `times` by which a stroke or the core covers it.

    Stroke i grows at a steady speed from `starts[i]` (column + 1j × row) at `begins[i]` to `stops[i]` at `ends[i]`.
    """
    if core_radius > 0:
        _timed_stroke(center, center, core_radius, 0, border, arrival)
    for i in range(starts.size):
        done = 0.0
        for frame in range(np.searchsorted(times, begins[i]), times.size):
            share = 1.0 if times[frame] >= ends[i] else (times[frame] - begins[i]) / (ends[i] - begins[i])
            along = stops[i] - starts[i]
            _timed_stroke(starts[i] + done * along, starts[i] + share * along, half_widths[i], frame, border, arrival)
            done = share
            if done >= 1:
                break
