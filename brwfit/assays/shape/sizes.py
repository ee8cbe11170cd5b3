"""A contrast compares the colonies' plain sizes too. Those in pixels count only if the images share a scale."""

import math
from collections.abc import Sequence

import numpy as np

from brwfit.data.measured_table import IMAGE_SIZE
from brwfit.data.observations import Observation
from brwfit.observables.sets import ObservableRecord
from brwfit.observables.shape.sizes import SizeColumn, size_columns

SIZE_FAMILY = "real size"
# The least noise in each size's logarithm. That of a radius is about a pixel in a usual photograph.
_FLOORS = {"area": 0.004, "share of dish": 0.004, "radius": 0.002, "tendrils": 0.05, "tendril width": 0.02}
_SAME_SCALE = 1.05  # The largest ratio of two dishes' widths in pixels, or of two images' sides, at one scale.


def size_records(colonies: Sequence[Observation]) -> tuple[ObservableRecord, ...]:
    """Return the sizes by which these colonies can be compared. A pair that lacks one goes without it."""
    columns = {column.source: column for column in size_columns(in_mm=True)}
    if not any(colony.pixel_size for colony in colonies) and _share_a_scale(colonies):
        columns = {column.source: column for column in size_columns(in_mm=False)} | columns
    return tuple(map(_record, columns.values()))


def _record(column: SizeColumn) -> ObservableRecord:
    is_count = column.label == "tendrils"
    return ObservableRecord(
        name=column.source,
        family=SIZE_FAMILY,
        definition=column.definition,
        unit="count" if is_count else column.unit.replace("mm", "µm"),
        log_offset=1 if is_count else 0,
        floor=_FLOORS[column.label],
    )


def _share_a_scale(colonies: Sequence[Observation]) -> bool:
    """Return whether all dishes are of one width in pixels and, unless every image shows one, all images too."""
    with_dish = [colony.numbers for colony in colonies if {"area_px", "share_of_dish"} <= set(colony.numbers)]
    widths = [math.sqrt(numbers["area_px"] / numbers["share_of_dish"]) for numbers in with_dish]
    if widths and max(widths) > _SAME_SCALE * min(widths):
        return False
    sides = np.sort([[colony.reported.get(side, math.nan) for side in IMAGE_SIZE] for colony in colonies])
    return len(widths) == len(colonies) or bool((sides.max(axis=0) <= _SAME_SCALE * sides.min(axis=0)).all())
