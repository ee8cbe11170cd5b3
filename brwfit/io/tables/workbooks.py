"""The cells of an Excel workbook, as text."""

import io
import re
import warnings
import zipfile
from datetime import datetime, time, timedelta
from pathlib import Path
from typing import Any

from brwfit.common.errors import InputError
from brwfit.common.files import MAX_TEXT_BYTES, read_bytes

# A sheet's XML takes about eight times the room of the same cells in CSV.
MAX_UNPACKED_BYTES = 2 * MAX_TEXT_BYTES
Record = tuple[int, list[str]]  # A row's number, from 1, and its cells.


def read_sheets(path: Path, max_rows: int | None = None) -> dict[str, list[Record]]:
    """Read the rows of each visible sheet, by title. A merged cell's value stands in every row that it covers."""
    data = read_bytes(path)
    try:
        _check_unpacked_size(path, data)
        if max_rows is not None:
            sheets = _visible_sheets(data, data_only=True, read_only=True)
            return {sheet.title: _first_records(sheet, max_rows) for sheet in sheets}
        return {sheet.title: _records(sheet) for sheet in _computed_sheets(path, data)}
    except InputError:
        raise
    except Exception as error:  # A damaged file raises errors of zipfile, zlib, the XML parser and openpyxl.
        raise InputError(
            f"{path} is not an xlsx workbook that can be read ({error!s:.80}); save it again as xlsx or CSV"
        ) from None


def _check_unpacked_size(path: Path, data: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise InputError(f"{path} unpacks to over {MAX_UNPACKED_BYTES >> 20} MB; save the table alone, as CSV")


def _visible_sheets(data: bytes, **options: bool) -> list[Any]:
    import openpyxl

    with warnings.catch_warnings():
        # It warns of styles and extensions that it would lose on saving, and nothing is saved here.
        warnings.filterwarnings("ignore", category=UserWarning, module="openpyxl")
        workbook = openpyxl.load_workbook(io.BytesIO(data), **options)
    return [sheet for sheet in workbook.worksheets if sheet.sheet_state == "visible"]


def _computed_sheets(path: Path, data: bytes) -> list[Any]:
    """Load the sheets with each formula's stored result. One that has none is refused, as it would seem empty."""
    sheets = _visible_sheets(data)
    formulas = [
        (index, cell.coordinate)
        for index, sheet in enumerate(sheets)
        for cell in _stored_cells(sheet)
        if cell.data_type == "f"
    ]
    if formulas:
        sheets = _visible_sheets(data, data_only=True)
    for index, coordinate in formulas:
        cell = sheets[index][coordinate]
        if cell.value is None and cell.data_type == "n":
            raise InputError(
                f"{path}: the formula in {coordinate} was never computed; open the file in a spreadsheet and save it"
            )
    # Libraries that write formulas store 0 as each result, and ask the spreadsheet to compute them on opening.
    results = [sheets[index][coordinate].value for index, coordinate in formulas]
    if results and all(map(_is_zero, results)) and _awaits_calculation(data):
        raise InputError(
            f"{path}: the formula in {formulas[0][1]} was never computed, and holds 0 like all the others; "
            "open the file in a spreadsheet, recalculate it and save it"
        )
    return sheets


def _is_zero(value: object) -> bool:
    return value in (0, "0", time(0), timedelta(0))


def _awaits_calculation(data: bytes) -> bool:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return bool(re.search(rb"fullCalcOnLoad=.(1|true)", archive.read("xl/workbook.xml")))


def _stored_cells(sheet: Any) -> list[Any]:
    # iter_rows would make every cell up to the last formatted one, which can be a million rows down.
    return list(sheet._cells.values())


def _records(sheet: Any) -> list[Record]:
    rows: dict[int, dict[int, str]] = {}
    for cell in _stored_cells(sheet):
        if cell.value is not None:
            rows.setdefault(cell.row, {})[cell.column] = _text(_value(cell))
    for merged in sheet.merged_cells.ranges:
        text = rows.get(merged.min_row, {}).get(merged.min_col, "")
        for number in rows.keys() & range(merged.min_row, merged.max_row + 1):
            rows[number][merged.min_col] = text
    return [
        (number, [cells.get(column, "") for column in range(1, max(cells) + 1)])
        for number, cells in sorted(rows.items())
    ]


def _first_records(sheet: Any, count: int) -> list[Record]:
    sheet.reset_dimensions()  # Some programs record a wrong size.
    rows = sheet.iter_rows(max_row=count, values_only=True)
    return [(number, [_text(value) for value in row]) for number, row in enumerate(rows, 1)]


def _value(cell: Any) -> object:
    """Return a cell's value. A duration of over a day in the format h:mm comes as an early date, and is restored."""
    from openpyxl.utils.datetime import to_excel

    epoch = cell.parent.parent.epoch
    if isinstance(cell.value, datetime) and cell.value.year <= epoch.year + 1 and "y" not in cell.number_format.lower():
        return timedelta(days=to_excel(cell.value, epoch)) if "h" in cell.number_format.lower() else cell.value
    return cell.value


def _text(value: object) -> str:
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(abs(value.total_seconds()), 3), 60)
        sign = "-" if value.days < 0 else ""
        return f"{sign}{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}".removesuffix(".000")
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return "" if value is None else str(value)
