"""The skeleton of a series, as segments between junctions with the arrival of each pixel."""

import math
from typing import NamedTuple

import numpy as np

from brwfit.common.arrays import Array, Mask
from brwfit.common.jit import helper, kernel
from brwfit.imaging.film.series import NEVER, Series
from brwfit.imaging.skeleton import skeletonize
from brwfit.imaging.tracing.forward_thinning import thin_colony

SHORTEST_BRANCH = 0.5  # Pixels by which a branch stands out more than a bump in the outline would.
BODY_HALF_WIDTHS = 1.75  # Beside the core, what is this many times as thick as a branch is a sheet, not a branch.
JUNCTION_MARGIN = 1.0  # Pixels beyond a junction's inscribed disc in which the skeleton is still bent.
DIRECTION_PIXELS = 4.0  # With two half-widths, the length over which the direction at an end is taken.


class Segments(NamedTuple):
    """The segments of a skeleton, in flat arrays.

    The ends of segment s are numbered 2s and 2s + 1. So `end // 2` is an end's segment, and `end ^ 1` its other end.

    Attributes
    ----------
    points, frames, half_widths : ndarray of shape (pixels,)
        Each pixel's column + 1j × row, the frame in which it arrived, and its distance to the outline in pixels.
    starts : ndarray of shape (segments + 1,)
        Segment s runs through pixels `starts[s]` to `starts[s + 1] − 1`.
    node : ndarray of shape (ends,)
        The junction or tip at each end.
    is_source, is_tip : ndarray of bool, shape (ends,)
        Whether the end lies on the inoculum, and whether it is free.
    clear : ndarray of shape (ends,)
        The first pixel from each end that is clear of the junction.
    heading : ndarray of complex, shape (ends,)
        The unit vector from each end into its segment.
    frame : ndarray of shape (ends,)
        The frame in which the first clear pixels arrived.
    half_width : float
        The median half-width of the branches, in pixels.
    advance : float
        The pixels by which a tip usually advances in one frame.
    """

    points: Array
    frames: Array
    half_widths: Array
    starts: Array
    node: Array
    is_source: Mask
    is_tip: Mask
    clear: Array
    heading: Array
    frame: Array
    half_width: float
    advance: float


def segments_of(series: Series, is_forward: bool) -> Segments | None:
    """Skeletonize the colony and cut it into segments outside the inoculum. Return None if there are none.

    Unless `is_forward`, the last frame is thinned alone, as before version 3 of tracing.
    """
    arrival = series.arrival
    if min(arrival[0].min(), arrival[-1].min(), arrival[:, 0].min(), arrival[:, -1].min()) != NEVER:
        raise ValueError("a series' arrival image has a blank border; build it with Series.from_arrival")
    mask = arrival != NEVER
    thinned = thin_colony(series, is_forward)
    clearance = _clearance_at(mask, np.flatnonzero(thinned))
    skeleton = skeletonize(thinned, clearance, SHORTEST_BRANCH + series.roughness / series.scale)
    if not len(skeleton.path):
        return None

    rows, columns = np.divmod(skeleton.path, mask.shape[1])
    points = columns + 1j * rows
    frames = arrival.ravel()[skeleton.path].astype(np.int64)
    half_widths = clearance.ravel()[skeleton.path].astype(float) - 0.5
    in_body, half_width = _inoculum(points - series.center, frames, half_widths, series.core_radius / series.scale)
    kept, starts, node, is_source = _outside(in_body, skeleton.starts, skeleton.ends.astype(np.int64))
    if not len(kept):
        return None

    points, frames, half_widths = points[kept], frames[kept], half_widths[kept]
    is_tip = (np.bincount(node)[node] == 1) & ~is_source
    clear, heading, frame = _describe_ends(points, frames, half_widths, starts, is_tip | is_source, half_width)
    changes = np.abs(frame[::2] - frame[1::2]).sum()
    advance = (clear[1::2] - clear[::2] + 1).sum() / max(changes, 1)
    return Segments(
        points, frames, half_widths, starts, node, is_source, is_tip, clear, heading, frame, half_width, float(advance)
    )


def _inoculum(offsets: Array, frames: Array, half_widths: Array, core_radius: float) -> tuple[Mask, float]:
    """Return which pixels of the skeleton belong to the inoculum, and the median half-width of the branches."""
    distances = np.abs(offsets)
    if core_radius == 0:
        origin = np.where(frames == frames.min(), distances, np.inf).argmin()
        return np.abs(offsets - offsets[origin]) < 0.5, float(np.median(half_widths))
    in_core = distances <= core_radius
    half_width = float(np.median(half_widths[~in_core])) if not in_core.all() else 1.0
    is_sheet = (half_widths > BODY_HALF_WIDTHS * half_width + 1) & (distances - half_widths <= core_radius)
    return in_core | is_sheet, half_width


