"""Lineage files: a traced tree as a table, the nodes.csv of a simulation, or SWC."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from brwfit.common.arrays import Array
from brwfit.common.errors import InputError
from brwfit.common.files import csv_text, is_file, write_atomic
from brwfit.common.rounding import rounded
from brwfit.io.tables.naming import RowGroup, colony_columns, group_rows
from brwfit.io.tables.reading import Row, Table, heading_words, is_table, read_header, read_table
from brwfit.io.tables.time_columns import TimeColumn, find_times
from brwfit.io.trees.nodes import MICROMETRES_IN, NO_PARENT, PIXEL_UNITS, NodeNames, node_name, parents_among
from brwfit.io.trees.projection import flattened
from brwfit.io.trees.swc import read_swc
from brwfit.model.lineage import POSITION_COLUMNS, TIME_COLUMNS, Lineage

KEY_COLUMNS = ("node", "parent")
SWC_SUFFIX = ".swc"
_REMEDY = "a lineage has the columns node, parent, x_um, y_um and time_h"
_DIGITS = 9  # Significant figures written, which keeps a file short and loses nothing that was measured.
_UNITS_OF_HEADER = {
    ",".join([*KEY_COLUMNS, *positions, time]): (length_unit, time_unit)
    for length_unit, positions in POSITION_COLUMNS.items()
    for time_unit, time in TIME_COLUMNS.items()
}


@dataclass(frozen=True)
class TracedColony:
    """One colony of a lineage file, with what the user should know about how it was read.

    `name` is the table's name for it, or else the file's stem. `condition` and `batch` are "" if it names none.
    """

    name: str
    condition: str
    lineage: Lineage
    warnings: tuple[str, ...] = ()
    batch: str = ""


def is_lineage(path: Path) -> bool:
    """Return whether the file is SWC, or a table with the columns node and parent."""
    if path.suffix.lower() == SWC_SUFFIX:
        return True
    return is_table(path) and is_file(path) and set(KEY_COLUMNS) <= set(read_header(path, KEY_COLUMNS))


def read_lineages(path: Path, pixel_size: float | None = None) -> list[TracedColony]:
    """Read each colony of a lineage file. Its rows may come in any order, and its nodes may have any names.

    Parameters
    ----------
    path : Path
        A table with the columns node, parent, x_um, y_um and time_h, in which a root's parent is −1 or empty.
        Other units may stand in the headings, and columns colony and condition part several trees. Or SWC, which
        has no times.
    pixel_size : float, optional
        Micrometres per pixel. It scales positions that are in pixels or name no unit, and is otherwise warned of.

    Returns
    -------
    list of TracedColony
        Nodes keep the file's order, except that each waits for its parent.

    Raises
    ------
    InputError
        If there is a repeated node, a missing parent, a cycle, or a node older than its parent. It names the line.
    """
    if path.suffix.lower() == SWC_SUFFIX:
        return [_swc_colony(path, pixel_size)]
    table = read_table(path, KEY_COLUMNS)
    table.require(*KEY_COLUMNS, remedy=_REMEDY)
    times = _times(table)
    return [_table_colony(group, times, pixel_size) for group in _trees(table)]


def read_lineage(path: Path) -> Lineage:
    """Read the tree of a file that holds one colony. See `read_lineages`."""
    if (lineage := _as_written(path)) is not None:
        return lineage
    first, *others = read_lineages(path)
    if others:
        raise InputError(f"{path} holds {1 + len(others)} colonies, and one is needed here; save each in its own file")
    return first.lineage


def lineage_text(lineage: Lineage) -> str:
    """Format a tree as the CSV that `read_lineage` reads back."""
    columns = lineage.columns()
    cells = [[_rounded(value) for value in column.tolist()] for column in columns.values()]
    return csv_text(list(columns), zip(*cells, strict=True))


def write_lineage(path: Path, lineage: Lineage) -> None:
    """Write the columns node, parent, x_um, y_um and time_h; x_px and y_px where the pixel size is unknown."""
    write_atomic(path, lineage_text(lineage))


def _as_written(path: Path) -> Lineage | None:
    """Read a timed tree at once if it is just as `write_lineage` writes one. A check of each cell takes far longer."""
    try:
        header, *lines = path.read_text(encoding="ascii").splitlines()
        units = _UNITS_OF_HEADER[header]
        node, parent, x, y, time = table = np.array([line.split(",") for line in lines], float).T
    except (OSError, ValueError, KeyError):
        return None
    is_numbered = (node == np.arange(len(node))).all() and np.isin(parent, np.append(node, -1)).all()
    if not (is_numbered and (parent < node).all() and np.isfinite(table).all()):
        return None
    lineage = Lineage(np.column_stack([x, y]), parent.astype(int), time.copy(), *units)
    return lineage if ((parent < 0) | (time >= time[lineage.parent])).all() else None


def _rounded(value: float) -> float:
    return value if isinstance(value, int) else rounded(value, _DIGITS)


def _swc_colony(path: Path, pixel_size: float | None) -> TracedColony:
    tree = read_swc(path)
    warnings = list(tree.warnings)
    if tree.unit is None and pixel_size is not None:
        warnings.append(
            f"{path}: it names no unit, so it is taken to be in pixels of {pixel_size:g} µm; "
            "if it is in µm, as SWC usually is, leave out the pixel size"
        )
    unit = tree.unit or ("µm" if pixel_size is None else "px")
    lineage, cautions = _in_a_plane(tree.xyz, tree.parent, unit, pixel_size)
    return TracedColony(path.stem, "", lineage, (*warnings, *(f"{path}: {caution}" for caution in cautions)))


def _in_a_plane(xyz: Array, parent: Array, unit: str, pixel_size: float | None) -> tuple[Lineage, list[str]]:
    """Project a tree onto a plane, in µm where that is possible. Return it without times, and the warnings."""
    xy, warnings = flattened(xyz, parent)
    if pixel_size is not None and unit == "µm":
        warnings.append("its positions are real lengths, not pixels, so the pixel size is not applied; leave it out")
    elif pixel_size is not None:
        xy, unit = xy * pixel_size, "µm"
    return Lineage(np.ascontiguousarray(xy), parent, None, unit), warnings


def _times(table: Table) -> TimeColumn | None:
    """Read the nodes' times, if any. A date that is the same on every row is only that of the tracing."""
    times = find_times(table)
    return None if times and times.is_dated and len(set(times.values.values())) == 1 else times


