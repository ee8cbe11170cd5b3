"""The report opens with what `measure` gives of the targets, which needs no model."""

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


def measured_in(colonies: Sequence[Observation]) -> list[Finding]:
    """Average what `measure` gives of the replicates at the images' own resolution, which the frame coarsens.

    Parameters
    ----------
    colonies : sequence of Observation
        The colonies.

    Returns
    -------
    list of Finding
        A number that no colony has is left out.
    """
    unit = "um" if all("core_radius_um" in colony.reported for colony in colonies) else "px"
    shown_unit = unit.replace("um", "µm")
    found = [
        _mean_of(colonies, "tips", "tips"),
        _mean_of(colonies, f"branch_width_{unit}", "width of the branches", shown_unit),
        _mean_of_core(colonies, f"core_radius_{unit}", shown_unit),
        _mean_of(colonies, "box_dimension", _dimension_title(colonies), most=_PLANE_DIMENSION),
    ]
    return [finding for finding in found if finding]


def _mean_of(
    colonies: Sequence[Observation], column: str, title: str, unit: str = "", most: float = math.inf
) -> Finding | None:
    """Average over the colonies that have the number, with Student's interval cut to the possible values."""
    values = np.array([colony.reported[column] for colony in colonies if column in colony.reported])
    count = len(values)
    if not count:
        return None
    if count < len(colonies):
        title += f" ({count} of {len(colonies)} colonies)"
    mean, interval = float(values.mean()), ""
    if count >= FEWEST_FOR_SPREAD:
        half_width = stdtrit(count - 1, _UPPER_QUANTILE) * values.std(ddof=1) / np.sqrt(count)
        interval = span_text([max(mean - half_width, 0), min(mean + half_width, most)], "")
    is_exact_count = column == "tips" and np.ptp(values) == 0
    return Finding(title, f"{mean:,.0f}" if is_exact_count else span_text([mean], unit), interval)


def _mean_of_core(colonies: Sequence[Observation], column: str, unit: str) -> Finding | None:
    """Average the core's radius.

    A table that gives no centre for the core took its radius about the centroid, which is another measurement.
    """
    located = []
    for colony in colonies:
        has_centre = "core_center_px[0]" in colony.reported
        located.append(colony if has_centre else colony.model_copy(update={"reported": {}}))
    of_core = _mean_of(located, column, "radius of the solid core", unit)
    return of_core or _mean_of(colonies, column, "solid radius about the centroid", unit)


def _dimension_title(colonies: Sequence[Observation]) -> str:
    """Return the dimension's title, which says so where some colony's box sizes span too short a range."""
    ranges = [(colony.reported.get("box_range_px[0]"), colony.reported.get("box_range_px[1]")) for colony in colonies]
    decades = min((math.log10(large / small) for small, large in ranges if small and large), default=math.inf)
    caution = " (from under a decade of scale)" if decades < FEWEST_DECADES else ""
    return f"box-counting dimension{caution}"
