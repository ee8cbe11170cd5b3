"""The misfit says how far a model's runs are from the targets, and whether chance could explain that.

The objective gives the size of the misfit. The p value is that of a two-sample test on the energy distance.
"""

from dataclasses import dataclass, replace

import numpy as np

from brwfit.assays.objective import Objective
from brwfit.common.arrays import Array
from brwfit.inference.permutation import permutation_p_value

MARGIN = 1.0  # Sizes are scaled so that this is the largest that passes.
_PERMUTATIONS = 2000
_MOST_RUNS = 400  # The test takes no more runs than this, since its cost grows with their square.


@dataclass(frozen=True)
class Misfit:
    """This holds the misfit. `spread_ratio` is the spread between the runs, over that between replicates."""

    size: float
    p_value: float
    spread_ratio: float | None


def misfit_of(objective: Objective, runs: Array) -> Misfit:
    """Judge `runs`, which are on fresh seeds and of which none has failed."""
    size, spread_ratio = objective.misfit(runs)
    return Misfit(size, _energy_test(objective, runs[:_MOST_RUNS]), spread_ratio)


def _energy_test(objective: Objective, runs: Array) -> float:
    """Run the permutation test of Székely and Rizzo, in units of the typical noise, which neither sample sets."""
    observables, count = objective.observables, len(objective.targets)
    neutral = replace(objective, noise=np.maximum(observables.typical, observables.floor))
    pooled = np.vstack([objective.targets, runs])
    distances = neutral.pair_distances(pooled, pooled)

    def energy_distance(is_target: Array) -> Array:
        contrast = np.where(is_target, 1 / count, -1 / len(runs))
        return -(contrast @ distances * contrast).sum(axis=1)

    return permutation_p_value(energy_distance, count, len(runs), _PERMUTATIONS, np.random.default_rng(0))
