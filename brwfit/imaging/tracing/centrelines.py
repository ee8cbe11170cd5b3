"""Chains of segments as smooth centre lines, with a point about every pixel, each beginning on its mother."""

import heapq
from typing import Any, NamedTuple

import numpy as np

from brwfit.common.arrays import Array, Mask
from brwfit.common.jit import helper, kernel
from brwfit.imaging.film.series import Series
from brwfit.imaging.tracing.segments import Segments

UNKNOWN = -1  # The frame of a point inside a junction, where an older trail may hide it.
SMOOTHING_PIXELS = 2  # Points to each side that are averaged, so that the grid's steps add no length.
JUNCTION_PULL = 0.3  # How much a fork's distance from the skeleton's junction counts, against that from its own line.

Line = list[tuple[complex, Any, float]]  # Each point's place, frame and half-width.


class Centrelines(NamedTuple):
    """The centre lines of all branches, in flat arrays. A mother comes before her daughters.

    Attributes
    ----------
    points, arc, frames : ndarray of shape (points,)
        Each point's column + 1j × row, its distance along its branch in pixels, and the frame in which it arrived.
        That frame never falls along a branch, and may be `UNKNOWN`.
    half_widths : ndarray of shape (points,)
        The branch's half-width at each point, in pixels.
    starts : ndarray of shape (branches + 1,)
        Branch b runs through points `starts[b]` to `starts[b + 1] − 1`.
    fork : ndarray of shape (branches,)
        The mother's point at which the branch begins, which is also its own first point; −1 if it has no mother.
    ends_on_trail : ndarray of bool, shape (branches,)
        Whether the branch ends at a junction, and not in a free tip.
    """

    points: Array
    arc: Array
    frames: Array
    half_widths: Array
    starts: Array
    fork: Array
    ends_on_trail: Mask


def centrelines_of(series: Series, segments: Segments, entries: Array, origins: Array, goes_on: Mask) -> Centrelines:
    """Join segments into smooth branches. `entries`, `origins` and `goes_on` are what `link_segments` returns."""
    following = np.full(len(segments.node), -1)
    following[origins[goes_on]] = entries[goes_on]
    core_radius = series.core_radius / series.scale
    lines = _join(segments, entries[~goes_on], origins[~goes_on], following, series.center, core_radius, series.arrival)
    return Centrelines(*lines)