@kernel
def _clearance_at(mask: Mask, pixels: Array) -> Array:
    """Return an image of the distance to the background at `pixels`, with 0 elsewhere. It reads only nearby runs."""
    width = mask.shape[1]
    flat = mask.ravel()
    sideways = np.zeros(flat.size, np.uint16)  # Distance to the background along the row, filled as needed.
    clearance = np.zeros(flat.size, np.float32)
    for pixel in pixels:
        nearest, rows = 1 << 40, 0
        while rows * rows < nearest:
            for here in (pixel - rows * width, pixel + rows * width):
                if flat[here] and sideways[here] == 0:
                    first = last = here
                    while flat[first]:
                        first -= 1
                    while flat[last]:
                        last += 1
                    for inner in range(first + 1, last):
                        sideways[inner] = min(inner - first, last - inner)
                nearest = min(nearest, rows * rows + int(sideways[here]) ** 2)
            rows += 1
        clearance[pixel] = math.sqrt(nearest)
    return clearance.reshape(mask.shape)


@kernel
def _outside(in_body: Mask, starts: Array, ends: Array) -> tuple[Array, Array, Array, Mask]:
    """Cut the inoculum out of the segments.

    Return the pixels that are left, the start of each run of them, the node at each end, and which ends are sources.
    """
    kept, new_starts = np.empty(in_body.size, np.int64), np.zeros(in_body.size + 1, np.int64)
    node = np.empty(2 * in_body.size, np.int64)
    source = ends.max() + 1  # One further node stands for the whole inoculum.
    on_body = np.zeros(source + 1, np.bool_)
    on_body[source] = True
    size = count = 0
    for segment in range(ends.shape[0]):
        begin, stop = starts[segment], starts[segment + 1]
        first = begin
        for i in range(begin, stop + 1):
            if i < stop and not in_body[i]:
                continue
            near, far = ends[segment, 0] if first == begin else source, ends[segment, 1] if i == stop else source
            if i - first >= 2:
                for pixel in range(first, i):
                    kept[size] = pixel
                    size += 1
                node[2 * count], node[2 * count + 1] = near, far
                count += 1
                new_starts[count] = size
            else:
                on_body[near] = on_body[far] = True
            first = i + 1
    is_source = np.empty(2 * count, np.bool_)
    for end in range(2 * count):
        is_source[end] = on_body[node[end]]
    return kept[:size], new_starts[: count + 1], node[: 2 * count], is_source


@helper
def _median_of_three(a: int, b: int, c: int) -> int:
    return max(min(a, b), min(max(a, b), c))


@kernel
def _describe_ends(
    points: Array, frames: Array, half_widths: Array, starts: Array, is_free: Mask, half_width: float
) -> tuple[Array, Array, Array]:
    """Return each end's first clear pixel, heading and frame."""
    clear, frame = np.empty(is_free.size, np.int64), np.empty(is_free.size, np.int64)
    heading = np.empty(is_free.size, np.complex128)
    for end in range(is_free.size):
        first, last = starts[end // 2], starts[end // 2 + 1] - 1
        outer, step = (last, -1) if end & 1 else (first, 1)
        # A segment with a free end may give more of its length to its one junction.
        room = 2 * (last - first) // 3 if is_free[end ^ 1] else (last - first - 1) // 2
        skipped = 0
        while not is_free[end] and skipped < room:
            if abs(points[outer + step * skipped] - points[outer]) > half_widths[outer] + JUNCTION_MARGIN:
                break
            skipped += 1
        clear[end] = outer + step * skipped
    reach = int(DIRECTION_PIXELS + 2 * half_width)
    for end in range(is_free.size):
        step = -1 if end & 1 else 1
        near, span = clear[end], abs(clear[end ^ 1] - clear[end])
        far = near + step * min(reach, span)
        chord = points[far] - points[near]
        if span < 3:  # Too short to have a direction of its own.
            chord = (points[starts[end // 2 + 1] - 1] - points[starts[end // 2]]) * step
        heading[end] = chord / abs(chord) if chord != 0 else 1.0
        frame[end] = _median_of_three(
            frames[near], frames[near + step * min(1, span)], frames[near + step * min(2, span)]
        )
    return clear, heading, frame
