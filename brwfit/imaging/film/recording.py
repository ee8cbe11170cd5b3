"""A simulated tree is drawn as a `Series`, so that it can be traced by the same code as a real colony."""

import math
from dataclasses import dataclass, replace

import numpy as np

from brwfit.common.arrays import Array, Mask
from brwfit.common.errors import InputError
from brwfit.imaging.drawing import draw_arrivals
from brwfit.imaging.film.series import BORDER, NEVER, TRACING_VERSION, Series
from brwfit.imaging.tracing import trace_series
from brwfit.model.lineage import TIME_TOLERANCE, Lineage

CANVAS_REACH = 2.0  # A drawn colony is cut off this many times as far from its centre as the real one reaches.
LINEAGE_PIXELS = 1000  # Pixels across a tree that is drawn as one mask.


@dataclass(frozen=True, eq=False)
class Recording:
    """How a `Series` was photographed, without its pixels.

    The attributes are those of the series. A tree is cut off at `reach` from its origin, in the series' length unit.
    """

    times: Array
    pixel_size: float | None
    binning: int
    core_radius: float
    roughness: float
    width: float | Array
    reach: float
    tracing_version: int = TRACING_VERSION

    @classmethod
    def of(cls, series: Series) -> "Recording":
        """Return the times, scale and widths with which a simulated tree is drawn to look like `series`.

        A photographed branch is as wide as its blur, so a tree that is drawn at that width merges as the film's did.
        But branches that merge also raise the measured width. It is lowered by the factor by which drawing the
        series' own tree raises it once more. Studies from before version 3 of tracing keep the measured width.
        """
        reach = CANVAS_REACH * max(series.radii[-1], series.width)
        optics = series.pixel_size, series.binning, series.core_radius, series.roughness, series.width
        recording = cls(series.times, *optics, reach, series.tracing_version)
        if series.tracing_version < 3:
            return recording
        widening = recording.draw(trace_series(series)).width / series.width
        return replace(recording, width=series.width / max(widening, 1))

    def draw(self, lineage: Lineage) -> Series:
        """Draw a timed tree as it would have been photographed, with its origin as the centre.

        However thin, a branch stays connected.

        Examples
        --------
        >>> like = Series.from_masks([np.eye(50, dtype=bool)] * 2, times=[1, 2])
        >>> line = Lineage(np.array([[0.0, 0], [20, 0]]), np.array([-1, 0]), np.array([0.0, 2]), "px")
        >>> replace(Recording.of(like), width=1).draw(line).areas.tolist()
        [11.0, 21.0]
        """
        scale = (self.pixel_size or 1.0) * self.binning
        arrival, center = _drawn(lineage, self.times, scale, self.width, self.core_radius, self.reach)
        series = Series(arrival, self.times, center, self.pixel_size, self.core_radius, self.roughness, self.binning)
        return replace(series, tracing_version=self.tracing_version)


def lineage_mask(lineage: Lineage) -> Mask:
    """Draw a whole tree in thin lines, as a mask about `LINEAGE_PIXELS` across. The tree needs no times."""
    extent = float(np.ptp(lineage.xy, axis=0).max()) or 1.0
    centred = replace(lineage, xy=lineage.xy - lineage.xy.mean(axis=0), time=np.zeros(len(lineage)))
    scale = extent / LINEAGE_PIXELS
    arrival, _ = _drawn(centred, np.ones(1), scale, width=2 * scale, core_radius=0, reach=2 * extent)
    return arrival != NEVER


def _drawn(
    lineage: Lineage, times: Array, scale: float, width: float | Array, core_radius: float, reach: float
) -> tuple[Array, complex]:
    """Return the arrival image of a tree, and the place of the tree's origin in it."""
    if lineage.time is None:
        raise InputError("this lineage has no times, so it cannot be drawn as a series; add a time_h column")
    points = (lineage.xy[:, 0] - 1j * lineage.xy[:, 1]) / scale
    half_widths = np.broadcast_to(np.minimum(width, reach) / scale / 2, len(lineage)).astype(float)
    parent = np.where(lineage.parent < 0, np.arange(len(lineage)), lineage.parent).astype(np.int64)
    ends = np.asarray(lineage.time, float)
    begins = _edge_beginnings(parent, ends)

    shown = np.flatnonzero((begins <= times[-1] + TIME_TOLERANCE) & np.isfinite(points + points[parent]))
    corners = np.concatenate([points[shown], np.array([-1 - 1j, 1 + 1j]) * core_radius / scale])
    margin, limit = half_widths.max(initial=0) + 1 + BORDER, reach / scale
    left, top = (math.floor(max(axis.min(), -limit) - margin) for axis in (corners.real, corners.imag))
    right, bottom = (math.ceil(min(axis.max(), limit) + margin) for axis in (corners.real, corners.imag))
    center = complex(-left, -top)

    arrival = np.full((bottom - top + 1, right - left + 1), NEVER)
    strokes = (points[parent[shown]] + center, points[shown] + center, begins[shown], ends[shown], half_widths[shown])
    draw_arrivals(*strokes, times + TIME_TOLERANCE, center, core_radius / scale, BORDER, arrival)
    return arrival, center


def _edge_beginnings(parent: Array, time: Array) -> Array:
    """Return when each edge begins to grow. A late one, like a side branch's first, waits rather than crawls."""
    durations = time - time[parent]
    usual = np.median(durations[durations > 0]) if (durations > 0).any() else 0.0
    return time - np.clip(durations, 0, usual)
