"""How many children each tip has. The mean is shaped, a count is drawn, and then tips branch or stop."""

import math

import numpy as np

from brwfit.common.arrays import Array
from brwfit.common.jit import kernel
from brwfit.model.params import MAX_CHILDREN, Params
from brwfit.model.walk.generation import Generation

ANCESTORS_REMEMBERED = 5  # The ancestors whose child counts `offspring.ancestors` averages.
STALLING_PACE = 0.15  # A tip that is slowed below this share of its full step stops for good.


def draw_child_counts(now: Generation) -> tuple[Array, int]:
    """Draw each tip's number of children, and return the counts and their sum."""
    mean = _respond_to_density(now, mean_at(now.params, now.t))
    mean = _follow_ancestors(now, mean)
    counts = _draw(now, mean)
    branching = now.params.branching
    if not (branching.chance or branching.stop_chance or now.can_stall):
        return counts, int(counts.sum())
    crowding = now.sensed.crowding if now.sensed else np.zeros(len(counts))
    chance = branching_chance_at(now.params, now.t)
    stop_chance = branching.stop_chance if len(counts) > branching.spared_tips else 0.0
    draws = now.rng.random((len(counts), 2))
    born = _branch_or_stop(counts, now.pace, now.exposure, crowding, draws, chance, branching.crowding, stop_chance)
    return counts, born


def branching_chance_at(params: Params, t: int) -> float:
    """Return the chance that a full step at generation `t` ends in a split, where there is no crowding."""
    trend = math.exp(params.branching.trend * (t / params.generations - 0.5))
    return params.branching.chance * trend * early_factor(params, t)


def early_factor(params: Params, t: int) -> float:
    """Return the factor by which a young colony branches more. Unlike the trend, it ignores the run's length."""
    return math.exp(params.branching.early * math.exp(-t / params.branching.early_time))


def mean_at(params: Params, t: int) -> float:
    """Return the mean child count at generation `t`, before the effects of density and ancestors."""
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
        total += np.where(nodes < 0, 0, now.tree.child_count[nodes])
        known += nodes >= 0
    return (1 - share) * mean + share * total / known


def _draw(now: Generation, mean: Array | float) -> Array:
    """Draw a count for each tip from the offspring law with this mean."""
    law, rng, size = now.params.offspring, now.rng, len(now.tips)
    if law.law == "poisson":
        return np.minimum(rng.poisson(np.minimum(mean, 1e3), size), MAX_CHILDREN)
    if law.law == "table":  # A changed mean stretches the table.
        drawn = rng.choice(len(law.table), size, p=np.array(law.table) / sum(law.table))
        base = _base_mean(now.params)
        mean = drawn * (mean / base) if base else mean
    if not isinstance(mean, np.ndarray) and mean == int(mean):
        counts = np.empty(size, np.int64)
        counts.fill(min(int(mean), MAX_CHILDREN))  # This takes a third of the time of np.full.
        return counts
    return np.minimum(mean + rng.random(size), MAX_CHILDREN).astype(np.int64)


@kernel
def _branch_or_stop(
    counts: Array,
    pace: Array,
    exposure: Array,
    crowding: Array,
    draws: Array,
    chance: float,
    aversion: float,
    stop_chance: float,
) -> int:
    """Set the count of each tip that stops to 0, add a child to each that splits, and return the total."""
    born = 0
    for tip in range(counts.size):
        if pace[tip] < STALLING_PACE or draws[tip, 0] < stop_chance:
            counts[tip] = 0
        elif draws[tip, 1] < chance * exposure[tip] * math.exp(-aversion * crowding[tip]):
            counts[tip] = min(counts[tip] + 1, MAX_CHILDREN)
        born += counts[tip]
    return born
