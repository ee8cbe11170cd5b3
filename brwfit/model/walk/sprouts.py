"""Side branches from old trail."""

import math

import numpy as np

from brwfit.common.arrays import Array
from brwfit.common.jit import kernel
from brwfit.model.params import MAX_CHILDREN
from brwfit.model.walk.generation import Generation
from brwfit.model.walk.new_branches import random_sides, spread_angles, starting_speeds
from brwfit.model.walk.offspring import early_factor
from brwfit.model.walk.tree import Tips, Waiting


class Buds:
    """The first nodes of side branches, which wait for the generation in which each is due."""

    def __init__(self) -> None:
        self._by_generation: dict[int, Tips] = {}  # It is used where all buds wait equally long.
        self._waiting = Waiting()

    @property
    def pending(self) -> bool:
        return bool(self._by_generation or self._waiting)

    def sprout(self, now: Generation, child_counts: Array) -> Tips | None:
        """Set buds on the tips that grow on, and return the side branches that are due."""
        branching = now.params.branching
        budding = _budding(_bud_chance(now), now.rng.random(len(child_counts)), child_counts, MAX_CHILDREN)
        buds = _first_steps(now, budding) if len(budding) else None
        if branching.side_wait:
            if buds:
                self._waiting.add(buds, now.t + _delays(now, len(buds)))
            return self._waiting.pop(now.t)
        if buds:
            self._by_generation[now.t + branching.side_delay] = buds
        return self._by_generation.pop(now.t, None)


@kernel
def _budding(chance: Array, draws: Array, child_counts: Array, most: int) -> Array:
    """Return the index of the tip that bears each new bud."""
    tips, count = np.empty(chance.size * most, np.int64), 0
    for tip in range(chance.size):
        if child_counts[tip] > 0 and chance[tip] > draws[tip]:
            for _ in range(math.ceil(min(chance[tip] - draws[tip], most))):
                tips[count] = tip
                count += 1
    return tips[:count]


def _bud_chance(now: Generation) -> Array:
    """Return each tip's chance of setting a bud. A value past 1 is the mean number of buds."""
    branching = now.params.branching
    chance = branching.side_chance * early_factor(now.params, now.t) * now.exposure
    if branching.crowded_buds and now.sensed:
        return chance * np.exp(-branching.crowding * now.sensed.crowding)
    return chance


def _first_steps(now: Generation, budding: Array) -> Tips:
    """Return the first node of the side branch that each of the `budding` tips will bear."""
    params, tips, count = now.params, now.tips, len(budding)
    sides = random_sides(count, now.rng)
    angles = sides * spread_angles(params, params.branching.side_angle, count, now.rng)
    heading = tips.heading[budding] * np.exp(1j * np.radians(angles))
    speed = starting_speeds(params, tips.speed[budding], now.rng) * params.branching.side_speed
    position = tips.position[budding] + heading * (speed * now.warm_up_share)
    return Tips(now.tree.first_tip + budding, position, heading, speed, tips.founder[budding])


def _delays(now: Generation, count: int) -> Array:
    """Draw delays in whole generations: the fixed delay, plus a log-normal wait that is rounded at random."""
    branching = now.params.branching
    waits = branching.side_wait * now.rng.lognormal(0, branching.side_wait_spread, count)
    return branching.side_delay + (waits + now.rng.random(count)).astype(np.int64)
