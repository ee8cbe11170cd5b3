"""What a tip senses of the trails of all generations.

A node at distance d < reach, seen at angle φ from the tip's heading, counts by the length of its step times
(1 − d/reach)(1 + cos φ)/reach, so the tip's own trail behind it counts for nothing. Crowding is the sum;
`left` is the sum weighted by sin φ.
"""

import math
from dataclasses import dataclass

import numpy as np

from brwfit.common.arrays import Array
from brwfit.common.jit import helper, kernel
from brwfit.model.params import Trails
from brwfit.model.walk.tree import Tips, Tree

CONTACT_COSINE = 0.5  # A trail is ahead if the cosine of its angle from the heading is above this, so within 60°.
_SIDE = 128  # Cells wrap round a torus of this side, so memory does not depend on the area.


@dataclass(slots=True)
class Sensed:
    """What each tip senses, as arrays of shape (tips,). The module's docstring defines `crowding` and `left`."""

    crowding: Array
    left: Array
    pace: Array  # The share of its full step that a tip takes, which is 0 if it has met a trail.


def sibling_grace(reach: float) -> int:
    """Return the number of generations for which a tip may touch the branch that it parted from."""
    return 2 + int(1.5 * reach)


class TrailMap:
    """A cell list of all nodes so far. `sense` or `lay` must be called for every generation, in order."""

    def __init__(self, trails: Trails) -> None:
        self._trails = trails
        self._latest = np.full(_SIDE * _SIDE, -1, np.int32)
        self._earlier = np.empty(0, np.int32)
        self._nodes = np.empty((0, 4))  # x, y, step length, founder

    def lay(self, tips: Tips, tree: Tree) -> None:
        """Add the tips, which are the tree's latest rows, to the map."""
        if len(self._earlier) < tree.size:
            self._earlier = np.resize(self._earlier, 2 * tree.size + 4096)
            self._nodes = np.resize(self._nodes, (len(self._earlier), 4))
        lists = (self._latest, self._earlier, self._nodes)
        _lay(tree.position, tree.parent, tree.first_tip, tips.founder, self._trails.reach, *lists)

    def sense(self, tips: Tips, tree: Tree) -> Sensed:
        """Add the tips to the map, and return what each senses of the trails."""
        self.lay(tips, tree)
        trails, lists = self._trails, (self._latest, self._earlier, self._nodes)
        rule = (trails.reach, trails.contact, trails.slowdown, 1 - trails.kin_tolerance)
        grace = sibling_grace(trails.reach)
        return Sensed(*_sense(tips.heading, tree.parent, tree.first_tip, *lists, *rule, grace=grace))


@helper
def _cell(x: float, y: float, reach: float, right: int, up: int) -> int:
    return ((math.floor(y / reach) + up) & (_SIDE - 1)) * _SIDE + ((math.floor(x / reach) + right) & (_SIDE - 1))


@kernel
def _lay(
    position: Array,
    parent: Array,
    first: int,
    founder: Array,
    reach: float,
    latest: Array,
    earlier: Array,
    nodes: Array,
) -> None:
    """Add the nodes from row `first` onward to their cells' linked lists."""
    for i in range(founder.size):
        node = first + i
        here = position[node]
        step = here - position[parent[node]] if parent[node] >= 0 else 1 + 0j
        nodes[node, 0], nodes[node, 1] = here.real, here.imag
        nodes[node, 2], nodes[node, 3] = math.sqrt(step.real**2 + step.imag**2), founder[i]
        cell = _cell(here.real, here.imag, reach, 0, 0)
        earlier[node], latest[cell] = latest[cell], node


@helper
def _parted_lately(parent: Array, tip: int, other: int, grace: int) -> bool:
    """Return whether the tip's common ancestor with `other` is at most `grace` of its steps back."""
    while tip != other:
        if tip > other:
            tip, grace = parent[tip], grace - 1
        else:
            other = parent[other]
        if tip < 0 or other < 0 or grace < 0:
            return False
    return True


@kernel
def _sense(
    heading: Array,
    parent: Array,
    first: int,
    latest: Array,
    earlier: Array,
    nodes: Array,
    reach: float,
    contact: float,
    slowdown: float,
    kin_weight: float,
    grace: int,
) -> tuple[Array, Array, Array]:
    """Return each tip's crowding, left and pace, from the nodes in the nine cells round it."""
    crowding, left, pace = np.empty(heading.size), np.empty(heading.size), np.empty(heading.size)
    seen = np.empty(first + heading.size + 1, np.uint32)
    ahead, across, weights = np.empty(seen.size), np.empty(seen.size), np.empty(seen.size)
    for i in range(heading.size):
        tip, cos, sin = first + i, heading[i].real, heading[i].imag
        x, y, founder = nodes[tip, 0], nodes[tip, 1], nodes[tip, 3]
        # Three plain loops, because which nodes are in reach is unpredictable, and so that roots vectorise.
        count = np.uint64(0)
        for around in range(9):
            node = latest[_cell(x, y, reach, around % 3 - 1, around // 3 - 1)]
            while node >= 0:
                row = np.uint32(node)
                dx, dy = nodes[row, 0] - x, nodes[row, 1] - y
                seen[count], ahead[count], across[count] = row, dx * cos + dy * sin, dy * cos - dx * sin
                weights[count] = nodes[row, 2] * (1 + (kin_weight - 1) * (nodes[row, 3] == founder))
                count += np.uint64((dx * dx + dy * dy < reach * reach) & ((dx != 0) | (dy != 0)))
                node = earlier[row]
        for k in range(count):
            distance = math.sqrt(ahead[k] * ahead[k] + across[k] * across[k])
            inverse = 1 / distance
            weights[k] *= (reach - distance) * (1 + ahead[k] * inverse)
            across[k] *= inverse
            ahead[k] = (distance < contact * reach) & (ahead[k] * inverse > CONTACT_COSINE)
        crowd = side = 0.0
        stopped = False
        for k in range(count):
            crowd += weights[k]
            side += weights[k] * across[k]
            if ahead[k] and not stopped:
                stopped = not _parted_lately(parent, tip, int(seen[k]), grace)
        crowding[i], left[i] = crowd / reach**2, side / reach**2
        pace[i] = 0 if stopped else math.exp(-slowdown * crowding[i])
    return crowding, left, pace