@helper
def _pixel_at_end(starts: Array, end: int) -> int:
    """Return the index of a segment's outermost pixel: the first for an even `end`, and the last for an odd one."""
    is_last = end & 1
    return starts[end // 2 + is_last] - is_last


@helper
def _bridge(line: Line, to: complex, half_width: float) -> None:
    """Add points in a straight line up to, but not at, `to`."""
    start = line[-1][0]
    steps = int(abs(to - start) + 0.5)
    for step in range(1, steps):
        line.append((start + (to - start) * (step / steps), np.int64(UNKNOWN), half_width))


@helper
def _spoke(line: Line, to: complex, center: complex, core: float, arrival: Array) -> None:
    """Add points from the core's rim out to `to`, across the sheet that a finger leaves behind it."""
    distance = abs(to - center)
    for radius in np.arange(core, distance - 1):
        point = center + (to - center) * (radius / distance)
        y, x = int(point.imag + 0.5), int(point.real + 0.5)
        is_colony = 0 <= y < arrival.shape[0] and 0 <= x < arrival.shape[1] and arrival[y, x] < arrival[0, 0]
        line.append((point, np.int64(arrival[y, x]) if is_colony else np.int64(UNKNOWN), 0.0))


@helper
def _fork(line: Line, first: int, last: int, start: complex, heading: complex, junction: complex) -> int:
    """Return the mother's point, from `first` to `last`, that a branch through `start` along `heading` came from."""
    best, least = first, np.inf
    for i in range(first, last + 1):
        offset = (start - line[i][0]) * heading.conjugate()
        miss = (abs(offset.imag) if offset.real > 0 else abs(offset)) + JUNCTION_PULL * abs(line[i][0] - junction)
        if miss < least:
            best, least = i, miss
    return best


@helper
def _smooth(line: Line, first: int, reach: int) -> None:
    """Smooth the last branch by a moving average that keeps both its ends."""
    count = len(line) - first
    sums = np.zeros(count + 1, np.complex128)
    for i in range(count):
        sums[i + 1] = sums[i] + line[first + i][0]
    for i in range(count):
        half = min(reach, i, count - 1 - i)
        line[first + i] = ((sums[i + half + 1] - sums[i - half]) / (2 * half + 1), *line[first + i][1:])


@helper
def _make_increasing(frames: Array) -> None:
    """Replace the known frames by the nearest sequence, in absolute error, that never falls (isotonic regression)."""
    heap = [np.int64(0)][:0]  # numba infers the type of this empty list from the item.
    for i in range(frames.size):
        if frames[i] != UNKNOWN:
            heapq.heappush(heap, -frames[i])
            if -heap[0] > frames[i]:
                heapq.heapreplace(heap, -frames[i])
            frames[i] = -heap[0]
    latest = np.int64(1 << 30)
    for i in range(frames.size - 1, -1, -1):
        if frames[i] != UNKNOWN:
            latest = frames[i] = min(latest, frames[i])


@kernel
def _join(
    segments: Segments, entries: Array, origins: Array, following: Array, center: complex, core: float, arrival: Array
) -> tuple[Array, Array, Array, Array, Array, Array, Mask]:
    """Follow each branch from its entry through the `following` ends, and return the fields of `Centrelines`."""
    pixels, clear = segments.points, segments.clear
    line: Line = [(0j, np.int64(0), 0.0)][:0]  # numba infers the type of this empty list from the item.
    starts, fork = np.zeros(entries.size + 1, np.int64), np.full(entries.size, -1)
    ends_on_trail = np.zeros(entries.size, np.bool_)
    left_at, branch_of = np.zeros(following.size, np.int64), np.zeros(following.size, np.int64)
    for branch in range(entries.size):
        end, origin = entries[branch], origins[branch]
        junction = pixels[_pixel_at_end(segments.starts, end)]
        if origin >= 0:
            reach = int(abs(pixels[clear[origin]] - junction) + 2 * segments.half_width) + 3
            first = max(left_at[origin] - reach, starts[branch_of[origin]] + 1)
            last = min(left_at[origin] + 2 * reach, starts[branch_of[origin] + 1] - 1)
            fork[branch] = _fork(line, first, last, pixels[clear[end]], segments.heading[end], junction)
            line.append((line[fork[branch]][0], np.int64(UNKNOWN), 0.0))
        elif core > 0 and segments.is_source[end]:
            _spoke(line, junction, center, core, arrival)
        if len(line) == starts[branch]:
            line.append((junction, np.int64(UNKNOWN), 0.0))
        far = end
        while end >= 0:
            far, step = end ^ 1, -1 if end & 1 else 1
            _bridge(line, pixels[clear[end]], segments.half_width)
            for i in range(clear[end], clear[far] + step, step):
                line.append((pixels[i], segments.frames[i], segments.half_widths[i]))
            left_at[far], branch_of[far] = len(line) - 1, branch
            end = following[far]
        ends_on_trail[branch] = not segments.is_tip[far]
        if ends_on_trail[branch]:
            junction = pixels[_pixel_at_end(segments.starts, far)]
            _bridge(line, junction, segments.half_width)
        _smooth(line, starts[branch], SMOOTHING_PIXELS + int(segments.half_width / 2))
        starts[branch + 1] = len(line)

    points, frames = np.empty(len(line), np.complex128), np.empty(len(line), np.int64)
    arc, half_widths = np.zeros(len(line)), np.empty(len(line))
    for branch in range(entries.size):
        for i in range(starts[branch], starts[branch + 1]):
            points[i], frames[i], half_widths[i] = line[i]
            if i > starts[branch]:
                arc[i] = arc[i - 1] + abs(points[i] - points[i - 1])
        _make_increasing(frames[starts[branch] : starts[branch + 1]])
    return points, arc, frames, half_widths, starts, fork, ends_on_trail
