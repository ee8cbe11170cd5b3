"""One step: parents choose headings, and their children move along them."""

import math

import numpy as np

from brwfit.common.arrays import Array
from brwfit.common.jit import kernel
from brwfit.model import directions
from brwfit.model.cloud_kernels import ZERO_SUM
from brwfit.model.generation import Choice, Generation
from brwfit.model.rules import Rule
from brwfit.model.tree import Tips


def children_of(now: Generation, counts: Array, born: int, rules: list[tuple[Rule, float]]) -> Tips:
    """`counts` has each tip's number of children, and `born` is their sum."""
    params, tips = now.params, now.tips
    if not born:
        return tips[np.empty(0, int)]
    mother, angles, speed, stride = _litters(
        *(counts, tips.speed, now.pace, now.rng.random((1 + (params.speed_variance > 0), born))),
        *(params.chirality, params.sibling_variance, params.branching.angle, params.speed_variance),
    )
    turn, shared = directions.from_turns(angles), params.siblings == "shared"
    followers = counts if shared else np.ones(born, np.int64)
    total = np.zeros(len(followers), np.complex128)
    choice = Choice(slice(None) if shared else mother, len(followers), followers, turn, stride, total)
    if rules and now.t >= params.random_generations:
        for propose, choice.weight in rules:
            total += choice.weight * propose(now, choice)
    else:
        total += directions.uniform(now.rng, choice.count)
    position, heading = np.empty(born, np.complex128), np.empty(born, np.complex128)
    moving = (followers, turn, stride, mother, tips.position, params.step == "average", position, heading)
    if not _move(total, *moving):
        undecided = np.flatnonzero(np.abs(total) < 2 * ZERO_SUM)
        total[undecided] = 2 * ZERO_SUM * directions.uniform(now.rng, len(undecided))
        _move(total, *moving)
    return Tips(now.tree.first_tip + mother, position, heading, speed, tips.founder[mother])


@kernel
def _litters(
    counts: Array,
    speeds: Array,
    pace: Array,
    draws: Array,
    chirality: float,
    sibling_variance: float,
    fan: float,
    speed_variance: float,
) -> tuple[Array, Array, Array, Array]:
    """Each child's mother, its turn from the chosen heading, its inherited speed and its step's length."""
    born = draws.shape[1]
    mother, turns, speed, stride = np.empty(born, np.int64), np.empty(born), np.empty(born), np.empty(born)
    child = 0
    for tip in range(counts.size):
        for rank in range(counts[tip]):
            degrees = chirality + sibling_variance * (2 * draws[0, child] - 1)
            mother[child], speed[child] = tip, speeds[tip]
            if counts[tip] > 1 and fan:
                degrees += fan * (rank / (counts[tip] - 1) - 0.5)
            if counts[tip] > 1 and speed_variance:
                speed[child] *= math.exp(speed_variance * (2 * draws[-1, child] - 1))
            turns[child], stride[child] = degrees * (1 / 360), speed[child] * pace[tip]
            child += 1
    return mother, turns, speed, stride


@kernel
def _move(
    total: Array,
    followers: Array,
    turn: Array,
    stride: Array,
    mother: Array,
    origins: Array,
    average: bool,
    position: Array,
    heading: Array,
) -> bool:
    """Fill in `position` and `heading`; False if some sum of proposals has no direction."""
    child = 0
    for i in range(total.size):
        length = math.sqrt(total[i].real ** 2 + total[i].imag ** 2)
        if length < ZERO_SUM:
            return False
        for _ in range(followers[i]):
            heading[child] = total[i] * (1 / length) * turn[child]
            position[child] = origins[mother[child]] + heading[child] * (stride[child] * (length if average else 1))
            child += 1
    return True
