"""Times along centre lines, finer than the interval between frames.

Each frame shows how far a tip had come: a *sighting*. Between sightings the tip is taken to move steadily. Before
the first, and after the last but one if it then stopped, it moves at its own speed if two sightings give that, and
otherwise at the usual speed of its kind of branch in this colony.

Times here are ages: hours since growth began. That moment is read from the frames, never from the clock's zero.
"""

from typing import NamedTuple

import numpy as np

from brwfit.common.arrays import Array, Mask
from brwfit.common.jit import helper, kernel
from brwfit.imaging.tracing.centrelines import UNKNOWN, Centrelines

SPEED_PIXELS = 12.0  # A speed is taken over this length if the sightings allow, as each is a pixel or so out.
HIDDEN_PIXELS = 3.0  # With its width, the length over which a branch cannot be told from its mother.
PROMPT_SHARE = 0.04  # A branch that starts within this share of the colony's age after the tip passed is a split.
SLOWEST_SPLIT = 0.1  # The quantile of splits' speeds below which a branch is too short to have been one.
# The slowest split has at least this share of the median speed, as stalled stubs lower the quantile.
SLOWEST_SHARE = 0.6
STALLED = 0.5  # A tip stopped during an interval if it made less than this share of its earlier speed.
FEWEST_OF_A_KIND = 3  # Branches needed for a usual speed of their own.
OLDEST = 10.0  # The greatest age in the first frame, in spans of the series. A colony that hardly grows is given it.


class Sightings(NamedTuple):
    """Branch b was seen `arc[i]` pixels long in frame `frames[i]`, for i from `starts[b]` to `starts[b + 1] − 1`."""

    frames: Array
    arc: Array
    starts: Array


class UsualSpeeds(NamedTuple):
    """The speeds that are assumed for a branch whose own is not known, in pixels per hour."""

    split_speed: float
    side_speed: float
    slowest_split: float
    splits_prevail: bool  # Whether splits are at least half of the branches that first show with their fork.


def ages_of_frames(lines: Centrelines, times: Array) -> Array:
    """Return the colony's age in each frame, in hours. It depends only on the intervals between `times`.

    The longest path in the first frame is traced back to its root, at the rate at which the longest path then grew.
    """
    elapsed = np.round(times - times[0], 9)  # The last bits of a difference depend on the clock's zero.
    reach = _longest_paths(lines, Sightings(*_sightings(lines)), len(times))
    if not reach[0]:
        return elapsed
    if len(times) == 1:
        return np.ones(1)  # One frame has no scale of time, so any age serves.
    later = min(int(np.searchsorted(reach, reach[0] + SPEED_PIXELS)), len(times) - 1)
    measured_speed = (reach[later] - reach[0]) / elapsed[later]
    least_speed = reach[0] / (OLDEST * elapsed[-1])
    speed = max(measured_speed, least_speed)
    return np.asarray(elapsed + reach[0] / speed)


@kernel
def _longest_paths(lines: Centrelines, sightings: Sightings, frames: int) -> Array:
    """Return, for each frame, the longest path in pixels from a root to where a tip had been seen by then."""
    from_root, reach = np.empty(lines.arc.size), np.zeros(frames)
    for branch in range(lines.fork.size):
        to_fork = from_root[lines.fork[branch]] if lines.fork[branch] >= 0 else 0.0
        for point in range(lines.starts[branch], lines.starts[branch + 1]):
            from_root[point] = to_fork + lines.arc[point]
        for i in range(sightings.starts[branch], sightings.starts[branch + 1]):
            reach[sightings.frames[i]] = max(reach[sightings.frames[i]], to_fork + sightings.arc[i])
    for frame in range(1, frames):
        reach[frame] = max(reach[frame], reach[frame - 1])
    return reach


