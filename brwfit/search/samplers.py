"""Optuna's ask and tell, on the unit cube.

This study lives in memory. A resumed search replays its stored trials through a new one, which restores the
sampler exactly and never unpickles anything.
"""

import warnings

import numpy as np
import optuna

from brwfit.common.arrays import Array
from brwfit.observables.distance import Yardstick
from brwfit.search.evaluate import succeeded
from brwfit.search.guided import LESSONS, GuidedSampler, lessons

optuna.logging.set_verbosity(optuna.logging.ERROR)


class Proposer:
    def __init__(self, sampler: str, start: Array, yardstick: Yardstick, batch: int, seed: int) -> None:
        self._axes = {f"x{axis:03}": optuna.distributions.FloatDistribution(0, 1) for axis in range(len(start))}
        self._yardstick, self._batch = yardstick, batch
        self._asked: list[optuna.Trial] = []
        first = dict(zip(self._axes, start.tolist(), strict=True))
        with warnings.catch_warnings(action="ignore"):  # Optuna marks some of these options experimental.
            self._study = optuna.create_study(sampler=self._sampler(sampler, first, seed))
        if sampler != "guided":
            self._study.enqueue_trial(first)

    def _sampler(self, name: str, first: dict[str, float], seed: int) -> optuna.samplers.BaseSampler:
        if name == "guided":
            return GuidedSampler(self._axes, first, self._yardstick, self._batch, seed)
        if name == "cmaes":
            return optuna.samplers.CmaEsSampler(x0=first, sigma0=0.18, popsize=self._batch, seed=seed)
        if name == "tpe":
            return optuna.samplers.TPESampler(seed=seed, multivariate=True, constant_liar=True)
        return optuna.samplers.RandomSampler(seed)

    def ask(self) -> Array:
        """A batch of points."""
        self._asked = [self._study.ask() for _ in range(self._batch)]
        return np.array([[trial.suggest_float(axis, 0, 1) for axis in self._axes] for trial in self._asked])

    def tell(self, runs: list[Array], distances: list[float]) -> None:
        for trial, rows, distance in zip(self._asked, runs, distances, strict=True):
            trial.set_user_attr(LESSONS, lessons(self._yardstick, succeeded(rows)))
            self._study.tell(trial, distance)
