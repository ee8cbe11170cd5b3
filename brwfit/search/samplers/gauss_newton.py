"""The Gauss-Newton sampler suits observables that each answer to a few parameters, as those of timed trees do.

After each batch, a local regression gives the Jacobian of the residuals, and the centre takes a damped Gauss-Newton
step toward the least sum of squares. The fit is the last centre, which averages over hundreds of trials, where the
best single trial would be mostly luck.
"""

import math
from collections import deque
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy.optimize import lsq_linear

from brwfit.assays.objective import Objective
from brwfit.common.arrays import Array
from brwfit.search.evaluate import succeeded
from brwfit.search.response.base import squashed
from brwfit.search.response.local_linear import RIDGE, LocalLinear
from brwfit.search.samplers.centred import CentredSampler
from brwfit.search.trials import Trial

_TRIALS_FOR_NOISE = 96
_SQUASH = 8.0  # Residuals beyond this many tolerances are compressed.
_MEMORY = 384  # The number of recent trials in the regression.
# A step or a departure from the start of one side of the cube costs as much as a residual of this many noise units.
_DAMPING, _PRIOR_WEIGHT = 3.0, 1.5
_LONGEST_STEP = 0.2  # The longest step along any axis, in sides of the cube.
ROUGH_TRIALS = 224  # These first ones find the neighbourhood, and use a quicker observer where there is one.
_FIRST_SPREAD, _LAST_SPREAD = 0.15, 0.06  # The draws' spread at first and after those trials, in sides of the cube.


class GaussNewtonSampler(CentredSampler):
    first_spread = _FIRST_SPREAD
    trials_per_parameter = 2  # The trials that are needed for each parameter before the first step.
    ridge = RIDGE
    share_of_runs_when_rough = 1.0

    @staticmethod
    def is_rough(number: int) -> bool:
        """Return whether the trial of this number takes the rough observer, where there is one."""
        return number < ROUGH_TRIALS

    @cached_property
    def _recent(self) -> deque[Trial]:
        """Return trials in which something grew."""
        return deque(maxlen=_MEMORY)

    def _remember(self, batch: Sequence[Trial]) -> None:
        self._recent.extend(trial for trial in batch if len(succeeded(trial.runs)))

    def _learn(self) -> None:
        size = len(self._centre)
        if len(self._recent) > self.trials_per_parameter * size:
            local = _linearised_residuals(self._recent, self._objective, self._centre, self.ridge)
            self._centre = self._centre + self._step(local)
            self._root = self._root_for(local.jacobian)
        elif not self._recent:
            self._centre = self._rng.random(size)  # Nothing grows here: look elsewhere.
        elif 2 * len(self._recent) < self._finished:
            self._centre = np.array(min(self._recent, key=lambda trial: trial.distance).point)

    def _root_for(self, jacobian: Array) -> Array:
        """Return the square root of the next batch's covariance."""
        cooled = min(1, self._finished / ROUGH_TRIALS)
        return np.asarray(np.eye(len(self._centre)) * _FIRST_SPREAD * (_LAST_SPREAD / _FIRST_SPREAD) ** cooled)

    def _step(self, local: LocalLinear) -> Array:
        centre, identity = self._centre, np.eye(len(self._centre))
        rows = np.vstack([local.jacobian, _DAMPING * identity, _PRIOR_WEIGHT * identity])
        residuals = local.predict(centre[None])[0]
        wanted = np.concatenate([-residuals, np.zeros(len(centre)), _PRIOR_WEIGHT * (self._start - centre)])
        limits = np.maximum(-centre, -_LONGEST_STEP), np.minimum(1 - centre, _LONGEST_STEP)
        return np.clip(lsq_linear(rows, wanted, limits, method="bvls").x, *limits)


def _linearised_residuals(trials: Sequence[Trial], objective: Objective, centre: Array, ridge: float) -> LocalLinear:
    """Linearise the weighted residuals near `centre`. Something grew in each of the trials."""
    residuals = [objective.z(succeeded(trial.runs)) for trial in trials]
    scale = _with_sampling_noise(residuals[-_TRIALS_FOR_NOISE:], len(objective.targets))
    means = np.array([squashed(runs / scale, _SQUASH).mean(axis=0) for runs in residuals])
    points = np.array([trial.point for trial in trials])
    is_rough = np.array([trial.is_rough for trial in trials])
    return LocalLinear.of(points, means * objective.root_weights, centre, is_rough, ridge)


def _with_sampling_noise(residuals: Sequence[Array], replicates: int) -> Array | float:
    """Return each number's noise, in units of its tolerance.

    In a small colony, chance moves some numbers by many tolerances.
    """
    differences = [np.abs(runs[0] - runs[1]) for runs in residuals if len(runs) > 1]
    if not differences:
        return 1.0
    between_runs = np.mean(differences, axis=0) * math.sqrt(math.pi) / 2  # As a standard deviation.
    return np.sqrt(1 + between_runs**2 / replicates)
