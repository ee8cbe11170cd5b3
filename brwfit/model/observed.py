"""A real colony at one moment, from which a model may grow on."""

from dataclasses import dataclass

from brwfit.common.arrays import Array
from brwfit.model.lineage import Lineage


@dataclass(frozen=True, eq=False)
class ObservedColony:
    """A timed tree as it stood at `time`, with the velocity of each tip. All is in the tree's own units.

    Attributes
    ----------
    tree : Lineage
        Its origin is the centre of the inoculum.
    time : float
    branch_of_node : ndarray of shape (nodes,)
        Branches are numbered in the order of their first nodes.
    velocity : ndarray of complex, shape (branches,)
        The recent speed and the heading of each branch's tip, as x + iy. It is 0 for one that has stopped.
    """

    tree: Lineage
    time: float
    branch_of_node: Array
    velocity: Array
