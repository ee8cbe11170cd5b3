"""The family tree while it grows."""

from dataclasses import dataclass
from operator import attrgetter

import numpy as np

from brwfit.common.arrays import Array, Mask
from brwfit.common.jit import kernel


@dataclass(slots=True)
class Tips:
    """The nodes of one generation, in birth order. Positions and headings are complex numbers."""

    parent: Array
    position: Array
    heading: Array
    speed: Array
    founder: Array

    def __len__(self) -> int:
        return len(self.parent)

    def __getitem__(self, which: Array) -> "Tips":
        return Tips(*[column[which] for column in _COLUMNS(self)])

    def __add__(self, other: "Tips") -> "Tips":
        return Tips(*map(np.concatenate, zip(_COLUMNS(self), _COLUMNS(other), strict=True)))


_COLUMNS = attrgetter(*Tips.__slots__)


class Waiting:
    """Nodes that have been drawn, and are born in a later generation."""

    def __init__(self) -> None:
        self._nodes: Tips | None = None
        self._due = np.empty(0, np.int64)

    def __len__(self) -> int:
        return len(self._due)

    def add(self, nodes: Tips, due: Array) -> None:
        self._nodes = nodes if self._nodes is None else self._nodes + nodes
        self._due = np.concatenate([self._due, due])

    def pop(self, t: int) -> Tips | None:
        """Remove and return the nodes that are due at generation `t`."""
        is_due = self._due == t
        if self._nodes is None or not is_due.any():
            return None
        born = self._nodes[is_due.nonzero()[0]]
        (later,) = (~is_due).nonzero()
        self._nodes, self._due = self._nodes[later], self._due[later]
        return born


class Tree:
    """Flat arrays with room to grow. The living tips are the rows from `first_tip` to `size`."""

    def __init__(self, capacity: int) -> None:
        self.size = self.first_tip = 0
        self.position = np.empty(capacity, np.complex128)
        self.parent = np.empty(capacity, np.int32)
        self.generation = np.empty(capacity, np.int32)
        self.child_count = np.empty(capacity, np.int8)

    def add(self, tips: Tips, generation: int) -> None:
        """Append a generation, whose nodes become the living tips."""
        end = self.size + len(tips)
        if end > len(self.parent):
            self._move(slice(self.size), end * 3 // 2)
        self.position[self.size : end] = tips.position
        self.parent[self.size : end] = tips.parent
        self.generation[self.size : end] = generation
        self.first_tip, self.size = self.size, end

    def drop_dead_lines(self) -> None:
        """Keep only the living tips and their ancestors."""
        living = self.size - self.first_tip
        kept = np.zeros(self.size, bool)
        kept[self.first_tip :] = True
        _mark_ancestors(self.parent, kept)
        new_rows = np.append(np.cumsum(kept, dtype=np.int32) - 1, np.int32(-1))
        rows = np.flatnonzero(kept)
        self._move(rows, len(self.parent))
        self.size, self.first_tip = len(rows), len(rows) - living
        self.parent[: self.size] = new_rows[self.parent[: self.size]]

    def _move(self, rows: Array | slice, capacity: int) -> None:
        """Copy these rows to the start of new arrays of this capacity."""
        for name in ("position", "parent", "generation", "child_count"):
            old = getattr(self, name)[rows]
            new = np.empty(capacity, old.dtype)
            new[: len(old)] = old
            setattr(self, name, new)


@kernel
def _mark_ancestors(parent: Array, kept: Mask) -> None:
    for node in range(kept.size - 1, -1, -1):
        if kept[node] and parent[node] >= 0:
            kept[parent[node]] = True
