"""One reader for tables as people, spreadsheets and scripts save them."""

import csv
import io
import math
import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from itertools import zip_longest
from pathlib import Path

from brwfit.common.errors import InputError
from brwfit.common.files import UNKNOWN_ENCODING, read_text, unguarded
from brwfit.common.text import has_undecoded
from brwfit.io.tables.numerals import decimal_marks, readings
from brwfit.io.tables.workbooks import Record, read_sheets

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm")
UNREAD_SUFFIXES = (".xls", ".xlsb", ".ods", ".numbers")
TABLE_SUFFIXES = (".csv", ".tsv", ".txt", *WORKBOOK_SUFFIXES, *UNREAD_SUFFIXES)
DELIMITERS = ",;\t|"
# Titles and notes may stand above the header, which is looked for in this many lines.
HEADER_LINES = 50
_SEPARATOR_LINE = re.compile(r'"?sep=(.)"?[,;\t ]*(?=\n)', re.IGNORECASE)
# What R, pandas and spreadsheets write for a number that is absent.
_ABSENT = {"", "na", "n/a", "#n/a", "nan", "none", "null"}
# Spreadsheets translate TRUE and FALSE.
_TRUE = {"true", "yes", "y", "1", "1.0", "wahr", "vrai", "verdadero", "verdadeiro", "vero", "waar"}
_FALSE = {"false", "no", "n", "0", "0.0", "falsch", "faux", "falso", "onwaar"}


@dataclass(eq=False)
class Table:
    """A table's named columns and its rows that are not blank.

    Attributes
    ----------
    path : Path
    columns : dict of str to int
        Each column's position, by its name as `column_name` spells it.
    delimiter : str
        The character between cells, or "" for a workbook.
    rows : list of Row
    """

    path: Path
    columns: dict[str, int]
    delimiter: str
    rows: list["Row"] = field(default_factory=list, repr=False)
    _marks: dict[str | None, set[str]] = field(default_factory=dict, repr=False)

    def require(self, *columns: str, remedy: str = "add it to the header") -> None:
        """Refuse the table unless it has all of `columns`."""
        for column in columns:
            if column not in self.columns:
                raise InputError(f"{self.path} has no column '{column}'; {remedy}")

    def decimal_mark(self, column: str, text: str) -> str | None:
        """Return the decimal mark of a number such as 1,234, or None if the table does not settle it."""
        written = "," if "," in text else "."
        if written == "." and self.delimiter in ("", ","):
            return "."
        marks = self._proven_marks(column) or self._proven_marks(None)
        if marks == {written}:
            return written
        if not marks and (written == "." or self.delimiter == ";"):
            return written
        return None

    def _proven_marks(self, column: str | None) -> set[str]:
        if column not in self._marks:
            everywhere = (cell for row in self.rows for cell in row.cells)
            cells = everywhere if column is None else (row.text(column) for row in self.rows)
            self._marks[column] = decimal_marks(cells)
        return self._marks[column]


