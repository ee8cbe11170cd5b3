"""Lineage files: a traced tree as a table, the nodes.csv of a simulation, or SWC."""

import heapq
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from brwfit.common.arrays import Array
from brwfit.common.errors import InputError
from brwfit.common.files import csv_text, read_text, write_atomic
from brwfit.common.tables import Table, is_table, read_header, read_table
from brwfit.model.lineage import POSITION_COLUMNS, TIME_COLUMNS, Lineage

KEY_COLUMNS = ("node", "parent")
SWC_SUFFIX = ".swc"
_SWC_FIELDS = 7  # id, type, x, y, z, radius, parent
_NO_PARENT = {"-1", "", "na", "nan", "none"}
_DIGITS = 9  # Significant figures written, which keeps a file short and loses nothing that was measured.


@dataclass(frozen=True)
class _Records:
    """A file's nodes in its own order, with the names that it gives them."""

    names: list[str]
    parents: list[str]
    xy: Array
    time: Array | None
    length_unit: str
    time_unit: str
    error: Callable[[int, str], InputError]  # From a record's number and its problem.


@dataclass(frozen=True)
class TracedColony:
    """One colony of a lineage file, with what the user should know about how it was read."""

    name: str
    condition: str
    lineage: Lineage
    warnings: tuple[str, ...] = ()


def read_lineages(path: Path, pixel_size: float | None = None) -> list[TracedColony]:
    """Read each colony of a lineage file."""
    lineage = read_lineage(path)
    if pixel_size is not None and lineage.length_unit == "px":
        lineage = replace(lineage, xy=lineage.xy * pixel_size, length_unit="µm")
    return [TracedColony(path.stem, "", lineage)]


def is_lineage(path: Path) -> bool:
    """Whether the file is SWC, or a table with the columns node and parent."""
    if path.suffix.lower() == SWC_SUFFIX:
        return True
    return is_table(path) and path.is_file() and set(KEY_COLUMNS) <= set(read_header(path, KEY_COLUMNS))


def read_lineage(path: Path) -> Lineage:
    """Read a tree. Its rows may come in any order, and its nodes may have any names.

    Parameters
    ----------
    path : Path
        A table with the columns node, parent, x_um, y_um and time_h, in which a root's parent is −1 or empty.
        x_px and y_px, or a simulation's x, y and generation, stand in where the units are unknown. Or SWC, which
        has no times; its z is ignored and its lengths are taken as µm.

    Returns
    -------
    Lineage
        Nodes keep the file's order, except that each waits for its parent.

    Raises
    ------
    InputError
        Naming the line of a repeated node, a missing parent, a cycle, or a node that is older than its parent.
    """
    records = _read_swc(path) if path.suffix.lower() == SWC_SUFFIX else _read_table(path)
    parent = _parent_rows(records)
    order = _parents_first(parent, records)
    _check_times(parent, records)
    new_rows = np.append(np.argsort(order), -1)  # The last entry maps a root's −1 to itself.
    time = None if records.time is None else records.time[order]
    return Lineage(records.xy[order], new_rows[parent[order]], time, records.length_unit, records.time_unit)


def lineage_text(lineage: Lineage) -> str:
    """The CSV that `read_lineage` reads back."""
    columns = lineage.columns()
    cells = [[_rounded(value) for value in column.tolist()] for column in columns.values()]
    return csv_text(list(columns), zip(*cells, strict=True))


def write_lineage(path: Path, lineage: Lineage) -> None:
    """Write the columns node, parent, x_um, y_um and time_h; x_px and y_px where the pixel size is unknown."""
    write_atomic(path, lineage_text(lineage))


def _rounded(value: float) -> float:
    return value if isinstance(value, int) else float(f"{value:.{_DIGITS}g}")


def _read_table(path: Path) -> _Records:
    table = read_table(path, KEY_COLUMNS)
    remedy = "a lineage has the columns node, parent, x_um, y_um and time_h"
    table.require(*KEY_COLUMNS, remedy=remedy)
    length_unit = next((unit for unit, names in POSITION_COLUMNS.items() if set(names) & set(table.columns)), "µm")
    table.require(*POSITION_COLUMNS[length_unit], remedy=remedy)
    time_unit = _time_unit(table)
    return _Records(
        names=[_name(row.text("node")) for row in table.rows],
        parents=[_name(row.text("parent")) for row in table.rows],
        xy=np.column_stack([table.numbers(column) for column in POSITION_COLUMNS[length_unit]]),
        time=np.array(table.numbers(TIME_COLUMNS[time_unit])) if time_unit else None,
        length_unit=length_unit,
        time_unit=time_unit or "h",
        error=lambda record, problem: table.rows[record].error(problem),
    )


