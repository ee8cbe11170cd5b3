"""Side branches from old trail."""

import numpy as np

from brwfit.common.arrays import Array
from brwfit.model.generation import Generation
from brwfit.model.new_branches import random_sides, spread_angles, starting_speeds
from brwfit.model.offspring import early_factor
from brwfit.model.params import MAX_CHILDREN
from brwfit.model.tree import Tips


class Buds:
    """The first nodes of side branches, which wait for the generation in which each is due."""

    def __init__(self) -> None:
        self._waiting: Tips | None = None
        self._due = np.empty(0, np.int64)

    @property
    def pending(self) -> bool:
        return bool(len(self._due))

    def sprout(self, now: Generation, child_counts: Array) -> Tips | None:
        """Set buds on the tips that grow on, and return the side branches that are due."""
        surplus = _bud_chance(now) - now.rng.random(len(child_counts))
        (budding,) = ((surplus > 0) & (child_counts > 0)).nonzero()
        if len(budding):
            budding = budding.repeat(np.minimum(np.ceil(surplus[budding]), MAX_CHILDREN).astype(np.int64))
            buds = _first_steps(now, budding)
            self._waiting = buds if self._waiting is None else self._waiting + buds
            self._due = np.concatenate([self._due, now.t + _delays(now, len(budding))])
        is_due = self._due == now.t
        if self._waiting is None or not is_due.any():
            return None
        sprouts = self._waiting[is_due.nonzero()[0]]
        (later,) = (~is_due).nonzero()
        self._waiting, self._due = self._waiting[later], self._due[later]
        return sprouts


def _bud_chance(now: Generation) -> Array:
    """Past 1, it is the mean number of buds."""
    branching = now.params.branching
    chance = branching.side_chance * early_factor(now.params, now.t) * now.exposure
    if branching.crowded_buds and now.sensed:
        return chance * np.exp(-branching.crowding * now.sensed.crowding)
    return chance


def _first_steps(now: Generation, budding: Array) -> Tips:
    params, tips, count = now.params, now.tips, len(budding)
    sides = random_sides(count, now.rng)
    angles = sides * spread_angles(params, params.branching.side_angle, count, now.rng)
    heading = tips.heading[budding] * np.exp(1j * np.radians(angles))
    speed = starting_speeds(params, tips.speed[budding], now.rng) * params.branching.side_speed
    position = tips.position[budding] + heading * (speed * now.vigour)
    return Tips(now.tree.first_tip + budding, position, heading, speed, tips.founder[budding])


def _delays(now: Generation, count: int) -> Array:
    """Whole generations: the fixed delay, and a log-normal wait that is rounded at random."""
    branching = now.params.branching
    if not branching.side_wait:
        return np.full(count, branching.side_delay)
    waits = branching.side_wait * now.rng.lognormal(0, branching.side_wait_spread, count)
    return branching.side_delay + (waits + now.rng.random(count)).astype(np.int64)
