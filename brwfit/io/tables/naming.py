"""Which condition and colony each row of a table belongs to, and distinct names for files that share one."""

import os
import re
import unicodedata
from collections import defaultdict
from collections.abc import Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import combinations
from pathlib import Path

from brwfit.io.tables.reading import Row, Table, heading_words

# From the largest thing to the smallest, which is their order in a colony's name.
_COLONY_WORDS = (
    *("series", "movie", "plate", "dish", "sample", "specimen", "replicate", "rep"),
    *("well", "position", "pos", "spot", "thallus", "tree", "colony"),
)
_NUMBERING_WORDS = {"id", "name", "no", "nr", "num", "number", "petri", "stage", "biological", "technical"}
_TOKEN = re.compile(r"\d+(?:\.\d+)?|[^\W\d_]+|\S")
_JOINER = re.compile(r"(?<=[^\W_])[_-](?=[^\W_])")


@dataclass
class RowGroup:
    """The rows of one colony. `name` is "" where the table gives it none."""

    name: str
    condition: str
    rows: list[Row] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def batch(self) -> str:
        """The first name under `batch` in its rows, or "" if there is none."""
        return next(filter(None, (row.text("batch") for row in self.rows)), "")


def name_key(name: str) -> tuple[str, ...]:
    """Reduce a name to a key that ignores its case, spacing, leading zeros and final full stop.

    Examples
    --------
    >>> name_key("Plate_01") == name_key("plate 1.0"), name_key("glc-") == name_key("glc")
    (True, False)
    """
    tokens = _TOKEN.findall(_JOINER.sub(" ", unicodedata.normalize("NFKC", name).casefold().rstrip(".")))
    return tuple(re.sub(r"^0+(?=\d)|\.0+$", "", token) for token in tokens)


def colony_columns(table: Table, taken: Collection[str] = ()) -> list[str]:
    """List the columns that tell colonies apart, such as `colony`, `plate` or `Well ID`, other than those `taken`."""
    found = []
    for column in table.columns:
        words = [word.removesuffix("id") for word in heading_words(column) if word not in _NUMBERING_WORDS]
        is_naming = words and set(words) <= set(_COLONY_WORDS) and column not in taken
        if is_naming and any(row.text(column) for row in table.rows):
            found.append((_COLONY_WORDS.index(words[-1]), column))
    return [column for _, column in sorted(found)]


def group_rows(table: Table, columns: Sequence[str], slots: Mapping[Row, Hashable]) -> list[RowGroup]:
    """Group a table's rows into colonies, in the order of their first rows.

    A blank name is that of the row above. Names that differ only in spelling are one, with a warning.

    Parameters
    ----------
    table : Table
    columns : sequence of str
        The columns that together name a colony.
    slots : mapping of Row
        What no two rows of one colony share, such as a time or a node. Rows that share it are never joined by
        a guess, and neither is a row that has none.

    Returns
    -------
    list of RowGroup
    """
    notes: dict[Row, list[str]] = defaultdict(list)
    conditions = _conditions(table)
    names = _colony_names(table, columns, conditions, slots, notes)
    in_colony = {row: (name_key(name), slots.get(row)) if name else row for row, name in names.items()}
    conditions = _respelled(conditions, in_colony, "condition", notes)
    groups = []
    for rows in _rows_by(conditions).values():
        spelled = _respelled({row: names[row] for row in rows}, slots, "colony", notes)
        for name, members in _rows_by(spelled).items():
            for own in [members] if name else [[row] for row in members]:
                groups.append(RowGroup(name, conditions[own[0]], own, [note for row in own for note in notes[row]]))
    return sorted(groups, key=lambda group: group.rows[0].line)


def needed_columns(table: Table, columns: Sequence[str], times: Mapping[Row, float]) -> list[str]:
    """Return those of the columns that are needed to name the colonies.

    `colony` alone names a colony, unless its rows lie on several plates, or the like, at one time.
    """
    if "colony" not in columns:
        return list(columns)
    colonies = group_rows(table, ["colony"], times)
    return [c for c in columns if c == "colony" or any(_coexist(colony.rows, c, times) for colony in colonies)]


def distinct_names(names: Sequence[str], files: Sequence[Path | None]) -> list[str]:
    """Put before each name as much of its file's path as tells it from its namesakes.

    Examples
    --------
    >>> distinct_names(["tree", "tree", "b"], [Path("x/wt/tree.csv"), Path("x/ko/tree.csv"), Path("b.csv")])
    ['wt/tree', 'ko/tree', 'b']
    """
    namesakes: dict[str, dict[int, Path]] = defaultdict(dict)
    for index, (name, file) in enumerate(zip(names, files, strict=True)):
        if file is not None:
            namesakes[name][index] = Path(os.path.abspath(file))  # noqa: PTH100 (a link keeps its own name)
    distinct = list(names)
    for name, paths in namesakes.items():
        for index, qualified in _told_apart(name, paths).items():
            distinct[index] = qualified
    return distinct


