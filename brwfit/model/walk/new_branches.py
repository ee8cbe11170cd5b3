"""The speed and the angle with which a new branch starts. Neither draws a random number unless it has a spread."""

import math

import numpy as np

from brwfit.common.arrays import Array
from brwfit.model.params import Params


def starting_speeds(params: Params, mothers: Array, rng: np.random.Generator) -> Array:
    """Draw the speeds of branches that leave mothers with these speeds, before the factor for side branches."""
    branching = params.branching
    speeds = mothers if branching.inherit_speed else np.full(len(mothers), params.speed)
    return spread_speeds(speeds, branching.speed_spread, rng)


def spread_speeds(speeds: Array, spread: float, rng: np.random.Generator) -> Array:
    """Multiply each speed by a random factor, whose logarithm has the standard deviation `spread`.

    The factor has median 1 and a ceiling of 2^spread: most tips grow near the top speed, and some fall far short of it.
    """
    if not spread:
        return speeds
    shortfall = rng.standard_exponential(len(speeds)) - math.log(2)
    return speeds * np.exp(-spread * shortfall)


def spread_angles(params: Params, usual: float, count: int, rng: np.random.Generator) -> Array:
    """Draw `count` angles in degrees, from a normal distribution about the `usual` one."""
    spread = params.branching.angle_spread
    return rng.normal(usual, spread, count) if spread else np.full(count, usual)


def random_sides(count: int, rng: np.random.Generator) -> Array:
    """Draw `count` sides with equal chances: +1 for left and −1 for right."""
    return np.where(rng.random(count) < 0.5, 1.0, -1.0)
