"""What `measure` gives of the targets, with no model."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import stdtrit

from brwfit.assays.objective import FEWEST_FOR_SPREAD
from brwfit.data.observations import Observation
from brwfit.observables.shape.fractal import FEWEST_DECADES
from brwfit.report.numbers import span_text
from brwfit.report.presentation import Finding

_UPPER_QUANTILE = 0.95  # This is the upper end of a 90% interval.
_PLANE_DIMENSION = 2.0


def measured_in(rows: Sequence[Observation]) -> list[Finding]:
    """The replicates' means of what `measure` gives at the images' own resolution, which the fit's frame coarsens.

    Parameters
    ----------
    rows : sequence of Observation
        The colonies.

    Returns
    -------
    list of Finding
        A number that no colony has is left out.
    """
    unit = "um" if all("core_radius_um" in row.reported for row in rows) else "px"
    shown_unit = unit.replace("um", "µm")
    found = [
        _mean_of(rows, "tips", "tips"),
        _mean_of(rows, f"branch_width_{unit}", "width of the branches", shown_unit),
        _mean_of_core(rows, f"core_radius_{unit}", shown_unit),
        _mean_of(rows, "box_dimension", _dimension_title(rows), most=_PLANE_DIMENSION),
    ]
    return [finding for finding in found if finding]


def _mean_of(
    rows: Sequence[Observation], column: str, title: str, unit: str = "", most: float = math.inf
) -> Finding | None:
    """The mean over the colonies that have the number, with Student's interval cut to the possible values."""
    values = np.array([row.reported[column] for row in rows if column in row.reported])
    count = len(values)
    if not count:
        return None
    if count < len(rows):
        title += f" ({count} of {len(rows)} colonies)"
    mean, interval = float(values.mean()), ""
    if count >= FEWEST_FOR_SPREAD:
        half_width = stdtrit(count - 1, _UPPER_QUANTILE) * values.std(ddof=1) / np.sqrt(count)
        interval = span_text([max(mean - half_width, 0), min(mean + half_width, most)], "")
    is_exact_count = column == "tips" and np.ptp(values) == 0
    return Finding(title, f"{mean:,.0f}" if is_exact_count else span_text([mean], unit), interval)


def _mean_of_core(rows: Sequence[Observation], column: str, unit: str) -> Finding | None:
    """A table that gives no centre for the core took its radius about the centroid, which is another measurement."""
    located = [row if "core_center_px[0]" in row.reported else row.model_copy(update={"reported": {}}) for row in rows]
    of_core = _mean_of(located, column, "radius of the solid core", unit)
    return of_core or _mean_of(rows, column, "solid radius about the centroid", unit)


def _dimension_title(rows: Sequence[Observation]) -> str:
    """The title says so where the box sizes of some colony span too short a range."""
    ranges = [(row.reported.get("box_range_px[0]"), row.reported.get("box_range_px[1]")) for row in rows]
    decades = min((math.log10(large / small) for small, large in ranges if small and large), default=math.inf)
    return "box-counting dimension" + " (from under a decade of scale)" * (decades < FEWEST_DECADES)