def _time_unit(table: Table) -> str | None:
    for unit, column in TIME_COLUMNS.items():
        if column in table.columns:
            return unit
    for column in table.columns:
        if column == "t" or column.startswith(("time", "t_")):
            raise InputError(f"{table.path} has times in '{column}'; give them in hours, and name the column time_h")
    return None


def _read_swc(path: Path) -> _Records:
    lines, names, parents, points = [], [], [], []
    for line, text in enumerate(read_text(path).split("\n"), 1):
        fields = text.partition("#")[0].replace(",", " ").split()
        if not fields:
            continue
        try:
            point = float(fields[2]), float(fields[3])
        except (IndexError, ValueError):
            point = math.nan, math.nan
        if len(fields) < _SWC_FIELDS or not all(map(math.isfinite, point)):
            raise InputError(f"{path}, line {line}: this is not SWC; give id, type, x, y, z, radius and parent")
        lines.append(line)
        names.append(_name(fields[0]))
        parents.append(_name(fields[_SWC_FIELDS - 1]))
        points.append(point)
    if not lines:
        raise InputError(f"{path} has no nodes; check that it is the file you meant")

    def error(record: int, problem: str) -> InputError:
        return InputError(f"{path}, line {lines[record]}: {problem}")

    return _Records(names, parents, np.array(points), None, "µm", "h", error)


def _name(text: str) -> str:
    """One spelling of a node's name: a column with a gap in it is saved as 7.0 or 7,0, where another has 7."""
    whole, _, decimals = text.replace("\N{MINUS SIGN}", "-").replace(",", ".").partition(".")
    is_whole = whole.removeprefix("-").isdecimal() and decimals in ("", "0", "00")
    return whole if is_whole else text


def _parent_rows(records: _Records) -> Array:
    rows: dict[str, int] = {}
    for row, name in enumerate(records.names):
        if name.casefold() in _NO_PARENT:
            raise records.error(row, f"a node cannot be named {name!r}, which stands for no parent; number it")
        if rows.setdefault(name, row) != row:
            raise records.error(row, f"node {name!r:.40} appears twice; give each node one row and its own name")
    for row, name in enumerate(records.parents):
        if name not in rows and name.casefold() not in _NO_PARENT:
            raise records.error(row, f"the parent {name!r:.40} is not a node; add its row, or write -1 for a root")
    return np.array([rows.get(name, -1) for name in records.parents])


def _parents_first(parent: Array, records: _Records) -> Array:
    """The order nearest to the file's in which each node follows its parent."""
    if (parent < np.arange(len(parent))).all():
        return np.arange(len(parent))
    children: list[list[int]] = [[] for _ in range(len(parent) + 1)]  # The last list is of the roots.
    for row, parent_row in enumerate(parent.tolist()):
        children[parent_row].append(row)
    order, ready = [], children[-1]
    while ready:
        order.append(heapq.heappop(ready))
        for child in children[order[-1]]:
            heapq.heappush(ready, child)
    if len(order) < len(parent):
        row = _on_cycle(parent, min(set(range(len(parent))) - set(order)))
        raise records.error(row, f"node {records.names[row]!r:.40} is its own ancestor; correct a parent in that cycle")
    return np.array(order)


def _on_cycle(parent: Array, row: int) -> int:
    """A node of the cycle from which `row` descends."""
    seen = set()
    while row not in seen:
        seen.add(row)
        row = int(parent[row])
    return row


def _check_times(parent: Array, records: _Records) -> None:
    time = records.time
    if time is None:
        return
    (too_early,) = ((parent >= 0) & (time < time[parent])).nonzero()
    if len(too_early):
        row = int(too_early[0])
        raise records.error(
            row,
            f"node {records.names[row]!r:.40} is at time {time[row]:g}, before its parent at {time[parent[row]]:g}; "
            "correct the time or the parent",
        )
