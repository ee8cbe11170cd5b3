"""Widths of the branches and of the gaps between them, in the fringe."""

import math

import numpy as np

from brwfit.common.arrays import Array, Mask
from brwfit.common.jit import kernel
from brwfit.observables.branches import clearances, skeleton, without_pinholes
from brwfit.observables.declare import LENGTH, observable
from brwfit.observables.radial import fringe_start
from brwfit.observables.shape import Shape, shared

_BANDS = 3


def _across(shape: Shape, midline: Array, limit: float = 1) -> tuple[Array, Array]:
    """The width at each pixel of a midline in the fringe, and the third of the fringe that it is in."""
    depth = (np.abs(shape.offsets(midline)) - fringe_start(shape)) / (shape.radius - fringe_start(shape))
    inside = (depth >= 0) & (depth < limit)
    # Clearance is measured to pixel centres, and a midline misses the true middle by a quarter pixel.
    widths = 2 * clearances(shape).ravel()[midline[inside]].astype(float) - 0.5
    return widths, (depth[inside] * _BANDS).astype(int)


@shared
def branch_widths(shape: Shape) -> tuple[Array, Array]:
    return _across(shape, skeleton(shape).pixels)


@shared
def gap_widths(shape: Shape) -> tuple[Array, Array]:
    return _across(shape, np.flatnonzero(_gap_ridges(without_pinholes(shape), clearances(shape))))


def _typical(widths: Array, _: Array) -> float:
    return math.exp(np.log(widths).mean()) if len(widths) else math.nan


def _spread(widths: Array, _: Array) -> float:
    return float(np.log(widths).std()) if len(widths) else math.nan


def _profile(widths: Array, bands: Array) -> Array:
    """One pixel's worth of the overall mean goes into each band, so that an empty band has a value."""
    logs = np.log(widths)
    overall = logs.mean() if len(logs) else math.nan
    return np.exp((np.bincount(bands, logs, _BANDS) + overall) / (np.bincount(bands, minlength=_BANDS) + 1))


@observable("widths", LENGTH, fitted=False)
def branch_width(shape: Shape) -> float:
    """Geometric mean along the skeleton of the diameter of the largest disc that fits in the branch."""
    return _typical(*branch_widths(shape))


@observable("widths", LENGTH, size=_BANDS, log_offset=0, if_undefined=0.3)
def branch_width_profile(shape: Shape) -> Array:
    """The same in the inner, middle and outer third of the fringe."""
    return _profile(*branch_widths(shape))


@observable("widths")
def branch_width_spread(shape: Shape) -> float:
    """Standard deviation of the logarithm of that width."""
    return _spread(*branch_widths(shape))


@observable("widths", LENGTH, log_offset=0, if_undefined=0.3)
def wide_branch_width(shape: Shape) -> float:
    """Mean of the widest fifth of those widths."""
    widths = np.sort(branch_widths(shape)[0])
    return float(widths[4 * len(widths) // 5 :].mean()) if len(widths) else math.nan


@observable("widths", LENGTH, log_offset=0, if_undefined=0.3)
def tip_width(shape: Shape) -> float:
    """Geometric mean of the width at the skeleton's tips: large for blunt ends, small for pointed ones."""
    graph = skeleton(shape)
    ends = graph.path[np.stack([graph.starts[:-1], graph.starts[1:] - 1], axis=1)]
    return _typical(*_across(shape, ends[graph.degree[graph.ends] == 1], limit=math.inf))


@observable("widths", LENGTH, fitted=False)
def gap_width(shape: Shape) -> float:
    """Geometric mean of the width of the gaps, along their midlines."""
    return _typical(*gap_widths(shape))


@observable("widths", LENGTH, size=_BANDS, log_offset=0, if_undefined=0.01)
def gap_width_profile(shape: Shape) -> Array:
    """The same in the inner, middle and outer third of the fringe."""
    return _profile(*gap_widths(shape))


@observable("widths")
def gap_width_spread(shape: Shape) -> float:
    """Standard deviation of the logarithm of the gaps' width."""
    return _spread(*gap_widths(shape))


@kernel
def _gap_ridges(mask: Mask, clear: Array) -> Mask:
    """Background pixels where the clearance peaks sharply along a row or a column."""
    ridge = np.zeros(mask.shape, np.bool_)
    for y in range(1, mask.shape[0] - 1):
        for x in range(1, mask.shape[1] - 1):
            here = clear[y, x]
            left, right = clear[y, x - 1] * (not mask[y, x - 1]), clear[y, x + 1] * (not mask[y, x + 1])
            up, down = clear[y - 1, x] * (not mask[y - 1, x]), clear[y + 1, x] * (not mask[y + 1, x])
            across = (here >= left) & (here > right) & (2 * here - left - right > 0.6)
            along = (here >= up) & (here > down) & (2 * here - up - down > 0.6)
            ridge[y, x] = (across | along) & (not mask[y, x])
    return ridge
