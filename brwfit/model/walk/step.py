"""One step: parents choose headings, and their children move along them."""

import math

import numpy as np

from brwfit.common.arrays import Array
from brwfit.common.jit import kernel
from brwfit.model.walk import directions
from brwfit.model.walk.generation import Choice, Generation
from brwfit.model.walk.new_branches import random_sides, spread_angles, starting_speeds
from brwfit.model.walk.rules import Weighted
from brwfit.model.walk.rules.cloud_kernels import ZERO_SUM
from brwfit.model.walk.tree import Tips

_NONE = np.empty(0)  # Stands for an array that a kernel does not need.


def children_of(now: Generation, counts: Array, born: int, rules: list[Weighted]) -> Tips:
    """Return the next generation without side branches. `counts` has each tip's children, and `born` is its sum."""
    params, tips = now.params, now.tips
    if not born:
        return tips[np.empty(0, int)]
    mother, turn, speed, stride = _prepare_children(now, counts, born)
    if params.siblings == "shared":
        choice = Choice(slice(None), len(tips), counts, turn, stride, np.zeros(len(tips), np.complex128))
    else:
        choice = Choice(mother, born, np.ones(born, np.int64), turn, stride, np.zeros(born, np.complex128))
    _sum_proposals(now, choice, rules)

    position = np.empty(born, np.complex128)
    heading = np.empty(born, np.complex128)
    moves = (choice.followers, turn, stride, mother, tips.position, params.step == "average")
    if not _move(choice.total, *moves, position, heading):
        # Proposals that cancel leave no direction, so one is drawn at random.
        undecided = np.flatnonzero(np.abs(choice.total) < 2 * ZERO_SUM)
        choice.total[undecided] = 2 * ZERO_SUM * directions.uniform(now.rng, len(undecided))
        _move(choice.total, *moves, position, heading)
    return Tips(now.tree.first_tip + mother, position, heading, speed, tips.founder[mother])


def _sum_proposals(now: Generation, choice: Choice, rules: list[Weighted]) -> None:
    if not rules or now.t < now.params.random_generations:
        choice.total += directions.uniform(now.rng, choice.count)
        return
    for propose, weight in rules:
        choice.weight = weight
        choice.total += weight * propose(now, choice)


def _prepare_children(now: Generation, counts: Array, born: int) -> tuple[Array, Array, Array, Array]:
    """Return each child's mother, its turn from the chosen heading as a unit vector, its speed and its stride."""
    params, branching = now.params, now.params.branching
    draws = now.rng.random((2 if params.speed_variance else 1, born))
    mother, degrees, speed, stride = _turns_and_speeds(
        counts,
        now.tips.speed,
        now.step_share,
        draws,
        _fork_angles(now, counts),
        _daughter_speeds(now, counts),
        params.chirality,
        params.sibling_variance,
        branching.angle,
        branching.mother_share,
        params.speed_variance,
        params.speed if params.per_length else 0.0,
    )
    return mother, directions.from_turns(degrees * (1 / 360)), speed, stride


def _fork_angles(now: Generation, counts: Array) -> Array:
    """Draw the signed angle of each fork, in degrees. The result is empty if all have the usual angle."""
    branching = now.params.branching
    if branching.mother_share == 0.5 and not branching.angle_spread:
        return _NONE
    forks = int(np.count_nonzero(counts > 1))
    return random_sides(forks, now.rng) * spread_angles(now.params, branching.angle, forks, now.rng)


def _daughter_speeds(now: Generation, counts: Array) -> Array:
    """Draw the speed of each child after the first. The result is empty if all have their mother's speed."""
    branching = now.params.branching
    if branching.inherit_speed and not branching.speed_spread:
        return _NONE
    mothers = now.tips.speed.repeat(np.maximum(counts - 1, 0))
    speeds = starting_speeds(now.params, mothers, now.rng)
    if branching.inherit_speed or not branching.speed_memory:
        return speeds
    return speeds * (mothers / now.params.speed) ** branching.speed_memory


@kernel
def _turns_and_speeds(
    counts: Array,
    mother_speeds: Array,
    step_share: Array,
    draws: Array,
    fork_angles: Array,
    daughter_speeds: Array,
    chirality: float,
    sibling_variance: float,
    usual_angle: float,
    mother_share: float,
    speed_variance: float,
    full_step: float,
) -> tuple[Array, Array, Array, Array]:
    """Return each child's mother, turn in degrees, speed and length of step.

    If `full_step` is not 0, a step shorter than it turns less, so that paths bend alike at any speed.
    """
    born = draws.shape[1]
    mother = np.empty(born, np.int64)
    degrees, speed, stride = np.empty(born), np.empty(born), np.empty(born)
    child = fork = daughter = 0
    for tip in range(counts.size):
        is_fork = counts[tip] > 1
        angle = fork_angles[fork] if is_fork and fork_angles.size else usual_angle
        fork += is_fork
        for rank in range(counts[tip]):
            mother[child] = tip
            speed[child] = mother_speeds[tip]
            if rank and daughter_speeds.size:
                speed[child] = daughter_speeds[daughter]
                daughter += 1
            if is_fork and speed_variance:
                speed[child] *= math.exp(speed_variance * (2 * draws[-1, child] - 1))
            stride[child] = speed[child] * step_share[tip]

            random_turn = sibling_variance * (2 * draws[0, child] - 1)
            if full_step:
                share = stride[child] / full_step
                degrees[child] = chirality * share + random_turn * math.sqrt(share)
            else:
                degrees[child] = chirality + random_turn
            if is_fork and angle:
                degrees[child] += angle * (rank / (counts[tip] - 1) - mother_share)
            child += 1
    return mother, degrees, speed, stride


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
    """Fill in `position` and `heading`. Return False if some sum of proposals has no direction."""
    child = 0
    for i in range(total.size):
        length = math.sqrt(total[i].real ** 2 + total[i].imag ** 2)
        if length < ZERO_SUM:
            return False
        for _ in range(followers[i]):
            heading[child] = total[i] * (1 / length) * turn[child]
            distance = stride[child] * (length if average else 1)
            position[child] = origins[mother[child]] + heading[child] * distance
            child += 1
    return True