def times_along(lines: Centrelines, times: Array, sees_late_stops: bool) -> Array:
    """Estimate the age at which growth reached each point of the centre lines.

    A first pass gives all branches one usual speed. It sorts them into splits and side branches, whose own usual
    speeds are used in a second pass.

    Parameters
    ----------
    lines : Centrelines
    times : ndarray of shape (frames,)
        The colony's age in each frame, in hours.
    sees_late_stops : bool
        Whether a tip may have stopped during the last interval. Before version 3 of tracing, a free one grew on.

    Returns
    -------
    ndarray of shape (points,)
        The ages, in hours.
    """
    sightings = Sightings(*_sightings(lines))
    stopped = lines.ends_on_trail | (sightings.frames[sightings.starts[1:] - 1] < len(times) - 1)
    if sees_late_stops:
        stopped |= _fell_short(sightings, times)
    early, late = _own_speeds(sightings, stopped, times)
    is_known = np.isfinite(early)
    usual = float(np.median(early[is_known])) if is_known.any() else 0.0
    hours = _interpolate(lines, sightings, stopped, early, late, times, UsualSpeeds(usual, usual, usual / 2, True))

    is_known &= (lines.fork >= 0) & (sightings.frames[sightings.starts[:-1]] > 0)
    passed, began = hours[lines.fork[is_known]], hours[lines.starts[:-1][is_known]]
    is_prompt = began - passed <= PROMPT_SHARE * times[-1]
    with_fork = np.searchsorted(times, passed) >= sightings.frames[sightings.starts[:-1][is_known]]
    splits, sides = early[is_known][is_prompt], early[is_known][~is_prompt]
    if len(splits) + len(sides) < FEWEST_OF_A_KIND:
        return hours
    if len(splits) < FEWEST_OF_A_KIND:
        splits = np.array([usual])
    usual_speeds = UsualSpeeds(
        split_speed=float(np.median(splits)),
        side_speed=float(np.median(sides)) if len(sides) >= FEWEST_OF_A_KIND else usual,
        slowest_split=float(max(np.quantile(splits, SLOWEST_SPLIT), SLOWEST_SHARE * np.median(splits))),
        splits_prevail=bool(2 * np.count_nonzero(is_prompt & with_fork) >= np.count_nonzero(with_fork)),
    )
    return _interpolate(lines, sightings, stopped, early, late, times, usual_speeds)


@kernel
def _sightings(lines: Centrelines) -> tuple[Array, Array, Array]:
    """Return the fields of `Sightings`. A tip was seen wherever the frame of arrival rises along its branch."""
    frames, arc = np.empty(lines.arc.size, np.int64), np.empty(lines.arc.size)
    starts = np.zeros(lines.starts.size, np.int64)
    shown = np.empty(lines.arc.size, np.int64)  # The latest frame on the way to each point.
    count = 0
    for branch in range(lines.fork.size):
        before, reached = -1, 0.0
        forked = shown[lines.fork[branch]] if lines.fork[branch] >= 0 else -1
        latest = forked
        for i in range(lines.starts[branch], lines.starts[branch + 1]):
            latest = shown[i] = max(latest, lines.frames[i])
            if lines.frames[i] == UNKNOWN:
                continue
            if before >= 0 and lines.frames[i] > lines.frames[before]:
                # The front of a round tip is half a width ahead of its centre.
                front = (lines.arc[before] + lines.arc[i]) / 2
                reached = max(front - lines.half_widths[before], reached)
                is_mothers = (
                    lines.frames[before] <= forked and front < 2 * lines.half_widths[before] + 2 * HIDDEN_PIXELS
                )
                if reached > 0 and lines.frames[before] >= forked and not is_mothers:
                    frames[count], arc[count] = lines.frames[before], reached
                    count += 1
            before = i
        frames[count], arc[count] = latest, lines.arc[lines.starts[branch + 1] - 1]
        count += 1
        starts[branch + 1] = count
    return frames[:count], arc[:count], starts


def _fell_short(sightings: Sightings, times: Array) -> Mask:
    """Mark the branches that advanced much less in their last interval than in the one before, and so stopped in it.

    Where most tips slowed, as after an inoculum has spread, a branch must fall short of that slowing too.
    """
    advances = np.diff(sightings.arc, prepend=0)
    advances[sightings.starts[:-1]] = sightings.arc[sightings.starts[:-1]]
    speeds = advances / np.maximum(np.diff(times, prepend=0)[sightings.frames], 1e-9)
    last = sightings.starts[1:] - 1
    is_compared = (last > sightings.starts[:-1]) & (sightings.frames[last] == len(times) - 1)
    change = speeds[last] / np.maximum(speeds[last - 1], 1e-9)
    usual = min(np.median(change[is_compared]), 1) if is_compared.sum() >= FEWEST_OF_A_KIND else 1
    return np.asarray(is_compared & (change < STALLED * usual))


