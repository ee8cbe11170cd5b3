"""A tree is read here as the paper's walk, which forks in every generation.

A step runs from one fork to the next. At each fork the parent chose a heading, which is read as the mean direction of
its children.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from brwfit.common.arrays import Array
from brwfit.model.lineage import Lineage
from brwfit.model.walk.directions import unit
from brwfit.model.walk.spatial.clusters import cluster_labels
from brwfit.model.walk.spatial.neighbours import count_within
from brwfit.observables.tree import paths


def forks_at_every_step(lineage: Lineage) -> bool:
    """Return whether the tree's steps are its generations: most of the nodes that have children have several."""
    children = np.bincount(lineage.parent[lineage.parent >= 0])
    return bool(2 * np.count_nonzero(children > 1) > np.count_nonzero(children))


@dataclass(frozen=True, eq=False)
class Forks:
    """A row for each fork that a step leads to. Directions are complex numbers of length 1.

    Attributes
    ----------
    generation : ndarray of int
        The number of steps from the root.
    offset : ndarray of complex
        The position from the colony's centre, in median steps.
    heading, chosen : ndarray of complex
        The direction of the step that led to the fork, and the mean direction of those that leave it.
    sibling_angle : ndarray
        Twice the mean angle of those steps from their mean, in degrees. For two, it is the angle between them.
    """

    generation: Array
    offset: Array
    heading: Array
    chosen: Array
    sibling_angle: Array

    @classmethod
    def of(cls, lineage: Lineage, successor: Array) -> "Forks":
        """Read a tree, in which `successor` gives each node's next along its branch."""
        parent, position = lineage.parent.astype(np.int64), lineage.positions
        children = np.bincount(parent[parent >= 0], minlength=len(parent))
        goes_on = (children == 1) & (parent >= 0)  # A root is a step of its own, with no length.
        step_of_node, first, last = paths.label_branches(parent, np.where(goes_on, successor, -1))
        has_mother = parent[first] >= 0
        mother = np.where(has_mother, step_of_node[parent[first]], -1)
        chords = np.where(has_mother, position[last] - position[parent[first]], 0)
        heading = unit(chords)
        chosen = unit(_sums(mother[has_mother], heading[has_mother], len(first)))
        deviations = np.abs(np.angle(heading * chosen[mother].conj(), deg=True))
        spread = 2 * np.bincount(mother[has_mother], deviations[has_mother], len(first)) / np.maximum(children[last], 1)
        rows = np.flatnonzero((heading != 0) & (chosen != 0))
        step = float(np.median(np.abs(chords[rows]))) if len(rows) else math.nan
        offset = (position[last[rows]] - lineage.centre) / step
        return cls(paths.depths(mother)[rows], offset, heading[rows], chosen[rows], spread[rows])

    def __len__(self) -> int:
        return len(self.generation)

    @cached_property
    def turn(self) -> Array:
        """The turn from the inherited heading to the chosen one, as a direction."""
        return self.chosen * self.heading.conj()

    @cached_property
    def innovation(self) -> Array:
        """The part of the chosen heading that the inherited one does not predict."""
        return self.chosen - self.turn.real.mean() * self.heading

    @cached_property
    def crowd(self) -> Array:
        """The number of forks of the same generation within one step, itself included."""
        return count_within(self._side_by_side, 1.0)

    def agreement(self, radius: float) -> tuple[Array, Array]:
        """Return how far each fork's innovation agrees with the rest of its cluster's, and whether it has company.

        A cluster holds the forks of one generation that are linked by gaps under `radius` steps.
        """
        cluster = cluster_labels(self._side_by_side, radius)
        others = np.bincount(cluster)[cluster] - 1
        of_others = _sums(cluster, self.innovation, len(self))[cluster] - self.innovation
        return (self.innovation * of_others.conj()).real / np.maximum(others, 1), others > 0

    @cached_property
    def _side_by_side(self) -> Array:
        """The positions, with the generations laid out so far apart that one search of neighbours serves them all."""
        return self.offset + self.generation * (np.ptp(self.offset.real) + 10)


def _sums(groups: Array, values: Array, count: int) -> Array:
    return np.bincount(groups, values.real, count) + 1j * np.bincount(groups, values.imag, count)
