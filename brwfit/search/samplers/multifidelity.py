"""This Gauss-Newton sampler suits an observer that is slow, and has a rough form that is quick.

It is output space mapping. Rough trials round the centre give the Jacobian. A few trials at the centre itself are
measured in full, and give the residuals. So neither the rough observer's bias stays in the fit, nor the curvature over
the cloud of rough trials, which can therefore be wide.
"""

from typing import Any

import numpy as np
from optuna import Study
from optuna.distributions import BaseDistribution
from optuna.trial import FrozenTrial

from brwfit.common.arrays import Array
from brwfit.search.response.local_linear import NARROW_RIDGE
from brwfit.search.samplers.gauss_newton import GaussNewtonSampler

_ALL_ROUGH = 64  # These first trials are so far from the fit that the bias hardly matters.
_FULL_EVERY = 4  # After them, one trial in so many is measured in full.
_WIDEST_SPREAD = 0.15  # The draws' spread along a direction that moves no residual, in sides of the cube.
_LARGEST_EFFECT = 2.0  # Along any other, they move the residuals by about this many units of noise at most.


class MultifidelitySampler(GaussNewtonSampler):
    first_spread = 0.06
    trials_per_parameter = 1
    ridge = NARROW_RIDGE
    share_of_runs_when_rough = 0.5  # The draws are wide, so they differ far more than two runs of one draw do.

    @staticmethod
    def is_rough(number: int) -> bool:
        return number < _ALL_ROUGH or number % _FULL_EVERY > 0

    def sample_relative(
        self, study: Study, trial: FrozenTrial, search_space: dict[str, BaseDistribution]
    ) -> dict[str, Any]:
        if self.is_rough(trial.number):
            return super().sample_relative(study, trial, search_space)
        return dict(zip(self._axes, self._centre.tolist(), strict=True))

    def _root_for(self, jacobian: Array) -> Array:
        """Draw narrowly where the numbers change fast. Growth is exponential, so a wide draw there grows a giant."""
        sensitivities, directions = np.linalg.eigh(jacobian.T @ jacobian)
        precisions = 1 / _WIDEST_SPREAD**2 + sensitivities / _LARGEST_EFFECT**2
        return np.asarray(directions / np.sqrt(precisions) @ directions.T)
