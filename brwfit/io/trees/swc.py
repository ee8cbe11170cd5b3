"""SWC files, after the INCF's specification (github.com/INCF/swc-specification).

Lengths are in µm unless the header names another unit. The connected points of type 1 are one soma, which is the root.
"""

import math
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from brwfit.common.arrays import Array
from brwfit.common.errors import InputError
from brwfit.common.files import read_text
from brwfit.io.tables.numerals import readings
from brwfit.io.trees.nodes import MICROMETRES_IN, PIXEL_UNITS, NodeNames, node_name, parents_among, parents_first

_FIELDS = 7  # id, type, x, y, z, radius, parent
_SOMA = "1"
_LONG_SOMA = 0.1  # A soma that is longer than this share of the tree may be a branch with the wrong type.
_UNIT = re.compile(rf"(?:(\d[\d.]*(?:e[+-]?\d+)?)\s*)?(?<![a-z])({'|'.join([*MICROMETRES_IN, *PIXEL_UNITS])})s?\b")
# What follows "units:", or "coordinates are in", up to the next key.
_DECLARATION = re.compile(
    r"(?:(?<![a-z])units?(?![a-z])|\b(?:coordinates|positions|lengths|xyz)\b[^:=]*?(?:\bin\b|[:=(\[]))\W*([^:=]*)"
)


@dataclass(frozen=True)
class SwcTree:
    """A tree in which each parent comes before its children.

    `unit` is "µm" or "px" where the header names a unit, and otherwise None.
    """

    xyz: Array
    parent: Array
    unit: str | None
    warnings: tuple[str, ...]


def read_swc(path: Path) -> SwcTree:
    """Read an SWC file, whose points may have any ids and come in any order."""
    lines = read_text(path).split("\n")
    nodes, xyz, is_soma = _points(path, lines)
    parent = nodes.parent_rows()
    order = nodes.check_order(parent)
    xyz, parent, is_soma = xyz[order], parents_among(parent, order), is_soma[order]
    unit, scale = _declared_unit(lines)
    if is_soma.all():  # Some tracers give every point this type, which then says nothing.
        return SwcTree(xyz * scale, parent, unit, ())
    warnings = _soma_warnings(path, xyz, parent, is_soma)
    xyz, parent, is_soma = _with_one_point_a_soma(xyz, parent, is_soma)
    if is_soma.sum() == 1:
        parent = _rooted_at(parent, int(is_soma.argmax()))
    order = parents_first(parent)
    return SwcTree(xyz[order] * scale, parents_among(parent, order), unit, warnings)


def _points(path: Path, lines: list[str]) -> tuple[NodeNames, Array, Array]:
    """Return the points' names, their positions, and which of them belong to the soma."""
    numbers, rows, points = [], [], []
    for number, line in enumerate(lines, 1):
        fields = _fields(line)
        if not fields:
            continue
        point = [_number(field) for field in fields[2:5]]
        if len(fields) < _FIELDS or not all(map(math.isfinite, point)):
            raise InputError(f"{path}, line {number}: this is not SWC; give id, type, x, y, z, radius and parent")
        numbers.append(number)
        rows.append([node_name(fields[index]) for index in (0, 1, _FIELDS - 1)])
        points.append(point)
    if not rows:
        raise InputError(f"{path} has no nodes; check that it is the file you meant")
    names, types, parents = map(list, zip(*rows, strict=True))
    if "0" not in names:  # Where ids start at 1, some programs give the root the parent 0.
        parents = ["-1" if parent == "0" else parent for parent in parents]

    def error(row: int, problem: str) -> InputError:
        return InputError(f"{path}, line {numbers[row]}: {problem}")

    return NodeNames(names, parents, error), np.array(points), np.array(types) == _SOMA


def _fields(line: str) -> list[str]:
    """Split a line into fields. Commas part them only where spaces do not, and are otherwise decimal commas."""
    text = line.partition("#")[0]
    fields = [field.strip(",") for field in text.split()]
    return fields if len(fields) >= _FIELDS and all(fields) else text.replace(",", " ").split()


def _number(field: str) -> float:
    values = readings(field)
    return values.get(".", math.nan) if "." in field else values.get(",", math.nan)


def _declared_unit(lines: list[str]) -> tuple[str | None, Array]:
    """Return the header's unit, and the factors that bring x, y and z to it, as for "8 nanometer"."""
    for line in lines:
        comment = line.partition("#")[2].casefold().replace("\N{GREEK SMALL LETTER MU}", "u")
        for declaration in _DECLARATION.findall(comment):
            units = _UNIT.findall(declaration)
            if units and units[0][1] in PIXEL_UNITS:
                return "px", np.ones(3)
            factors = [_number(count or "1") * MICROMETRES_IN[unit] for count, unit in units if unit in MICROMETRES_IN]
            if factors and all(factor > 0 for factor in factors):
                return "µm", np.array(factors if len(factors) == 3 else factors[:1] * 3)
    return None, np.ones(3)


def _soma_warnings(path: Path, xyz: Array, parent: Array, is_soma: Array) -> tuple[str, ...]:
    lengths = np.linalg.norm(xyz - xyz[parent], axis=1) * (parent >= 0)
    inside = lengths[is_soma & is_soma[parent]].sum()
    if inside <= _LONG_SOMA * lengths.sum():
        return ()
    return (
        f"{path}: {inside / lengths.sum():.0%} of its length has type 1, and is read as one point, the soma; "
        "if some of that is a branch, give it type 3",
    )


def _with_one_point_a_soma(xyz: Array, parent: Array, is_soma: Array) -> tuple[Array, Array, Array]:
    """Replace each connected set of soma points by its mean."""
    stands_for = np.arange(len(parent))
    for row in np.flatnonzero(is_soma & is_soma[parent] & (parent >= 0)):
        stands_for[row] = stands_for[parent[row]]
    sums = np.zeros_like(xyz)
    np.add.at(sums, stands_for, xyz)
    parent = np.where(parent < 0, -1, stands_for[parent])
    # A soma point that is joined to nothing, as in an outline of loose points, would count as a tip.
    is_loose = is_soma & (parent < 0) & ~np.isin(np.arange(len(parent)), parent[~is_soma])
    kept = np.flatnonzero((stands_for == np.arange(len(parent))) & ~is_loose)
    return sums[kept] / np.bincount(stands_for)[kept, None], parents_among(parent, kept), is_soma[kept]


def _rooted_at(parent: Array, root: int) -> Array:
    """Return the parents of the same tree, with the path from `root` to the old root reversed."""
    rooted = parent.copy()
    row, child = root, -1
    while row >= 0:
        rooted[row] = child
        row, child = int(parent[row]), row
    return rooted
