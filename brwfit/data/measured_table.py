"""Measured tables.

`brwfit measure --csv` writes a row of numbers for each colony, and `brwfit search --target` can fit those rows in place
of the images.
"""

import math
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from brwfit.common.errors import InputError
from brwfit.common.files import check_format_version, csv_text
from brwfit.common.progress import Progress
from brwfit.data.observations import Observation
from brwfit.imaging.plate import Layout
from brwfit.io.tables import reading as tables
from brwfit.observables.shape.fitting import FIRST_RELEASED, LABELS, USUAL
from brwfit.observables.shape.placeholders import measured_only, with_placeholders
from brwfit.observables.shape.sizes import size_columns

# Version 2 leaves a cell empty where version 1 has the search's placeholder.
FORMAT_VERSION = 2
# A spreadsheet saves the digits that it shows, so a copy of a row may be rounded. Two colonies differ far more.
_SAME_WITHIN = 1e-4
_SUMMARIES = {"total", "sum", "mean", "average", "median", "sd", "std", "stdev"}
_PREFIX = "frame."
_IN_EVERY_TABLE = USUAL.only(FIRST_RELEASED).labels
IMAGE_SIZE = ("image_px[0]", "image_px[1]")
# The columns at the image's own resolution that a study keeps, to show them as `measure` gave them.
_REPORTED = (
    *("tips", "box_dimension", "box_range_px[0]", "box_range_px[1]", "branch_width_px", "branch_width_um"),
    *("core_radius_px", "core_radius_um", "core_center_px[0]", "core_center_px[1]"),
    *IMAGE_SIZE,
)
# A contrast compares these too, as far as the colonies' scale allows.
_SIZES = tuple(dict.fromkeys(column.source for in_mm in (True, False) for column in size_columns(in_mm)))
_REMEDY = "make the table with: brwfit measure IMAGES --csv FILE"


@dataclass(frozen=True)
class MeasuredTable:
    """This stands for the rows of a measured table, or for those of one `condition` in it."""

    path: Path
    condition: str | None = None

    def conditions(self) -> list[str]:
        """Return the names in its column `condition`, if it has one."""
        rows = _table(self.path, LABELS).rows
        names = list(dict.fromkeys(row.text("condition") for row in rows))
        if not any(names):
            return []
        for row in rows:
            if not row.text("condition"):
                raise row.error("there is no condition, but other rows have one; fill it in")
        return names

    def batches(self) -> list[str]:
        """Return each row's batch, or "" where it has none."""
        return [row.text("batch") for row in _table(self.path, LABELS).rows]

    def row_count(self) -> int:
        """Count the rows of the whole table."""
        return len(_table(self.path, LABELS).rows)

    def colonies(self, frame_size: int, progress: Progress) -> list[Observation]:
        """Read its colonies. Where one has a row for each of several times, the last stands for it."""
        latest: dict[tuple[str, str | int], Observation] = {}
        rows = _rows(self.path, frame_size, LABELS, self.condition)
        for row, colony in rows:
            is_frame = bool(row.text("colony")) and colony.age is not None
            key = (row.text("condition"), row.text("colony") if is_frame else row.line)
            if key not in latest or (colony.age or 0) > (latest[key].age or 0):
                latest[key] = colony
        if len(latest) < len(rows):
            progress.warn(f"{self.path.name} has several frames of a colony, and only the last of each is taken")
        return list(latest.values())


def reported_in(cells: Mapping[str, Any]) -> dict[str, float]:
    """Pick from a row of `Measurement.to_row` the numbers that a study shows as `measure` gave them."""
    return {column: cells[column] for column in _REPORTED if cells.get(column) is not None}


def sizes_in(cells: Mapping[str, Any]) -> dict[str, float]:
    """Pick the plain sizes from a row of `Measurement.to_row`. Only a count can be 0."""
    known = {column: cells[column] for column in _SIZES if cells.get(column) is not None}
    return {column: value for column, value in known.items() if value > 0 or column == "tendrils"}


def row_cells(colony: Observation, frame_size: int) -> dict[str, Any]:
    """Return the columns from which `read_table` gets the colony back."""
    sizes = sizes_in(colony.numbers)
    in_frame = {label: value for label, value in colony.fitted.items() if label not in sizes}
    cells = {"file": colony.name, "synthetic": colony.synthetic, "warnings": colony.warnings}
    cells |= {"doubtful": bool(colony.doubts), "doubts": colony.doubts}
    cells |= layout_columns(colony.layout) | colony.reported | sizes
    return cells | {"frame_size": frame_size, "kept_thin": colony.kept_thin} | frame_columns(in_frame)


def frame_columns(numbers: Mapping[str, float]) -> dict[str, float | None]:
    """Return the cells of the fitted observables. That of a placeholder is empty."""
    return {_PREFIX + label: None if math.isnan(value) else value for label, value in measured_only(numbers).items()}


