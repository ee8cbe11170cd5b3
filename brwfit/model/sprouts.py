"""Side branches from old trail."""

from collections import deque

import numpy as np

from brwfit.common.arrays import Array
from brwfit.model.generation import Generation
from brwfit.model.params import Branching
from brwfit.model.tree import Tips


class Buds:
    """Nodes that will sprout once they are `side_delay` generations old."""

    def __init__(self, branching: Branching) -> None:
        self._branching = branching
        self._turns = np.exp(1j * np.radians([-branching.side_angle, branching.side_angle]))
        self._waiting: deque[Tips | None] = deque([None] * branching.side_delay)

    def sprout(self, now: Generation, broods: Array) -> Tips | None:
        """Set buds on the tips that grow on, and return the side branches that are due."""
        (budding,) = (now.rng.random(len(broods)) < self._branching.side_chance * now.pace).nonzero()
        budding = budding[broods[budding] > 0] if len(budding) else budding
        self._waiting.append(self._first_step(now, budding) if len(budding) else None)
        return self._waiting.popleft()

    def _first_step(self, now: Generation, budding: Array) -> Tips:
        tips, speed = now.tips, now.tips.speed[budding] * self._branching.side_speed
        heading = tips.heading[budding] * self._turns[(now.rng.random(len(budding)) < 0.5).view(np.int8)]
        position = tips.position[budding] + heading * speed
        return Tips(now.tree.first_tip + budding, position, heading, speed, tips.founder[budding])

    @property
    def pending(self) -> bool:
        return any(buds is not None for buds in self._waiting)