def _trees(table: Table) -> list[RowGroup]:
    """Group the rows into trees. A column such as `sample` may describe nodes, and counts only if it parts trees."""
    columns = colony_columns(table)
    if not columns and "condition" not in table.columns:
        return [RowGroup("", "", table.rows)]
    nodes = {row: node_name(row.text("node")) for row in table.rows}
    for naming in (columns, [column for column in columns if "colony" in heading_words(column)]):
        groups = _joining_unnamed(group_rows(table, naming, nodes))
        if not naming or all(_holds_its_parents(group.rows) for group in groups):
            break
    return groups


def _joining_unnamed(groups: list[RowGroup]) -> list[RowGroup]:
    """Join the nodes of one condition that name no colony into one colony."""
    joined: dict[tuple[str, str], RowGroup] = {}
    for group in groups:
        first = joined.setdefault((group.condition, group.name), group)
        if first is not group:
            first.rows += group.rows
            first.warnings += group.warnings
    return list(joined.values())


def _holds_its_parents(rows: list[Row]) -> bool:
    nodes = _node_names(rows)
    return all(name.casefold() in NO_PARENT for name in set(nodes.parents) - set(nodes.names))


def _node_names(rows: list[Row]) -> NodeNames:
    names, parents = ([node_name(row.text(column)) for row in rows] for column in KEY_COLUMNS)
    return NodeNames(names, parents, lambda index, problem: rows[index].error(problem))


def _table_colony(group: RowGroup, times: TimeColumn | None, pixel_size: float | None) -> TracedColony:
    table = group.rows[0].table
    nodes = _node_names(group.rows)
    parent = nodes.parent_rows()
    order = nodes.check_order(parent)
    rows, parent = [group.rows[index] for index in order], parents_among(parent, order)
    xyz, unit = _positions(rows)
    if unit != "µm":
        pixel_size = rows[0].optional_number("pixel_size") or pixel_size
    lineage, cautions = _in_a_plane(xyz, parent, unit, pixel_size)
    warnings = [*group.warnings, *(f"{table.path}: {caution}" for caution in cautions)]
    if times:
        timed = times.of(rows, parent.tolist())
        if None in timed.hours:
            raise rows[timed.hours.index(None)].error(f"there is no time under '{times.name}'; fill it in")
        lineage = replace(lineage, time=np.array(timed.hours))
        warnings += timed.warnings
    elif (column := TIME_COLUMNS["generations"]) in table.columns:
        lineage = replace(lineage, time=np.array([row.number(column) for row in rows]), time_unit="generations")
    _check_times(lineage, rows)
    return TracedColony(group.name or table.path.stem, group.condition, lineage, tuple(warnings), group.batch)


def _positions(rows: list[Row]) -> tuple[Array, str]:
    """Return each node's x, y and z, and their unit. Real lengths win over pixels, and those over bare numbers."""
    table = rows[0].table
    columns = {}
    for column in table.columns:
        words = [word for word in heading_words(column) if word not in ("in", "pos", "position", "coordinate")]
        if len(words) in (1, 2):
            columns[words[0], "".join(words[1:]).removesuffix("s")] = column
    units = sorted([*MICROMETRES_IN, *PIXEL_UNITS, ""], key=lambda unit: unit != "um")
    unit = next((unit for unit in units if ("x", unit) in columns or ("y", unit) in columns), "um")
    x, y, z = (columns.get((axis, unit), f"{axis}_{unit}".strip("_")) for axis in "xyz")
    table.require(x, y, remedy=_REMEDY)
    xyz = np.array([(row.number(x), row.number(y), row.optional_number(z) or 0.0) for row in rows])
    if unit in MICROMETRES_IN:
        return xyz * MICROMETRES_IN[unit], "µm"
    return xyz, "px" if unit else "steps"


def _check_times(lineage: Lineage, rows: list[Row]) -> None:
    time, parent = lineage.time, lineage.parent
    if time is None:
        return
    (too_early,) = ((parent >= 0) & (time < time[parent])).nonzero()
    if len(too_early):
        node = int(too_early[0])
        raise rows[node].error(
            f"node {rows[node].text('node')!r:.40} is at time {time[node]:g}, before its parent at "
            f"{time[parent[node]]:g}; correct the time or the parent"
        )