def layout_columns(layout: Layout) -> dict[str, float]:
    return {f"layout[{index}]": number for index, number in enumerate(np.ravel(layout).tolist())}


def table_text(rows: Sequence[dict[str, Any]]) -> str:
    """Return the CSV text of rows from `Measurement.to_row`."""
    columns = list(dict.fromkeys(column for row in rows for column in row))
    cells = [[*(row.get(column) for column in columns), FORMAT_VERSION] for row in rows]
    return csv_text([*columns, "format_version"], cells)


def read_table(path: Path, frame_size: int, labels: Sequence[str] = LABELS) -> list[Observation]:
    """Read every row of a table, with those of `labels` that it has. Its frame must be `frame_size` pixels wide."""
    return [colony for _, colony in _rows(path, frame_size, labels)]


def refuse_repeats(colonies: Sequence[Observation], others: Sequence[Observation] = ()) -> None:
    """Refuse a colony that stands twice in `colonies`, or also in `others`, under whatever names."""
    named = [(colony.name, colony.vector(_IN_EVERY_TABLE)) for colony in (*others, *colonies)]
    for index, (name, numbers) in enumerate(named[len(others) :], len(others)):
        for other, known in named[:index]:
            if np.allclose(numbers, known, rtol=_SAME_WITHIN, atol=_SAME_WITHIN):
                alias = f" (also as {other})" if other != name else ""
                raise InputError(f"{name} is given twice{alias}, which would understate the noise; give it once")


def _table(path: Path, labels: Sequence[str]) -> tables.Table:
    """Read a table. Each condition of a screen asks for the same one, so the last is kept until its bytes change."""
    known = ("frame_size", "condition", *(_PREFIX + label for label in labels))
    try:
        return _last_table(path, known, zlib.crc32(path.read_bytes()))
    except OSError:
        return tables.read_table(path, known)  # It says why the file cannot be read.


@lru_cache(maxsize=1)
def _last_table(path: Path, known: tuple[str, ...], _checksum: int) -> tables.Table:
    return tables.read_table(path, known)


def _rows(
    path: Path, frame_size: int, labels: Sequence[str], condition: str | None = None
) -> list[tuple[tables.Row, Observation]]:
    table = _table(path, labels)
    for row in table.rows:
        _check_version(row)
    table.require("frame_size", *(_PREFIX + label for label in _IN_EVERY_TABLE), remedy=_REMEDY)
    chosen = [(number, row) for number, row in enumerate(table.rows, 1) if condition in (None, row.text("condition"))]
    return [(row, _parse(row, number, frame_size, labels)) for number, row in chosen]


def _check_version(row: tables.Row) -> None:
    # Rows saved from `Measurement.to_dataframe` have no version.
    if row.optional_number("format_version") is not None:
        check_format_version(row.table.path, row.integer("format_version"), FORMAT_VERSION)


def _parse(row: tables.Row, number: int, frame_size: int, labels: Sequence[str]) -> Observation:
    if row.text("file").casefold() in _SUMMARIES:
        raise row.error(f"'{row.text('file')}' is a summary of the other rows, not a colony; delete it")
    size = row.integer("frame_size")
    if size != frame_size:
        raise InputError(
            f"{row.table.path} was measured in a standard square of {size} pixels, not {frame_size}; "
            f"use --frame {size}, or fit the images"
        )
    numbers = _fitted_numbers(row, labels)
    sizes = sizes_in(_numbers_under(row, _SIZES))
    radius = row.optional_number("radius_px")
    return Observation.of(
        numbers | sizes,
        measured_only(numbers),
        name=row.text("file") or f"row {number}",
        synthetic=bool(row.flag("synthetic")),
        warnings=row.text("warnings"),
        kept_thin=bool(row.flag("kept_thin")),
        layout=_layout(row),
        reported=_numbers_under(row, _REPORTED),
        pixel_size=sizes["radius_um"] / radius if radius and "radius_um" in sizes else None,
        radius_px=radius,
        age=row.optional_number("time_h"),
        doubts=_doubts(row),
        batch=row.text("batch") or None,
    )


def _doubts(row: tables.Row) -> str:
    """Read the row's doubts. The column `doubtful` decides, so that a user who has checked a colony can clear it."""
    if not row.flag("doubtful"):
        return ""
    return row.text("doubts") or "the table marks it as doubtful"


def _fitted_numbers(row: tables.Row, labels: Sequence[str]) -> dict[str, float]:
    """Read the row's fitted observables, with the placeholders that its empty cells stand for."""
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
    """Read the inocula. The columns layout[0], layout[1], ... hold the x and y of each in turn, in dish radii."""
    places: list[tuple[float, float]] = []
    while (x := row.optional_number(f"layout[{2 * len(places)}]")) is not None:
        places.append((x, row.number(f"layout[{2 * len(places) + 1}]")))
        if abs(complex(*places[-1])) >= 1:
            raise row.error("its layout has an inoculum outside the dish; measure the image again")
    return tuple(places)
