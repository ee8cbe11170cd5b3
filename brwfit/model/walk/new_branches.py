"""The speed and the angle with which a new branch starts. Neither draws a random number unless it has a spread."""

import math

import numpy as np

from brwfit.common.arrays import Array
from brwfit.model.params import Params


def starting_speeds(params: Params, mothers: Array, rng: np.random.Generator) -> Array:
    """Draw the speeds of branches that leave mothers with these speeds, before the factor for side branches.

    The spread has median 1 and a ceiling: most tips grow near the top speed, and some fall far short of it.
    """
    branching = params.branching
    speeds = mothers if branching.inherit_speed else np.full(len(mothers), params.speed)
    if not branching.speed_spread:
        return speeds
    shortfall = rng.standard_exponential(len(mothers)) - math.log(2)
    return speeds * np.exp(-branching.speed_spread * shortfall)


def spread_angles(params: Params, usual: float, count: int, rng: np.random.Generator) -> Array:
    """Draw `count` angles in degrees, from a normal distribution about the `usual` one."""
    spread = params.branching.angle_spread
    return rng.normal(usual, spread, count) if spread else np.full(count, usual)


def random_sides(count: int, rng: np.random.Generator) -> Array:
    """Draw `count` sides with equal chances: +1 for left and −1 for right."""
    return np.where(rng.random(count) < 0.5, 1.0, -1.0)
