"""Any sampler is driven here through Optuna's ask and tell, on the unit cube.

This study lives in memory. A resumed search tells a new one its stored trials, and never unpickles anything.
"""

import math
import warnings
from collections import deque
from collections.abc import Sequence
from typing import Any

import numpy as np
import optuna
from optuna.distributions import BaseDistribution, FloatDistribution
from optuna.exceptions import ExperimentalWarning
from optuna.trial import TrialState

from brwfit.assays.objective import Objective
from brwfit.common.arrays import Array
from brwfit.search.response.emulator import EmulatorResponse
from brwfit.search.samplers.centred import CentredSampler
from brwfit.search.samplers.cma_es import StartedCmaEsSampler
from brwfit.search.samplers.gauss_newton import GaussNewtonSampler
from brwfit.search.samplers.guided import GuidedSampler
from brwfit.search.samplers.multifidelity import MultifidelitySampler
from brwfit.search.trials import Trial

optuna.logging.set_verbosity(optuna.logging.ERROR)
_STEPPING = {"gauss-newton": GaussNewtonSampler, "multifidelity": MultifidelitySampler}


def wants_rough(sampler: str, number: int) -> bool:
    """Return whether a sampler's trial of this number takes the rough observer, where there is one."""
    return sampler in _STEPPING and _STEPPING[sampler].is_rough(number)


def runs_when_rough(sampler: str, runs: int) -> int:
    """Return the runs of a sampler's rough trial, where its other trials have `runs`."""
    return math.ceil(runs * _STEPPING[sampler].share_of_runs_when_rough)


class Proposer:
    """This proposes batches of points, beginning at `start`."""

    def __init__(
        self,
        sampler: str,
        start: Array,
        objective: Objective,
        batch: int,
        seed: int,
        emulator_response: EmulatorResponse | None = None,
    ) -> None:
        self._axes: dict[str, BaseDistribution] = {f"x{axis:03}": FloatDistribution(0, 1) for axis in range(len(start))}
        self._batch = batch
        self._asked: deque[list[optuna.Trial]] = deque()
        self._storage = optuna.storages.InMemoryStorage()
        first = dict(zip(self._axes, start.tolist(), strict=True))
        with warnings.catch_warnings(action="ignore", category=ExperimentalWarning):
            self._sampler: optuna.samplers.BaseSampler
            if sampler == "guided":
                self._sampler = GuidedSampler(
                    self._axes, start, objective, batch, seed, emulator_response=emulator_response
                )
            elif sampler in _STEPPING:
                self._sampler = _STEPPING[sampler](self._axes, start, objective, batch, seed)
            elif sampler == "cmaes":
                self._sampler = StartedCmaEsSampler(start, batch, seed)
            elif sampler == "tpe":
                self._sampler = optuna.samplers.TPESampler(seed=seed, multivariate=True, constant_liar=True)
            else:
                self._sampler = optuna.samplers.RandomSampler(seed)
        self._study = optuna.create_study(sampler=self._sampler, storage=self._storage)
        if not isinstance(self._sampler, CentredSampler):
            self._study.enqueue_trial(first)

    def ask(self) -> Array:
        """Return a batch of points, of shape (batch, axes)."""
        batch = [self._study.ask() for _ in range(self._batch)]
        self._asked.append(batch)
        if isinstance(self._sampler, CentredSampler):  # It keeps its own history, so Optuna need not store each value.
            return np.array([list(trial.relative_params.values()) for trial in batch])
        return np.array([[trial.suggest_float(axis, 0, 1) for axis in self._axes] for trial in batch])

    def tell(self, trials: Sequence[Trial]) -> dict[str, Any] | None:
        """Report the oldest batch, at the points that were really run. Returns any state of the sampler to store."""
        batch = list(zip(self._asked.popleft(), trials, strict=True))
        if isinstance(self._sampler, CentredSampler):
            for asked, trial in batch:  # Optuna's tell returns a deep copy, which costs as much as the sampler's move.
                self._storage.set_trial_state_values(self._id_of(asked), TrialState.COMPLETE, [trial.distance])
            return self._sampler.update(trials, is_latest=not self._asked)
        for asked, trial in batch:
            assert trial.point is not None
            self._correct(asked, trial.point)
            self._study.tell(asked, trial.distance)
        return None

    def _correct(self, asked: optuna.Trial, point: Array) -> None:
        proposed = asked.params
        for (axis, distribution), share in zip(self._axes.items(), point.tolist(), strict=True):
            if proposed[axis] != share:
                self._storage.set_trial_param(self._id_of(asked), axis, share, distribution)

    def _id_of(self, asked: optuna.Trial) -> int:
        study_id = self._storage.get_study_id_from_name(self._study.study_name)
        return self._storage.get_trial_id_from_study_id_trial_number(study_id, asked.number)
