"""The two-sample test on the energy distance says whether runs can be told from the targets at all."""

from dataclasses import replace

import numpy as np

from brwfit.assays.objective import Objective
from brwfit.common.arrays import Array
from brwfit.inference.permutation import permutation_p_value

_PERMUTATIONS = 2000
_MOST_RUNS = 400  # The test takes no more runs than this, since its cost grows with their square.


def energy_p_value(objective: Objective, runs: Array) -> float:
    """Run the permutation test of Székely and Rizzo, in units of the typical noise, which neither sample sets."""
    observables, count = objective.observables, len(objective.targets)
    neutral = replace(objective, noise=np.maximum(observables.typical, observables.floor))
    runs = runs[:_MOST_RUNS]
    pooled = np.vstack([objective.targets, runs])
    distances = neutral.pair_distances(pooled, pooled)

    def energy_distance(is_target: Array) -> Array:
        contrast = np.where(is_target, 1 / count, -1 / len(runs))
        return -(contrast @ distances * contrast).sum(axis=1)

    return permutation_p_value(energy_distance, count, len(runs), _PERMUTATIONS, np.random.default_rng(0))
