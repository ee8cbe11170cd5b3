"""This is Optuna's CMA-ES, begun at a point of our choice.

Optuna is dropping `x0` and `sigma0`. Its warm start from earlier trials cannot stand in for them: it gives another
first covariance, so a stored study would not reproduce.
"""

from typing import Any

import numpy as np
from optuna.samplers import CmaEsSampler

from brwfit.common.arrays import Array

FIRST_SPREAD = 0.18  # The first standard deviation, in sides of the cube.
_RESAMPLINGS_PER_AXIS = 10  # As in Optuna.


class StartedCmaEsSampler(CmaEsSampler):
    """This works on the unit cube, and takes a batch for a generation."""

    def __init__(self, start: Array, batch: int, seed: int) -> None:
        super().__init__(popsize=batch, seed=seed)
        self._start = start

    def _init_optimizer(self, *arguments: Any) -> Any:
        import cmaes  # It loads scipy.stats, which is slow, and no other sampler needs it.

        axes = len(self._start)
        return cmaes.CMA(
            mean=self._start.copy(),
            sigma=FIRST_SPREAD,
            bounds=np.tile([0.0, 1.0], (axes, 1)),
            seed=self._cma_rng.rng.randint(1, 2**31 - 2),
            n_max_resampling=_RESAMPLINGS_PER_AXIS * axes,
            population_size=self._popsize,
        )
