"""The steps of tracing in order, and timed centre lines as the nodes of a lineage."""

import numpy as np

from brwfit.common.arrays import Array
from brwfit.common.jit import kernel
from brwfit.imaging.film.series import Series
from brwfit.imaging.tracing.centrelines import Centrelines, centrelines_of
from brwfit.imaging.tracing.linking import link_segments
from brwfit.imaging.tracing.segments import segments_of
from brwfit.imaging.tracing.timing import ages_of_frames, times_along
from brwfit.model.lineage import Lineage

NODE_PIXELS = 3  # Pixels between nodes. Half a usual branch's width is taken instead, if that is more.
# A daughter is put back by up to this share of the colony's age, so that her mother goes on first.
MOST_DAUGHTER_DELAY = 0.01


def trace_series(series: Series) -> Lineage:
    """Read a colony's timed tree from its frames.

    Positions are relative to the series' centre, in its length unit, with y up. Each branch that leaves the
    inoculum has a root of its own, as has each piece that touches no other. A colony with no branch is one root.
    What the first frame already shows is dated by tracing its growth back, which may lead to times before 0 h.

    Parameters
    ----------
    series : Series
        The frames of one colony, in register.

    Returns
    -------
    Lineage
        Its positions have shape (nodes, 2), and its times are hours on the clock of `series.times`.

    Examples
    --------
    >>> early, late = np.zeros((2, 9, 50), bool)
    >>> early[4, 5:15] = late[4, 5:35] = True
    >>> tree = trace_series(Series.from_masks([early, late], times=[1, 3], center=5 + 4j))
    >>> float(tree.xy[-1, 0]), float(tree.time[-1])
    (29.0, 3.0)
    """
    orientation = series.standard_orientation
    series = series.turned(orientation)
    counts_from_zero = series.tracing_version == 1
    is_forward = series.tracing_version >= 3
    segments = segments_of(series, is_forward)
    links = None if segments is None else link_segments(segments, series.arrival, revise=is_forward)
    if segments is None or links is None or not len(links[0]):
        start = 0.0 if counts_from_zero else float(series.times[0])
        return Lineage(np.zeros((1, 2)), np.array([-1]), np.array([start]), series.length_unit)
    lines = centrelines_of(series, segments, *links)
    ages = series.times if counts_from_zero else ages_of_frames(lines, series.times)
    spacing = max(NODE_PIXELS, int(segments.half_width))
    chosen, parent, age = _nodes(lines, times_along(lines, ages, is_forward), spacing, float(ages[-1]))
    time = age if counts_from_zero else _on_clock(age, ages, series.times)
    offsets = orientation.inverse.offsets(lines.points[chosen] - series.center) * series.scale
    return Lineage(np.column_stack([offsets.real, -offsets.imag]), parent, time, series.length_unit)


def _on_clock(age: Array, ages: Array, times: Array) -> Array:
    """Convert ages to times on the frames' clock. A frame's own age becomes exactly that frame's time."""
    return np.where(age < ages[0], times[0] - (ages[0] - age), np.interp(age, ages, times))


@kernel
def _nodes(lines: Centrelines, hours: Array, spacing: int, end: float) -> tuple[Array, Array, Array]:
    """Choose the points that become nodes, and return them with their parents and times."""
    is_needed = np.zeros(hours.size + 1, np.bool_)
    is_last = np.zeros(hours.size, np.bool_)
    for branch in range(lines.fork.size):
        is_last[lines.starts[branch + 1] - 1] = True
        if lines.fork[branch] >= 0:  # Mother and daughter both have a node just past the fork, which dates the start.
            is_needed[lines.fork[branch]] = is_needed[lines.fork[branch] + 1] = True
            is_needed[lines.starts[branch] + 1] = True
    chosen, parent, time = np.empty(hours.size, np.int64), np.empty(hours.size, np.int64), np.empty(hours.size)
    node_at = np.empty(hours.size, np.int64)
    count = 0
    for branch in range(lines.fork.size):
        first, fork = lines.starts[branch], lines.fork[branch]
        before, earliest, placed = -1, 0.0, first - spacing
        if fork >= 0:
            before, first = node_at[fork], first + 1
            earliest = time[before]
            if not is_last[fork] and time[node_at[fork + 1]] - earliest < MOST_DAUGHTER_DELAY * end:
                earliest = min(time[node_at[fork + 1]] + 1e-5 * end, end)
        for point in range(first, lines.starts[branch + 1]):
            if is_needed[point] or is_last[point] or point - placed >= spacing:
                chosen[count], parent[count], time[count] = point, before, max(hours[point], earliest)
                node_at[point], before, placed = count, count, point
                count += 1
    return chosen[:count], parent[:count], time[:count]