@kernel
def _own_speeds(sightings: Sightings, stopped: Mask, times: Array) -> tuple[Array, Array]:
    """Return each branch's speed just after its first sighting and just before it stopped, or NaN if unknown."""
    frames, arc = sightings.frames, sightings.arc
    early, late = np.full(stopped.size, np.nan), np.full(stopped.size, np.nan)
    for branch in range(stopped.size):
        first, last = sightings.starts[branch], sightings.starts[branch + 1] - 1
        if stopped[branch]:
            last -= 1  # It may have stopped at any time in its last interval.
        if last <= first or arc[last] <= arc[first]:
            continue
        after, before = first + 1, last - 1
        while after < last and arc[after] - arc[first] < SPEED_PIXELS:
            after += 1
        while before > first and arc[last] - arc[before] < SPEED_PIXELS:
            before -= 1
        early[branch] = (arc[after] - arc[first]) / (times[frames[after]] - times[frames[first]])
        late[branch] = (arc[last] - arc[before]) / (times[frames[last]] - times[frames[before]])
    return early, late


@helper
def _frame_before(times: Array, frame: int) -> float:
    return times[frame - 1] if frame > 0 else 0.0


@kernel
def _interpolate(
    lines: Centrelines,
    sightings: Sightings,
    has_stopped: Mask,
    early: Array,
    late: Array,
    times: Array,
    usual_speeds: UsualSpeeds,
) -> Array:
    """Date the start of each branch, and interpolate the ages of its points between its sightings."""
    hours = np.empty(lines.arc.size)
    for branch in range(lines.fork.size):
        first, last = sightings.starts[branch], sightings.starts[branch + 1] - 1
        frame, length = sightings.frames[first], sightings.arc[first]
        stopped = has_stopped[branch]
        passed = hours[lines.fork[branch]] if lines.fork[branch] >= 0 else 0.0
        seen, unseen = max(times[frame], passed), max(_frame_before(times, frame), passed)

        is_brief = stopped and first == last
        # A branch is hidden until it has left its mother, so it may have begun just before the frame before.
        hidden = 2 * lines.half_widths[lines.starts[branch] + 1] + HIDDEN_PIXELS
        could_be_split = (unseen - passed) * usual_speeds.slowest_split <= hidden
        is_long_enough = length >= usual_speeds.slowest_split * (seen - passed)  # To have grown since the tip passed.
        speed = early[branch]
        if np.isfinite(speed):
            began = max(seen - length / speed, unseen - hidden / speed, passed)
        elif could_be_split and (is_long_enough or (is_brief and usual_speeds.splits_prevail)):
            began, speed = passed, usual_speeds.split_speed
        else:
            speed = usual_speeds.side_speed
            began = max(seen - length / speed, unseen)
            if is_brief:  # It grew at some time in the interval; the middle is the best guess.
                began = (began + unseen) / 2
        if np.isfinite(late[branch]):
            speed = late[branch]

        point, from_arc, from_time = lines.starts[branch], 0.0, began
        for i in range(first, last + 1):
            if i > first:
                from_time = max(from_time, _frame_before(times, sightings.frames[i]))
            to_arc, to_time = sightings.arc[i], max(times[sightings.frames[i]], from_time)
            if i == last and stopped and speed > 0:
                shown = _frame_before(times, sightings.frames[i])
                to_time = min(to_time, max(from_time + (to_arc - from_arc) / speed, shown))
            while point < lines.starts[branch + 1] and (lines.arc[point] <= to_arc or i == last):
                share = min((lines.arc[point] - from_arc) / max(to_arc - from_arc, 1e-9), 1.0)
                hours[point] = min(from_time + share * (to_time - from_time), to_time)
                point += 1
            from_arc, from_time = to_arc, to_time
    return hours
