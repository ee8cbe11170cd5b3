"""What the rules may know about the generation that is about to reproduce."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from brwfit.common.arrays import Array
from brwfit.model.params import Params
from brwfit.model.walk.fields.nutrient import LocalNutrient
from brwfit.model.walk.fields.trails import Sensed
from brwfit.model.walk.spatial.neighbours import count_within
from brwfit.model.walk.tree import Tips, Tree


@dataclass
class Generation:
    """The state of the walk at generation `t`. `sensed` and `nutrient` are None if the run has no such field."""

    t: int
    tips: Tips
    tree: Tree
    params: Params
    rng: np.random.Generator
    sensed: Sensed | None
    pace: Array  # The share of its full step that crowding, hunger and the wall leave to each tip.
    nutrient: LocalNutrient | None = None

    @cached_property
    def neighbours(self) -> Array:
        """The number of this generation's nodes within one step of each tip, itself included."""
        return count_within(self.tips.position, 1.0)

    @property
    def warm_up_share(self) -> float:
        """The share of its full speed that the young colony has reached."""
        return min((self.t + 1) / self.params.warm_up, 1.0) if self.params.warm_up else 1.0

    @property
    def step_share(self) -> Array:
        """The share of its own full step that each tip takes."""
        return self.pace * self.warm_up_share if self.params.warm_up else self.pace

    @property
    def length_share(self) -> Array:
        """The length of each tip's step, as a share of a founder's full step."""
        return self.step_share * self.tips.speed / self.params.speed

    @property
    def exposure(self) -> Array:
        """The share of a full step's chance of branching that each tip has."""
        share = self.length_share if self.params.per_length else self.step_share
        return share * self.nutrient.branching if self.nutrient else share

    @property
    def can_stall(self) -> bool:
        """Whether trails, hunger or the wall can slow a tip to a stop."""
        return bool(self.sensed or self.nutrient or self.params.dish.radius)

    @property
    def nodes(self) -> Array:
        """The tips' rows in the tree."""
        return np.arange(self.tree.first_tip, self.tree.size)

    def ancestors(self, back: int) -> Array:
        """Return the row of each tip's ancestor `back` generations ago, or of its founder if that is later."""
        nodes = self.nodes
        for _ in range(min(back, self.t)):
            parents = self.tree.parent[nodes]
            nodes = np.where(parents < 0, nodes, parents)
        return nodes


@dataclass
class Choice:
    """Headings being chosen: one for each parent, or for each child when siblings are independent."""

    tip: Array | slice  # Which tip makes each choice.
    count: int
    followers: Array  # How many children take each choice.
    turn: Array  # Each child's turn from its chosen heading.
    stride: Array  # The length of each child's step.
    total: Array  # The weighted sum of the proposals so far; the weights add up to 1.
    weight: float = 0.0  # The weight of the rule that is proposing.
