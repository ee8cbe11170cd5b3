"""The result of a run, and questions about its genealogy."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from brwfit.common.arrays import Array
from brwfit.common.errors import InputError
from brwfit.common.jit import kernel
from brwfit.common.png import png_bytes
from brwfit.model.lineage import Lineage
from brwfit.model.params import Params
from brwfit.model.paths import lineage_paths

if TYPE_CHECKING:
    import pandas as pd

_NOTEBOOK_PIXELS = 500  # The side of the picture that a notebook shows.


@dataclass(frozen=True, eq=False, repr=False)
class Colony:
    """A simulated tree, with one row for each node. Rows are in birth order, so a parent precedes its children.

    Attributes
    ----------
    xy : ndarray of shape (n, 2)
        The nodes' positions, in steps.
    parent : ndarray of shape (n,)
        The row of each node's parent, or −1 for a root.
    generation : ndarray of shape (n,)
        The time of each node's birth. For a side branch it is more than one after its parent's.
    params : Params
        The parameters of this run, after any variability.
    seed : int or tuple of int
        The run's seed, from which the unevenness of the strokes is also drawn.
    """

    xy: Array
    parent: Array
    generation: Array
    params: Params
    seed: int | tuple[int, ...] = 0

    def __len__(self) -> int:
        return len(self.parent)

    def __repr__(self) -> str:
        fate = f"extinct after generation {self.generation[-1]}" if self.extinct else f"{len(self.tips):,} tips"
        return f"Colony({len(self):,} nodes, {self.params.generations} generations, {fate})"

    @property
    def tips(self) -> Array:
        """The rows of the nodes that are alive at the end."""
        return np.arange(np.searchsorted(self.generation, self.params.generations), len(self))

    @property
    def extinct(self) -> bool:
        """Whether every line ended before the last generation."""
        return bool(self.generation[-1] < self.params.generations)

    @cached_property
    def hue(self) -> Array:
        """Each node's lineage hue, in [0, 1). A first child keeps its parent's, and the others shift it ever less."""
        return _hues(self.parent, int(np.count_nonzero(self.parent < 0)))

    def ancestors(self, node: int) -> Array:
        """Return the rows from the node's parent back to its root.

        Parameters
        ----------
        node : int
            The node's row.
        """
        line = []
        node = self._row(node)
        while (node := int(self.parent[node])) >= 0:
            line.append(node)
        return np.array(line, int)

    def common_ancestor(self, one: int, other: int) -> int:
        """Return the latest node from which both descend, which may be one of them, or −1 if their roots differ.

        Parameters
        ----------
        one, other : int
            The two nodes' rows.
        """
        one, other = self._row(one), self._row(other)
        while one != other and min(one, other) >= 0:
            one, other = int(self.parent[max(one, other)]), min(one, other)
        return min(one, other)

    def to_dataframe(self) -> "pd.DataFrame":
        """Return a table with a row for each node.

        Its columns are node, parent, generation, x, y and hue, and then x_um, y_um and time_h if the parameters
        give units.
        """
        import pandas as pd

        columns = {"node": np.arange(len(self)), "parent": self.parent, "generation": self.generation}
        columns |= {"x": self.xy[:, 0], "y": self.xy[:, 1], "hue": self.hue}
        real = {name: values for name, values in self.to_lineage().columns().items() if name not in columns}
        return pd.DataFrame(columns | real)

    def to_lineage(self) -> Lineage:
        """Return the timed tree in the units of `params.units`, or in steps and generations if they are unknown.

        Examples
        --------
        >>> from brwfit import simulate
        >>> simulate({"generations": 3, "units": {"step_length": 20, "generation_time": 0.5, "lag": 2}}).to_lineage()
        Lineage(15 nodes, 2 to 3.5 h, in µm)
        """
        units = self.params.units
        xy, length_unit = self.xy, "steps"
        if units.step_length:
            xy, length_unit = self.xy * units.step_length, units.length_unit
        time, time_unit = self.generation.astype(float), "generations"
        if units.generation_time:
            time, time_unit = units.lag + self.generation * units.generation_time, units.time_unit
        return Lineage(xy, self.parent, time, length_unit, time_unit)

    def to_newick(self) -> str:
        """Return the genealogy in Newick format, with branch lengths in generations.

        Each node is named `n<row>`. Several primary branches share a root that has no name.
        """
        children: list[list[int]] = [[] for _ in range(len(self) + 1)]
        for node, parent in enumerate(self.parent.tolist()):
            children[parent].append(node)
        lengths = np.where(self.parent < 0, 0, self.generation - self.generation[self.parent]).tolist()
        text, stack = [], list[int | str](children[-1] if len(children[-1]) == 1 else [-1])
        while stack:  # No recursion: a line can be a million generations long.
            item = stack.pop()
            if isinstance(item, str):
                text.append(item)
                continue
            stack.append("" if item < 0 else f"n{item}:{lengths[item]}")
            if children[item]:
                stack.append(")")
                for child in reversed(children[item]):
                    stack += [child, ","]
                stack[-1] = "("
        return "".join(text) + ";\n"

    def _repr_png_(self) -> bytes:
        return png_bytes(lineage_paths(self, _NOTEBOOK_PIXELS))

    def _row(self, node: int) -> int:
        if not 0 <= node < len(self):
            raise InputError(f"there is no node {node}; give a row from 0 to {len(self) - 1}")
        return int(node)


@kernel
def _hues(parent: Array, roots: int) -> Array:
    hue, span = np.empty(parent.size), np.empty(parent.size)
    child_count, rank = np.zeros(parent.size, np.int32), np.zeros(parent.size, np.int32)
    for node in range(roots, parent.size):
        rank[node] = child_count[parent[node]]
        child_count[parent[node]] += 1
    for node in range(parent.size):  # Siblings divide their parent's share of the colour wheel.
        if node < roots:
            hue[node], span[node] = node / roots, 1 / roots
        else:
            span[node] = span[parent[node]] / child_count[parent[node]]
            hue[node] = hue[parent[node]] + rank[node] * span[node]
    return hue
