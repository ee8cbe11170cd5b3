"""Widths of the branches and of the gaps between them, in the fringe."""

import math
from typing import NamedTuple

import numpy as np

from brwfit.common.arrays import Array, Mask
from brwfit.common.jit import kernel
from brwfit.observables.declare import LENGTH, observable
from brwfit.observables.scales import log
from brwfit.observables.shape.branches import skeleton
from brwfit.observables.shape.clearance import clearances, without_pinholes
from brwfit.observables.shape.core import fringe
from brwfit.observables.shape.geometry import Shape, shared

_BANDS = 3
# Pixels. Clearance is measured to pixel centres, and a midline misses the true middle by a quarter pixel.
_WIDTH_EXCESS = 0.5
# The least second difference of the clearance across a gap's midline. It is 2 between parallel walls, and less
# between walls that diverge.
_RIDGE_SHARPNESS = 0.6


class Widths(NamedTuple):
    """The width in pixels at each point of a midline in the fringe, and the third of the fringe that it is in."""

    pixels: Array
    band: Array


def width_at(shape: Shape, midline: Array) -> Array:
    """Return the width in pixels of the branch or gap at each of these flat pixel numbers on its midline."""
    return 2 * clearances(shape).ravel()[midline].astype(float) - _WIDTH_EXCESS


def _widths_along(shape: Shape, midline: Array, outer_limit: float = 1) -> Widths:
    share_of_fringe = fringe(shape).shares(midline)
    inside = (share_of_fringe >= 0) & (share_of_fringe < outer_limit)
    return Widths(width_at(shape, midline[inside]), (share_of_fringe[inside] * _BANDS).astype(int))


@shared
def branch_widths(shape: Shape) -> Widths:
    """Measure the widths of the branches along the skeleton."""
    return _widths_along(shape, skeleton(shape).pixels)


@shared
def gap_widths(shape: Shape) -> Widths:
    """Measure the widths of the gaps along the midlines of the background."""
    midlines = _gap_ridges(without_pinholes(shape), clearances(shape))
    return _widths_along(shape, np.flatnonzero(midlines))


def _geometric_mean(widths: Widths) -> float:
    return math.exp(np.log(widths.pixels).mean()) if len(widths.pixels) else math.nan


def _log_spread(widths: Widths) -> float:
    return float(np.log(widths.pixels).std()) if len(widths.pixels) else math.nan


def _profile(widths: Widths) -> Array:
    """Average each band. One pixel's worth of the overall mean goes into each, so that an empty band has a value."""
    logs = np.log(widths.pixels)
    overall = logs.mean() if len(logs) else math.nan
    sums = np.bincount(widths.band, logs, _BANDS) + overall
    counts = np.bincount(widths.band, minlength=_BANDS) + 1
    return np.exp(sums / counts)


def _measured_profile(widths: Widths) -> Array:
    """Return the profile, with NaN for each band that has no midline."""
    return np.where(np.bincount(widths.band, minlength=_BANDS) > 0, _profile(widths), math.nan)


def _fitted_branch_profile(shape: Shape) -> Array:
    """Width of the branches in each third of the fringe. A third that has none takes the mean of the others."""
    return _profile(branch_widths(shape))


def _fitted_gap_profile(shape: Shape) -> Array:
    """Width of the gaps in each third of the fringe. A third that has none takes the mean of the others."""
    return _profile(gap_widths(shape))


@observable("widths", LENGTH, fitted=False)
def branch_width(shape: Shape) -> float:
    """Geometric mean along the skeleton of the diameter of the largest disc that fits in the branch."""
    return _geometric_mean(branch_widths(shape))


@observable(
    "widths", LENGTH, size=_BANDS, scale=log(), if_undefined=0.3, fitted_as=_fitted_branch_profile, title="branch width"
)
def branch_width_profile(shape: Shape) -> Array:
    """The same in the inner, middle and outer third of the fringe."""
    return _measured_profile(branch_widths(shape))


@observable("widths")
def branch_width_spread(shape: Shape) -> float:
    """Standard deviation of the logarithm of that width."""
    return _log_spread(branch_widths(shape))


@observable("widths", LENGTH, scale=log(), if_undefined=0.3)
def wide_branch_width(shape: Shape) -> float:
    """Mean of the widest fifth of those widths."""
    widths = np.sort(branch_widths(shape).pixels)
    return float(widths[4 * len(widths) // 5 :].mean()) if len(widths) else math.nan


@observable("widths", LENGTH, scale=log(), if_undefined=0.3)
def tip_width(shape: Shape) -> float:
    """Geometric mean of the width at the skeleton's tips: large for blunt ends, small for pointed ones."""
    return _geometric_mean(_widths_along(shape, skeleton(shape).tip_pixels, outer_limit=math.inf))


@observable("widths", LENGTH, fitted=False)
def gap_width(shape: Shape) -> float:
    """Geometric mean of the width of the gaps, along their midlines."""
    return _geometric_mean(gap_widths(shape))


@observable(
    "widths", LENGTH, size=_BANDS, scale=log(), if_undefined=0.01, fitted_as=_fitted_gap_profile, title="gap width"
)
def gap_width_profile(shape: Shape) -> Array:
    """The same in the inner, middle and outer third of the fringe."""
    return _measured_profile(gap_widths(shape))


@observable("widths")
def gap_width_spread(shape: Shape) -> float:
    """Standard deviation of the logarithm of the gaps' width."""
    return _log_spread(gap_widths(shape))


@kernel
def _gap_ridges(mask: Mask, clear: Array) -> Mask:
    """Find the background pixels where the clearance peaks sharply along a row or a column."""
    ridge = np.zeros(mask.shape, np.bool_)
    for y in range(1, mask.shape[0] - 1):
        for x in range(1, mask.shape[1] - 1):
            here = clear[y, x]
            left, right = clear[y, x - 1] * (not mask[y, x - 1]), clear[y, x + 1] * (not mask[y, x + 1])
            up, down = clear[y - 1, x] * (not mask[y - 1, x]), clear[y + 1, x] * (not mask[y + 1, x])
            across = (here >= left) & (here > right) & (2 * here - left - right > _RIDGE_SHARPNESS)
            along = (here >= up) & (here > down) & (2 * here - up - down > _RIDGE_SHARPNESS)
            ridge[y, x] = (across | along) & (not mask[y, x])
    return ridge
