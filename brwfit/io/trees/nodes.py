"""The nodes of a tree file as they are written, and their checks on the way to a `Lineage`."""

import heapq
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from brwfit.common.arrays import Array
from brwfit.common.errors import InputError
from brwfit.io.tables.numerals import readings

NO_PARENT = {"-1", "", "na", "nan", "none"}
MICROMETRES_IN = {
    **dict.fromkeys(["nm", "nanometer", "nanometre"], 1e-3),
    **dict.fromkeys(["um", "micron", "micrometer", "micrometre"], 1.0),
    **dict.fromkeys(["mm", "millimeter", "millimetre"], 1e3),
    **dict.fromkeys(["cm", "centimeter", "centimetre"], 1e4),
}
PIXEL_UNITS = ("px", "pixel", "voxel")


@dataclass(frozen=True)
class NodeNames:
    """The names of a file's nodes and of their parents, in the file's order.

    `error` makes an error from a node's position and its problem.
    """

    names: list[str]
    parents: list[str]
    error: Callable[[int, str], InputError]

    def parent_rows(self) -> Array:
        """Return the position of each node's parent, or −1 for a root."""
        rows: dict[str, int] = {}
        for row, name in enumerate(self.names):
            if name.casefold() in NO_PARENT:
                raise self.error(row, f"a node cannot be named {name!r}, which stands for no parent; number it")
            if rows.setdefault(name, row) != row:
                raise self.error(
                    row,
                    f"node {name!r:.40} appears twice; give each node one row and its own name, "
                    "and each tree its own file, or its own name in a table's column 'colony'",
                )
        for row, name in enumerate(self.parents):
            if name not in rows and name.casefold() not in NO_PARENT:
                raise self.error(
                    row, f"the parent {name!r:.40} is not a node of this colony; add its row, or write -1 for a root"
                )
        return np.array([rows.get(name, -1) for name in self.parents])

    def check_order(self, parent: Array) -> Array:
        """Return the order of `parents_first`, and refuse a cycle."""
        order = parents_first(parent)
        if len(order) < len(parent):
            row = _on_cycle(parent, min(set(range(len(parent))) - set(order.tolist())))
            raise self.error(row, f"node {self.names[row]!r:.40} is its own ancestor; correct a parent in that cycle")
        return order


def node_name(text: str) -> str:
    """Normalize a node's name, since 7 may be saved as 07, 7.0, 7,0 or 7.000000e+00."""
    if text.isdecimal():
        return text.lstrip("0") or "0"
    numbers = readings(text)
    mark = "." if "." in text or "," not in text else ","
    # A name such as 1.10 is not 1.1, so only whole numbers are respelled.
    return str(int(numbers[mark])) if mark in numbers and numbers[mark].is_integer() else text


def parents_first(parent: Array) -> Array:
    """Sort the nodes topologically, as near to the given order as possible. Nodes on a cycle are left out."""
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
    return np.array(order, int)


def parents_among(parent: Array, rows: Array) -> Array:
    """Return the parents of `rows`, as positions in `rows`."""
    positions = np.full(len(parent) + 1, -1)  # The last entry maps a root's −1 to itself.
    positions[rows] = np.arange(len(rows))
    return positions[parent[rows]]


def _on_cycle(parent: Array, row: int) -> int:
    """Return a node of the cycle from which `row` descends."""
    seen = set()
    while row not in seen:
        seen.add(row)
        row = int(parent[row])
    return row
