"""The plain sizes of a colony. They are measured at the photograph's own scale, and never fitted.

`plain_sizes` reads them from a row of measurements in the units of a paper: millimetres, or else pixels.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from brwfit.observables.declare import AREA, LENGTH, declared_on, observable
from brwfit.observables.shape.geometry import Shape
from brwfit.observables.shape.tendrils import tendril_widths

FAMILY = "size"
UM_PER_MM = 1000
_POWERS = {LENGTH: 1, AREA: 2}  # A size in these units changes with this power of the pixel size.


@observable(FAMILY, AREA, fitted=False)
def area(shape: Shape) -> int:
    """Area that the colony covers."""
    return int(np.count_nonzero(shape.mask))


@observable(FAMILY, fitted=False)
def share_of_dish(shape: Shape) -> float:
    """That area over the area within the dish's outer edge, if a dish shows."""
    return area(shape) / shape.dish_area


@observable(FAMILY, LENGTH, fitted=False)
def radius(shape: Shape) -> float:
    """Radius of the circle about the colony's centre that holds 99% of its area."""
    return shape.radius


@observable(FAMILY, "count", fitted=False)
def tendrils(shape: Shape) -> int:
    """Branches that stand out by more than their own width, and by a twentieth of the radius. A fork makes two."""
    return len(tendril_widths(shape))


@observable(FAMILY, LENGTH, fitted=False)
def tendril_width(shape: Shape) -> float:
    """Median width along the tendrils."""
    widths = tendril_widths(shape)
    return float(np.median(np.concatenate(widths))) if widths else math.nan


SIZES = [declared for declared in declared_on("shape") if declared.family == FAMILY]


@dataclass(frozen=True)
class SizeColumn:
    """This is one plain size in one unit.

    Attributes
    ----------
    name : str
        Its heading in a file, such as "area_mm2".
    label, unit : str
        Its words for a reader, such as "area" and "mm²". A count or a share has no unit.
    definition : str
    source : str
        The column of the full table from which it is read, and `factor` converts that.
    factor : float
    """

    name: str
    label: str
    unit: str
    definition: str
    source: str
    factor: float = 1


def size_columns(in_mm: bool) -> list[SizeColumn]:
    """List the plain sizes, in millimetres or in pixels."""
    columns = []
    for size in SIZES:
        power, label = _POWERS.get(size.unit, 0), size.name.replace("_", " ")
        square = "²" if power == 2 else ""
        if not power:
            columns.append(SizeColumn(size.name, label, "", size.definition, size.name))
        elif in_mm:
            name, source = (f"{size.name}_{unit}{'2' if square else ''}" for unit in ("mm", "um"))
            columns.append(SizeColumn(name, label, f"mm{square}", size.definition, source, UM_PER_MM**-power))
        else:
            name = f"{size.name}_px"
            columns.append(SizeColumn(name, label, f"px{square}", size.definition, name))
    return columns


def have_scale(rows: Iterable[Mapping[str, Any]]) -> bool:
    """Tell whether all these rows of the full table have real units."""
    return all(row.get("radius_um") is not None for row in rows)


def plain_sizes(row: Mapping[str, Any], in_mm: bool) -> dict[str, float | None]:
    """Read the plain sizes from a row of the full table, by the names of `size_columns`. One that it lacks is None."""
    return {
        column.name: None if row.get(column.source) is None else row[column.source] * column.factor
        for column in size_columns(in_mm)
    }