def _told_apart(name: str, paths: Mapping[int, Path]) -> dict[int, str]:
    """Return the shortest qualified names that differ for each file, or none if there is no need or no way."""
    file_count = len(set(paths.values()))
    if file_count == 1:
        return {}
    for depth in range(max(len(path.parts) for path in paths.values())):
        for stands_for_file in (True, False):
            renamed = {index: _qualified(name, path, depth, stands_for_file) for index, path in paths.items()}
            if len(set(renamed.values())) == file_count:
                return renamed
    return {}


def _qualified(name: str, path: Path, depth: int, stands_for_file: bool) -> str:
    """Prefix a name with `depth` folders and its file, whose suffix is left out if the stem `stands_for_file`."""
    folders = path.parts[1:-1][-depth:] if depth else ()
    if name in (path.name, path.stem):
        return "/".join([*folders, name if stands_for_file else path.name])
    return "/".join([*folders, path.stem if stands_for_file else path.name, name])


def _rows_by(names: Mapping[Row, str]) -> dict[str, list[Row]]:
    rows: dict[str, list[Row]] = defaultdict(list)
    for row, name in names.items():
        rows[name].append(row)
    return rows


def _filled_down(rows: Sequence[Row], column: str) -> dict[Row, str]:
    """Return each row's cell in a column, where a blank cell repeats the one above."""
    filled, name = {}, ""
    for row in rows:
        filled[row] = name = row.text(column) or name
    return filled


def _is_gap(rows: Sequence[Row], index: int, column: str) -> bool:
    """Return whether a cell is blank below a name that is written on every row, so that it may be an oversight."""
    above = [row.text(column) for row in rows[max(index - 2, 0) : index]]
    return not rows[index].text(column) and len(above) == 2 and above[0] == above[1] != ""


def _conditions(table: Table) -> dict[Row, str]:
    conditions = _filled_down(table.rows, "condition")
    for index, row in enumerate(table.rows if any(conditions.values()) else []):
        if not conditions[row] or _is_gap(table.rows, index, "condition"):
            raise row.error("there is no condition, but other rows have one; fill it in")
    return conditions


def _colony_names(
    table: Table,
    columns: Sequence[str],
    conditions: Mapping[Row, str],
    slots: Mapping[Row, Hashable],
    notes: dict[Row, list[str]],
) -> dict[Row, str]:
    """Name each row's colony, or give "" where it has none. Warnings are added to `notes`."""
    filled = {column: _filled_down(table.rows, column) for column in columns}
    names: dict[Row, str] = {}
    taken: set[Hashable] = set()
    named_in = None
    for index, row in enumerate(table.rows):
        parts = {column: filled[column][row] for column in columns if filled[column][row]}
        name = ", ".join(part if columns == ["colony"] else _with_heading(c, part) for c, part in parts.items())
        condition = name_key(conditions[row])
        if any(row.text(column) for column in columns):
            named_in = condition
        elif condition != named_in or row not in slots or (condition, name, slots[row]) in taken:
            name, named_in = "", None
        elif _is_gap(table.rows, index, columns[-1]):
            notes[row].append(row.note(f"it names no colony, and is taken as {name!r}, like the row above; fill it in"))
        taken.add((condition, name, slots.get(row)))
        names[row] = name
    return names


def _with_heading(column: str, name: str) -> str:
    """Put the heading's word before a name that lacks it, so that 1 under `plate` becomes "plate 1"."""
    word = next(word for word in heading_words(column) if word not in _NUMBERING_WORDS).removesuffix("id")
    return name if name.casefold().startswith(word) else f"{word} {name}"


def _respelled(
    names: Mapping[Row, str], slots: Mapping[Row, Hashable], kind: str, notes: dict[Row, list[str]]
) -> dict[Row, str]:
    """Give each name its first spelling, unless two spellings share a slot and so must be two things."""
    rows = _rows_by(names)
    first_spellings: dict[tuple[str, ...], str] = {}
    chosen = {}
    for name, own in list(rows.items()):
        chosen[name] = first = first_spellings.setdefault(name_key(name), name)
        if first == name:
            continue
        if {slots.get(row) for row in own}.isdisjoint(slots.get(row) for row in rows[first]):
            rows[first] = rows[first] + own
            problem = f"the {kind} {name!r} is taken to be {first!r}; if they differ, give one another name"
        else:
            chosen[name] = name
            problem = f"the {kind} {name!r} is kept apart from {first!r}; if they are one, spell them alike"
        notes[own[0]].append(own[0].note(problem))
    return {row: chosen[name] for row, name in names.items()}


def _coexist(rows: Sequence[Row], column: str, times: Mapping[Row, float]) -> bool:
    """Return whether two of the column's values are in use over the same time."""
    spans: dict[tuple[str, ...], list[float]] = defaultdict(list)
    for row, name in _filled_down(rows, column).items():
        spans[name_key(name)].append(times.get(row, 0))
    return any(min(one) <= max(two) and min(two) <= max(one) for one, two in combinations(spans.values(), 2))