@dataclass(frozen=True, eq=False, slots=True)
class Row:
    """One row of a `Table`. `line` is its line in the file, or its row in the sheet, counted from 1."""

    table: Table = field(repr=False)
    line: int
    cells: Sequence[str]

    def text(self, column: str) -> str:
        """Return the cell without its padding, or "" if the table has no such column."""
        position = self.table.columns.get(column)
        if position is None or position >= len(self.cells):
            return ""
        cell = self.cells[position]
        if has_undecoded(cell):
            raise self.error(f"the text under '{column}' {UNKNOWN_ENCODING}")
        return unguarded(cell)

    def has(self, column: str) -> bool:
        """Return whether the cell is filled with something other than NA."""
        position = self.table.columns.get(column, len(self.cells))
        return position < len(self.cells) and self.cells[position].casefold() not in _ABSENT

    def number(self, column: str) -> float:
        """Read the cell as a finite number."""
        value = self.optional_number(column)
        if value is None:
            raise self.error(f"there is no number under '{column}'; fill it in")
        return value

    def optional_number(self, column: str) -> float | None:
        """Read the cell as a finite number, or return None if it is empty or says NA."""
        return self.number_in(column, self.text(column)) if self.has(column) else None

    def number_in(self, column: str, text: str) -> float:
        """Read `text`, which is the cell or a part of it, as a finite number with the table's decimal mark."""
        values = readings(text)
        if not values or not all(map(math.isfinite, values.values())):
            raise self.error(f"{text!r:.40} under '{column}' is not a number; write a plain number, with no unit")
        if len(set(values.values())) == 1:
            return values.popitem()[1]
        mark = self.table.decimal_mark(column, text)
        if mark is None:
            low, high = sorted(values.values())
            raise self.error(
                f"'{text}' under '{column}' may mean {low:g} or {high:g}; "
                "save the table with one decimal mark and no thousands separators"
            )
        return values[mark]

    def integer(self, column: str) -> int:
        """Read the cell as a whole number."""
        value = self.number(column)
        if not value.is_integer():
            raise self.error(f"'{self.text(column)}' under '{column}' is not a whole number; correct it")
        return int(value)

    def flag(self, column: str) -> bool | None:
        """Read the cell as true or false, or return None if it is empty."""
        word = self.text(column).casefold()
        if word in _ABSENT:
            return None
        if word not in _TRUE | _FALSE:
            raise self.error(f"{self.text(column)!r:.40} under '{column}' is not true or false; write one of those")
        return word in _TRUE

    def error(self, problem: str) -> InputError:
        """Return an error that names the file and this row before `problem`."""
        return InputError(self.note(problem))

    def note(self, problem: str) -> str:
        """Return a warning that names the file and this row before `problem`."""
        return f"{self.place}: {problem}"

    @property
    def place(self) -> str:
        return f"{self.table.path}, {'line' if self.table.delimiter else 'row'} {self.line}"


def is_table(path: Path) -> bool:
    """Return whether the file's suffix is that of a table."""
    return path.suffix.lower() in TABLE_SUFFIXES


def column_name(heading: str) -> str:
    """Normalize a heading, so that " Pixel Size" and "pixel-size" both become "pixel_size"."""
    words = unguarded(heading.strip()).strip("\ufeff#").casefold().replace("\N{GREEK SMALL LETTER MU}", "u")
    return re.sub(r"[\s-]+", "_", words.strip())


def heading_words(column: str) -> list[str]:
    """Split a column's name into words, so that "time_(min)" gives "time" and "min"."""
    return re.findall(r"[^\W_]+", column)


def read_header(path: Path, known: Collection[str] = ()) -> list[str]:
    """Read the names of a table's columns, without parsing its rows. `known` is as in `read_table`."""
    records, _ = _read_records(path, known, HEADER_LINES)
    return list(_columns(path, _header(records, known)))


def read_table(path: Path, known: Collection[str] = ()) -> Table:
    """Read a CSV file, with any common delimiter and encoding, or an xlsx workbook.

    Parameters
    ----------
    path : Path
    known : collection of str
        Names of columns, of which the header holds at least one. They tell the header from a title above it, and
        the table's sheet from the others, for which the first name counts most. Where none is found, the
        first row that is not blank is the header.

    Returns
    -------
    Table
        It has at least one row.

    Raises
    ------
    InputError
        If the file is no table, is empty, or can be read in more than one way.
    """
    records, delimiter = _read_records(path, known, None)
    start = _header_index(records, known)
    header = records[start][1]
    table = Table(path, _columns(path, header), delimiter)
    for line, cells in records[start + 1 :]:
        # Joining files end to end repeats the header.
        if cells == header or _is_comment(cells):
            continue
        row = Row(table, line, cells)
        if delimiter and len(cells) > len(header):
            raise row.error(
                f"there are {len(cells)} cells under {len(header)} headings; "
                f"name every column, and put quotes round any cell that holds {delimiter!r}"
            )
        table.rows.append(row)
    if not table.rows:
        raise InputError(f"{path} has no rows under its header; add them, or check that it is the file you meant")
    return table


def _read_records(path: Path, known: Collection[str], max_lines: int | None) -> tuple[list[Record], str]:
    """Return the rows that are not blank, and the delimiter."""
    if path.suffix.lower() in UNREAD_SUFFIXES:
        raise InputError(f"{path} is in a format that brwfit does not read; save it as xlsx or CSV")
    if path.suffix.lower() in WORKBOOK_SUFFIXES:
        records, delimiter = _sheet_records(path, known, max_lines), ""
    else:
        records, delimiter = _text_records(path, known, max_lines)
    if not records:
        raise InputError(f"{path} is empty; check that it is the file you meant, and that it was saved")
    return records, delimiter


