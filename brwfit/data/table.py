"""Measured tables: what `brwfit measure --csv` writes and `brwfit search --target` reads."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from brwfit.common.arrays import Array
from brwfit.common.errors import InputError
from brwfit.common.files import check_format_version, csv_text
from brwfit.imaging.plate import Layout
from brwfit.io.tables import reading as tables
from brwfit.observables.shape.fitting import FIRST_RELEASED, LABELS, USUAL, measured_only, with_placeholders

# Version 2 leaves a cell empty where version 1 has the search's placeholder.
FORMAT_VERSION = 2
# A spreadsheet saves the digits that it shows, so a copy of a row may be rounded. Two colonies differ far more.
_SAME_WITHIN = 1e-4
_SUMMARIES = {"total", "sum", "mean", "average", "median", "sd", "std", "stdev"}
_PREFIX = "frame."
_IN_EVERY_TABLE = USUAL.only(FIRST_RELEASED).labels
# The columns at the image's own resolution that a study keeps, to show them as `measure` gave them.
_REPORTED = (
    *("tips", "box_dimension", "box_range_px[0]", "box_range_px[1]", "branch_width_px", "branch_width_um"),
    *("core_radius_px", "core_radius_um", "core_center_px[0]", "core_center_px[1]"),
)
_REMEDY = "make the table with: brwfit measure IMAGES --csv FILE"


@dataclass(frozen=True)
class TableRow:
    """One colony.

    `numbers` holds its fitted observables by label, with the search's placeholders: those that its release measured.
    `reported` holds the main columns that were measured at the image's own resolution, where the table has them.
    """

    name: str
    numbers: dict[str, float]
    synthetic: bool = False
    warnings: str = ""
    kept_thin: bool = False
    layout: Layout = ()
    reported: dict[str, float] = field(default_factory=dict, compare=False)

    def vector(self, labels: Sequence[str]) -> Array:
        return np.array([self.numbers[label] for label in labels])

    @property
    def in_frame(self) -> Array:
        """The numbers that every table has."""
        return self.vector(_IN_EVERY_TABLE)


def frame_columns(numbers: Mapping[str, float]) -> dict[str, float | None]:
    """The cells of the fitted observables. That of a placeholder is empty."""
    return {_PREFIX + label: None if math.isnan(value) else value for label, value in measured_only(numbers).items()}


def layout_columns(layout: Layout) -> dict[str, float]:
    return {f"layout[{index}]": number for index, number in enumerate(np.ravel(layout).tolist())}


def table_text(rows: Sequence[dict[str, Any]]) -> str:
    """The CSV text of rows from `Measurement.to_row`."""
    columns = list(dict.fromkeys(column for row in rows for column in row))
    cells = [[*(row.get(column) for column in columns), FORMAT_VERSION] for row in rows]
    return csv_text([*columns, "format_version"], cells)


def read_table(path: Path, frame_size: int, labels: Sequence[str] = LABELS) -> list[TableRow]:
    """The colonies of a table, with those of `labels` that it has. Its frame must be `frame_size` pixels wide."""
    table = tables.read_table(path, known=["frame_size", *(_PREFIX + label for label in labels)])
    for row in table.rows:
        _check_version(row)
    table.require("frame_size", *(_PREFIX + label for label in _IN_EVERY_TABLE), remedy=_REMEDY)
    return [_parse(row, number, frame_size, labels) for number, row in enumerate(table.rows, 1)]


def refuse_repeats(rows: Sequence[TableRow], others: Sequence[TableRow] = ()) -> None:
    """Refuse a colony that stands twice in `rows`, or in both `rows` and `others`, under whatever names."""
    for index, row in enumerate(rows):
        for other in [*rows[:index], *others]:
            if np.allclose(row.in_frame, other.in_frame, rtol=_SAME_WITHIN, atol=_SAME_WITHIN):
                alias = f" (also as {other.name})" if other.name != row.name else ""
                raise InputError(f"{row.name} is given twice{alias}, which would understate the noise; give it once")


def _check_version(row: tables.Row) -> None:
    # Rows saved from `Measurement.to_dataframe` have no version.
    if row.optional_number("format_version") is not None:
        check_format_version(row.table.path, row.integer("format_version"), FORMAT_VERSION)


def _parse(row: tables.Row, number: int, frame_size: int, labels: Sequence[str]) -> TableRow:
    if row.text("file").casefold() in _SUMMARIES:
        raise row.error(f"'{row.text('file')}' is a summary of the other rows, not a colony; delete it")
    size = row.integer("frame_size")
    if size != frame_size:
        raise InputError(
            f"{row.table.path} was measured in a {size}-pixel frame, not {frame_size}; "
            f"use --frame {size}, or fit the images"
        )
    return TableRow(
        name=row.text("file") or f"row {number}",
        numbers=_fitted_numbers(row, labels),
        synthetic=bool(row.flag("synthetic")),
        warnings=row.text("warnings"),
        kept_thin=bool(row.flag("kept_thin")),
        layout=_layout(row),
        reported=_numbers_under(row, _REPORTED),
    )


def _fitted_numbers(row: tables.Row, labels: Sequence[str]) -> dict[str, float]:
    """The row's fitted observables, with the placeholders that its empty cells stand for."""
    later = [label for label in labels if label not in _IN_EVERY_TABLE and _PREFIX + label in row.table.columns]
    cells = {label: row.optional_number(_PREFIX + label) for label in (*_IN_EVERY_TABLE, *later)}
    numbers = {label: math.nan if value is None else value for label, value in cells.items()}
    # In a table that was joined from several, a row of the first release is empty under all the later columns.
    if all(cells[label] is None for label in later):
        numbers = {label: numbers[label] for label in _IN_EVERY_TABLE}
    if row.optional_number("format_version") != 1:
        numbers = with_placeholders(numbers)
    for label in _IN_EVERY_TABLE:
        if math.isnan(numbers[label]):
            raise row.error(f"there is no number under '{_PREFIX}{label}'; fill it in")
    return {label: value for label, value in numbers.items() if not math.isnan(value)}


def _numbers_under(row: tables.Row, columns: Sequence[str]) -> dict[str, float]:
    return {column: value for column in columns if (value := row.optional_number(column)) is not None}


def _layout(row: tables.Row) -> Layout:
    """Columns layout[0], layout[1], ... hold x and y of each inoculum in turn."""
    places: list[tuple[float, float]] = []
    while (x := row.optional_number(f"layout[{2 * len(places)}]")) is not None:
        places.append((x, row.number(f"layout[{2 * len(places) + 1}]")))
        if abs(complex(*places[-1])) >= 1:
            raise row.error("its layout has an inoculum outside the dish; measure the image again")
    return tuple(places)
