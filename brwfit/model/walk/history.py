"""An observed colony as the first generations of a run.

The engine replays these generations in place of drawing them. So the trails and the nutrient are those that the
colony left, and its old nodes get buds by the model's own rule. A bud that would have sprouted during the replay is
dropped, since the observed tree has all that did. What remains is the side branches that are still due.
"""

from dataclasses import dataclass, replace

import numpy as np

from brwfit.common.arrays import Array
from brwfit.model.observed import ObservedColony
from brwfit.model.params import MAX_CHILDREN, Units
from brwfit.model.walk import directions
from brwfit.model.walk.tree import Tips


@dataclass(frozen=True, eq=False)
class History:
    """The nodes of an observed colony in birth order, one for each branch and generation in which it grew.

    A node's `speed` is the one that was seen, however much the tip was hindered. The last generation has only the
    living tips.
    """

    nodes: Tips
    child_count: Array
    starts: Array  # The first row of each generation, and then the number of rows.

    @classmethod
    def of(cls, colony: ObservedColony, units: Units) -> "History":
        """Resample the colony at the model's generations, in its steps."""
        tree, branch_of_node = colony.tree, colony.branch_of_node
        assert tree.time is not None
        step, duration = units.step_length or 1.0, units.generation_time or 1.0
        last = max(round((colony.time - units.lag) / duration), 1)
        born = np.clip(last - (colony.time - tree.time) / duration, 0, last).round(6)

        _, first_node = np.unique(branch_of_node, return_index=True)
        ended = np.zeros(len(first_node))
        np.maximum.at(ended, branch_of_node, born)
        end = np.where(colony.velocity != 0, last, np.minimum(np.ceil(ended), last - 1)).astype(int)
        begin = np.minimum(np.ceil(born[first_node]).astype(int), end)
        counts = end - begin + 1
        offset = np.cumsum(counts) - counts - begin  # Branch b has row offset[b] + t in generation t.
        branch = np.arange(len(counts)).repeat(counts)
        generation = np.arange(counts.sum()) - offset[branch]

        # With the branches laid end to end on one axis of time, a single interpolation serves them all.
        by_branch = np.argsort(branch_of_node, kind="stable")
        known = np.maximum.accumulate((branch_of_node * (last + 1) + born)[by_branch])
        wanted = branch * (last + 1) + np.clip(generation, born[first_node][branch], ended[branch])
        position = np.interp(wanted, known, tree.positions[by_branch]) / step

        fork = tree.parent[first_node]
        mother = branch_of_node[fork]
        passed = np.clip(np.minimum(born[fork].round().astype(int), begin - 1), begin[mother], end[mother])
        parent = np.arange(len(branch)) - 1
        parent[offset + begin] = np.where((fork < 0) | (passed > begin), -1, offset[mother] + passed)

        stride = np.where(parent < 0, 0, position - position[parent])
        stride[generation == last] = colony.velocity[colony.velocity != 0] * duration / step
        founder = founders_of(np.where(fork < 0, -1, mother))[branch]
        nodes = Tips(parent, position, directions.unit(stride), np.abs(stride), founder)
        return cls._in_birth_order(nodes, generation, last)

    @classmethod
    def _in_birth_order(cls, nodes: Tips, generation: Array, last: int) -> "History":
        order = np.argsort(generation, kind="stable")
        new_rows = np.append(np.argsort(order), -1)  # The last entry maps a root's −1 to itself.
        nodes = replace(nodes[order], parent=new_rows[nodes.parent[order]])
        children = np.bincount(nodes.parent[nodes.parent >= 0], minlength=len(nodes))
        return cls(nodes, np.minimum(children, MAX_CHILDREN), np.searchsorted(generation[order], np.arange(last + 2)))

    @property
    def last(self) -> int:
        """The generation in which the colony was last seen."""
        return len(self.starts) - 2

    def rows(self, t: int) -> Array:
        """Return the rows of generation `t`."""
        return np.arange(self.starts[t], self.starts[t + 1])


def founders_of(parent: Array) -> Array:
    """Return the number, from 0, of the root of each node or branch, given its parent or −1."""
    root = np.where(parent < 0, np.arange(len(parent)), parent)
    while (root != root[root]).any():
        root = root[root]
    return np.unique(root, return_inverse=True)[1].astype(np.int32)
