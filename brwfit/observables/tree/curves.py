"""Growth curves: a colony's length, tips, radius and area against time."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from brwfit.common.arrays import Array
from brwfit.common.errors import InputError
from brwfit.imaging.film.series import Series
from brwfit.imaging.tracing import trace_series
from brwfit.model.lineage import TIME_TOLERANCE, Lineage

LINEAGE_POINTS = 25  # Times at which a lineage, which has no frames, is read by default.


def column_unit(unit: str) -> str:
    """Spell a unit of length as the name of a column does."""
    return unit.replace("µ", "u")


@dataclass(frozen=True, eq=False)
class GrowthCurves:
    """Each array has one value for each of `times`.

    Attributes
    ----------
    times : ndarray
        In `time_unit`.
    length : ndarray
        Of all branches, in `length_unit`.
    tips : ndarray
        The number of branches, growing or not.
    radius : ndarray
        The farthest that a branch has come from the origin, in `length_unit`.
    area : ndarray or None
        In the square of `length_unit`. Only images give it.
    """

    times: Array
    length: Array
    tips: Array
    radius: Array
    area: Array | None = None
    length_unit: str = "µm"
    time_unit: str = "h"

    def columns(self) -> dict[str, Array]:
        """Return the curves under names that carry their units, such as length_um."""
        unit = column_unit(self.length_unit)
        columns = {f"time_{self.time_unit}": self.times, f"length_{unit}": self.length, "tips": self.tips}
        columns[f"radius_{unit}"] = self.radius
        if self.area is not None:
            columns[f"area_{unit}2"] = self.area
        return columns


def growth_curves(colony: Series | Lineage, times: Sequence[float] | Array | None = None) -> GrowthCurves:
    """Return the curves of a timed tree, or of the tree traced from a series.

    `times` are by default the series' frames, or evenly spaced through the lineage's record. Area is given for a
    series at its own frames.

    Examples
    --------
    >>> xy = np.array([[0, 0], [10, 0], [20, 0], [10, 10]])
    >>> curves = growth_curves(Lineage(xy, np.array([-1, 0, 1, 1]), np.array([0, 1, 2, 3])), times=[2, 3])
    >>> curves.length.tolist(), curves.tips.tolist()
    ([20.0, 30.0], [1, 2])
    """
    area = None
    if isinstance(colony, Series):
        if times is None:
            times, area = colony.times, colony.areas
        colony = trace_series(colony.coarsened())
    if colony.time is None:
        raise InputError("this lineage has no times, so it has no growth curves; add a time_h column")
    if times is None:
        times = np.unique(np.linspace(colony.time.min(), colony.time.max(), LINEAGE_POINTS))
    times = np.asarray(times, float)

    is_edge = colony.parent >= 0
    first_child = np.full(len(colony), np.inf)
    np.minimum.at(first_child, colony.parent[is_edge], colony.time[is_edge])
    limits = times + TIME_TOLERANCE * np.abs(times)
    order = np.argsort(colony.time, kind="stable")
    reached = np.searchsorted(colony.time[order], limits, side="right")
    length = np.append(0.0, colony.edge_lengths[order].cumsum())[reached]
    radius = np.append(0.0, np.maximum.accumulate(np.abs(colony.positions[order])))[reached]
    # A node is a tip from its own time until its first child's. A root that has not grown is none.
    tips = np.searchsorted(np.sort(colony.time[is_edge]), limits, side="right")
    tips -= np.searchsorted(np.sort(first_child[is_edge]), limits, side="right")
    return GrowthCurves(times, length, tips, radius, area, colony.length_unit, colony.time_unit)
