"""The short table has a row for each colony: its name, its plain sizes, and any doubt."""

from collections.abc import Mapping, Sequence
from typing import Any

from brwfit.common.files import csv_text
from brwfit.common.rounding import rounded
from brwfit.observables.shape.sizes import SizeColumn, have_scale, plain_sizes, size_columns

Record = Mapping[str, Any]  # It comes from `Measurement.to_dict`.
FORMAT_VERSION = 1
_GROUPING = ("condition", "batch", "time_h")
_FIGURES = 5  # Sizes are written with this many significant figures.


def columns_of(records: Sequence[Record]) -> list[SizeColumn]:
    """List the sizes that some colony can have. If only some have a scale, there are both millimetres and pixels."""
    scales = sorted({have_scale([record]) for record in records}, reverse=True)
    return list({column.name: column for in_mm in scales for column in size_columns(in_mm)}.values())


def sizes_of(record: Record) -> dict[str, float | None]:
    """Return a colony's sizes in both units, by the names of their columns."""
    return plain_sizes(record, in_mm=True) | plain_sizes(record, in_mm=False)


def short_table(records: Sequence[Record]) -> str:
    """Return the short table as CSV."""
    names = ["file", *(name for name in _GROUPING if any(name in record for record in records))]
    sizes = [column.name for column in columns_of(records)]
    rows = []
    for record in records:
        own = sizes_of(record)
        doubt = [record["doubtful"], " | ".join(record["doubts"]), record["synthetic"]]
        rows.append([*map(record.get, names), *(_rounded(own[name]) for name in sizes), *doubt, FORMAT_VERSION])
    return csv_text([*names, *sizes, "doubtful", "doubts", "synthetic", "format_version"], rows)


def _rounded(value: float | None) -> float | None:
    return rounded(value, _FIGURES) if isinstance(value, float) else value


def heading(column: SizeColumn) -> str:
    return f"{column.label} ({column.unit})" if column.unit else column.label


def size_text(column: SizeColumn, value: float | None) -> str:
    """Write a size for a reader, without its unit. A dash stands for one that the colony lacks."""
    if value is None:
        return "–"
    if column.name == "share_of_dish":
        return f"{value:.1%}"
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def causes(record: Record) -> str:
    """Return a colony's doubts without their remedies."""
    return "; ".join(doubt.partition(";")[0] for doubt in record["doubts"])