def _sheet_records(path: Path, known: Collection[str], max_rows: int | None) -> list[Record]:
    """Return the rows of the one sheet that holds the table, passing over notes and legends."""
    sheets = {title: _trimmed(records) for title, records in read_sheets(path, max_rows).items()}
    filled = [title for title, records in sheets.items() if records]
    titles = [title for title in filled if _known_header(sheets[title], known) is not None] or filled[:1]
    headers = {title: {column_name(cell) for cell in _header(sheets[title], known)} for title in titles}
    titles = [title for title in titles if next(iter(known), None) in headers[title]] or titles
    titles = [
        title for title in titles if not any(_is_legend(sheets[title], own) for own in headers.values())
    ] or titles
    if len(titles) > 1:
        raise InputError(f"{path} has a table on each of the sheets {', '.join(titles)}; keep one, or join them")
    return sheets[titles[0]] if titles else []


def _header(records: list[Record], known: Collection[str]) -> list[str]:
    return records[_header_index(records, known)][1]


def _is_legend(records: list[Record], headings: set[str]) -> bool:
    """Return whether a sheet lists the headings of another down one of its columns."""
    columns = zip_longest(*(cells for _, cells in records[:HEADER_LINES]), fillvalue="")
    return any(len(set(map(column_name, cells)) & headings - {""}) > 1 for cells in columns)


def _text_records(path: Path, known: Collection[str], max_lines: int | None) -> tuple[list[Record], str]:
    text = read_text(path)
    delimiters = DELIMITERS
    if declared := _SEPARATOR_LINE.match(text):
        text, delimiters = text[declared.end() :], declared[1]
    head = "\n".join(text.split("\n", HEADER_LINES)[:HEADER_LINES])
    try:
        candidates = {delimiter: _split(head, delimiter) for delimiter in delimiters}
        delimiter = max(delimiters, key=lambda delimiter: _header_score(candidates[delimiter], known))
        if max_lines is not None:
            return candidates[delimiter], delimiter
        records = _split(text, delimiter)
    except csv.Error as error:
        raise InputError(f"{path} is not a CSV table ({error}); look for a quote that is never closed") from None
    _check_quotes_close(path, records, delimiter)
    return records, delimiter


def _split(text: str, delimiter: str) -> list[Record]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    records, line = [], 1
    for cells in reader:
        records.append((line, cells))
        line = reader.line_num + 1
    return _trimmed(records)


def _check_quotes_close(path: Path, records: list[Record], delimiter: str) -> None:
    """Refuse a quote that is never closed, which would swallow the rows after it into the last cell."""
    if records and "\n" in records[-1][1][-1] and not read_text(path).rstrip(f"{delimiter} \n\x1a").endswith('"'):
        raise InputError(f"{path}, line {records[-1][0]}: a quote is never closed; close or remove it")


def _trimmed(records: list[Record]) -> list[Record]:
    """Remove padding, empty cells at the ends of rows, and blank rows."""
    trimmed = []
    for line, padded in records:
        cells = [cell.strip() for cell in padded]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            trimmed.append((line, cells))
    return trimmed


def _header_score(records: list[Record], known: Collection[str]) -> tuple[bool, int]:
    """Score a delimiter's records. The right one finds a known heading, and cuts the header into the most cells."""
    if not records:
        return False, 0
    return _known_header(records, known) is not None, len(_header(records, known))


def _header_index(records: list[Record], known: Collection[str]) -> int:
    return _known_header(records, known) or 0


def _known_header(records: list[Record], known: Collection[str]) -> int | None:
    """Return the index of the early record that holds the most known headings, or None if none holds any."""
    first = [cells for line, cells in records[:HEADER_LINES] if line <= HEADER_LINES]
    counts = [len({column_name(cell) for cell in cells}.intersection(known)) for cells in first]
    return counts.index(max(counts)) if any(counts) else None


def _columns(path: Path, header: Sequence[str]) -> dict[str, int]:
    names = [column_name(heading) for heading in header]
    for name, count in Counter(names).items():
        if name and count > 1:
            raise InputError(f"{path} has {count} columns named '{name}'; keep one")
    return {name: position for position, name in enumerate(names) if name}


def _is_comment(cells: Sequence[str]) -> bool:
    return len(cells) == 1 and cells[0].startswith(("# ", "```"))
