"""The kinetics of a whole colony: its lag, the speed of its front, and the growth rate of its area.

Each comes from the steepest stretch of a growth curve, which is found by least squares in a sliding window. The lag is
that of the tangent method. They are only reported: a search takes its numbers from the registry, which lacks them.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from brwfit.common.arrays import Array
from brwfit.observables.tree.curves import GrowthCurves

FEWEST_POINTS = 3  # In a window. Through two, any error of one frame would pass for the steepest growth.
WINDOW_SHARE = 1 / 3  # Of the time in which a curve makes the middle of its rise.
RISE_MARGIN = 0.05  # The share of a curve's rise, at each end, that is not counted as its middle.
RESTING_SHARE = 0.2  # A curve is at rest while it has less than this share of its greatest slope.


@dataclass(frozen=True)
class Kinetic:
    """One figure of a whole colony. Its `unit` is a pattern with the fields `length` and `time`."""

    unit: str
    measure: Callable[[GrowthCurves], float]


def front_speed(curves: GrowthCurves) -> float:
    """The radial growth rate, which is the greatest slope of the radius against time."""
    slope, _ = _steepest_line(curves.times, curves.radius)
    return slope


def lag(curves: GrowthCurves) -> float:
    """The time at which the tangent to the steepest stretch of the radius meets the first radius.

    A record that begins with the front already moving cannot show it.
    """
    times, radius = curves.times, curves.radius
    if not _begins_at_rest(times, radius):
        return math.nan
    # A colony that grows exponentially also begins slowly, but it does not wait.
    if radius[0] > 0 and not _begins_at_rest(times, np.log(radius)):
        return math.nan
    slope, intercept = _steepest_line(times, radius)
    return float((radius[0] - intercept) / slope)


def area_growth_rate(curves: GrowthCurves) -> float:
    """The greatest specific growth rate of the area, which is the slope of its natural logarithm against time."""
    if curves.area is None:
        return math.nan
    is_seen = curves.area > 0
    slope, _ = _steepest_line(curves.times[is_seen], np.log(curves.area[is_seen]))
    return slope


KINETICS = {
    "front_speed": Kinetic("{length}/{time}", front_speed),
    "area_growth_rate": Kinetic("1/{time}", area_growth_rate),
    "lag": Kinetic("{time}", lag),
}


def kinetics_of(curves: GrowthCurves | None) -> dict[str, float]:
    """Read each of `KINETICS`, by name. It is NaN where the record cannot show it.

    Examples
    --------
    >>> radius = np.array([5.0, 5, 5, 15, 25, 35])
    >>> found = kinetics_of(GrowthCurves(np.arange(6.0), length=radius, tips=np.ones(6), radius=radius))
    >>> found["front_speed"], found["lag"], found["area_growth_rate"]
    (10.0, 2.0, nan)
    """
    return {name: math.nan if curves is None else kinetic.measure(curves) for name, kinetic in KINETICS.items()}


def _begins_at_rest(times: Array, values: Array) -> bool:
    """Tell whether a curve rises, and is far less steep between its first two points than at its steepest."""
    slope, _ = _steepest_line(times, values)
    return bool(slope > 0 and values[1] - values[0] <= RESTING_SHARE * slope * (times[1] - times[0]))


def _steepest_line(times: Array, values: Array) -> tuple[float, float]:
    """Return the slope and intercept of the steepest line that is fitted to a window, or NaN with too few points."""
    if len(times) < FEWEST_POINTS:
        return math.nan, math.nan
    span = WINDOW_SHARE * _rise_time(times, values)
    starts = np.arange(len(times))
    ends = np.maximum(np.searchsorted(times, times + span), starts + FEWEST_POINTS - 1)
    windows = [slice(start, end + 1) for start, end in zip(starts, ends, strict=True) if end < len(times)]
    return max(_line(times[window], values[window]) for window in windows)


def _rise_time(times: Array, values: Array) -> float:
    """Return the time in which a curve makes the middle of its rise, so that a long rest does not widen the window."""
    highest = np.maximum.accumulate(values)
    margin = RISE_MARGIN * (highest[-1] - highest[0])
    first, last = np.searchsorted(highest, [highest[0] + margin, highest[-1] - margin])
    return float(times[last] - times[first])


def _line(times: Array, values: Array) -> tuple[float, float]:
    """Fit a slope and an intercept by least squares. The slope of equal values is exactly 0."""
    offsets = times - times.mean()
    slope = offsets @ (values - values[0]) / (offsets @ offsets)
    return float(slope), float(values.mean() - slope * times.mean())
