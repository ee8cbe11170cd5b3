"""How many children each tip has. The mean is shaped, a count is drawn, and then tips branch or stop."""

import math

import numpy as np

from brwfit.common.arrays import Array
from brwfit.model.generation import Generation
from brwfit.model.params import MAX_CHILDREN, Params

ANCESTORS_REMEMBERED = 5
STALLING_PACE = 0.15


def broods(now: Generation, pace: Array | float) -> Array:
    """`pace` is the share of its full step that crowding leaves to each tip."""
    counts = _draw(now, _follow_ancestors(now, _respond_to_density(now, mean_at(now.params, now.t))))
    branching = now.params.branching
    if branching.chance:
        counts += now.rng.random(len(counts)) < _branching_chance(now) * pace
        np.minimum(counts, MAX_CHILDREN, out=counts)
    if branching.stop_chance:
        counts *= now.rng.random(len(counts)) >= branching.stop_chance
    if now.sensed is not None:
        counts *= ~now.sensed.blocked & (pace >= STALLING_PACE)
    return counts


def mean_at(params: Params, t: int) -> float:
    """The mean child count before density and ancestors have their say."""
    law = params.offspring
    return _base_mean(params) + law.burst * math.exp(-t / law.burst_time)


def _base_mean(params: Params) -> float:
    table = params.offspring.table
    return sum(k * chance for k, chance in enumerate(table)) / sum(table) if table else params.children


def _respond_to_density(now: Generation, mean: float) -> Array | float:
    exponent = now.params.offspring.density_exponent
    return mean * now.neighbours**exponent if exponent else mean


def _follow_ancestors(now: Generation, mean: Array | float) -> Array | float:
    share = now.params.offspring.ancestors
    if not share or now.t == 0:
        return mean
    nodes, total, known = now.nodes, np.zeros(len(now.tips)), np.zeros(len(now.tips))
    for _ in range(ANCESTORS_REMEMBERED):
        nodes = np.where(nodes < 0, -1, now.tree.parent[nodes])
        total += np.where(nodes < 0, 0, now.tree.brood[nodes])
        known += nodes >= 0
    return (1 - share) * mean + share * total / known


def _draw(now: Generation, mean: Array | float) -> Array:
    law, rng, size = now.params.offspring, now.rng, len(now.tips)
    if law.law == "poisson":
        return np.minimum(rng.poisson(np.minimum(mean, 1e3), size), MAX_CHILDREN)
    if law.law == "table":  # A changed mean stretches the table.
        drawn = rng.choice(len(law.table), size, p=np.array(law.table) / sum(law.table))
        base = _base_mean(now.params)
        mean = drawn * (mean / base) if base else mean
    if not isinstance(mean, np.ndarray) and mean == int(mean):
        return np.full(size, min(int(mean), MAX_CHILDREN))
    return np.minimum(mean + rng.random(size), MAX_CHILDREN).astype(np.int64)


def _branching_chance(now: Generation) -> Array | float:
    branching = now.params.branching
    chance = branching.chance * math.exp(branching.trend * (now.t / now.params.generations - 0.5))
    return chance if now.sensed is None else chance * np.exp(-branching.crowding * now.sensed.crowding)
