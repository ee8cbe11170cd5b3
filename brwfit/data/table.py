"""Measured tables: what `brwfit measure --csv` writes and `brwfit search --target` reads."""

import csv
import io
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from brwfit.common.arrays import Array
from brwfit.common.errors import InputError
from brwfit.common.files import FORMULA_STARTS, check_format_version, csv_text, read_text
from brwfit.observables.fitting import LABELS

FORMAT_VERSION = 1
_COLUMNS = [f"frame.{label}" for label in LABELS]
_REMEDY = "make the table with: brwfit measure IMAGES --csv FILE"


@dataclass(frozen=True)
class TableRow:
    name: str
    in_frame: Array
    synthetic: bool
    warnings: str


def table_text(rows: Sequence[dict[str, Any]]) -> str:
    columns = list(dict.fromkeys(column for row in rows for column in row))
    cells = [[*(row.get(column) for column in columns), FORMAT_VERSION] for row in rows]
    return csv_text([*columns, "format_version"], cells)


def read_table(path: Path, frame_size: int) -> list[TableRow]:
    text = read_text(path)
    # Spreadsheets save with semicolons or tabs in many countries, and then with decimal commas.
    delimiter = max(",;\t", key=text.partition("\n")[0].count)
    try:
        reader = csv.DictReader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        rows = [{str(k).strip(): str(v or "").strip() for k, v in row.items()} for row in reader]
    except csv.Error as error:
        raise InputError(f"{path} is not a CSV table ({error}); {_REMEDY}") from None
    rows = [row for row in rows if any(row.values())]
    if not rows:
        raise InputError(f"{path} has no rows; {_REMEDY}")
    return [_parse(path, line, row, frame_size) for line, row in enumerate(rows, 1)]


def _parse(path: Path, line: int, row: dict[str, str], frame_size: int) -> TableRow:
    def number(column: str) -> float:
        try:
            if np.isfinite(value := float(row.get(column, "").replace(",", "."))):
                return value
        except ValueError:
            pass
        raise InputError(f"{path}: row {line} has no number under '{column}'; {_REMEDY}")

    check_format_version(path, int(number("format_version")), FORMAT_VERSION)
    if (size := int(number("frame_size"))) != frame_size:
        raise InputError(
            f"{path} was measured in a {size}-pixel frame, not {frame_size}; use --frame {size}, or fit the images"
        )
    name = row.get("file") or f"row {line}"
    name = name[1:] if name.startswith(tuple(f"'{start}" for start in FORMULA_STARTS)) else name
    return TableRow(
        name,
        np.array([number(c) for c in _COLUMNS]),
        row.get("synthetic", "").lower() == "true",
        row.get("warnings", ""),
    )
