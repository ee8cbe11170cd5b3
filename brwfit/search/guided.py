"""An Optuna sampler that learns from every observable of a trial, not from its distance alone.

Trials are drawn from a Gaussian on the unit cube. After each batch, a regression of the observables' residuals
on the recent trials predicts the distance of many more draws, and the Gaussian moves toward the best of those.
A trial thus yields some sixty numbers about where to go, where CMA-ES or TPE get one.
"""

from collections import deque
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from optuna import Study
from optuna.distributions import BaseDistribution
from optuna.samplers import BaseSampler
from optuna.trial import FrozenTrial, TrialState

from brwfit.common.arrays import Array
from brwfit.observables.distance import Yardstick
from brwfit.search.surrogate import Surrogate

LESSONS = "lessons"
_MEMORY = 352  # Trials in the regression. A bound keeps the cost of a trial from growing with the study.
_FEWEST = 48
_CANDIDATES, _ELITE = 320, 48
_REFINEMENTS, _STEP = 3, 0.9
_RIDGE = 0.3
_LEARNING_RATE = 0.25
_FIRST_SPREAD, _WIDEST = 0.2, 0.25
# The spread has a floor, or the regression would see only noise. It falls over the first trials.
_FLOORS, _COOLING_TRIALS = (0.12, 0.035), 1000
_SOFTENING = 0.3  # Added before a logarithm, since a lucky trial can score nearly 0.
_SQUASH = 6.0  # Residuals beyond this many noise units are compressed, so wild colonies do not bend the fit.


class GuidedSampler(BaseSampler):
    """The first trial of each batch is the Gaussian's centre."""

    def __init__(
        self, axes: dict[str, Any], start: dict[str, float], yardstick: Yardstick, batch: int, seed: int
    ) -> None:
        self._axes, self._yardstick, self._batch = axes, yardstick, batch
        self._rng = np.random.default_rng(seed)
        self._centre = np.array([start[axis] for axis in axes])
        self._root = np.eye(len(axes)) * _FIRST_SPREAD  # Of the covariance.
        self._recent: deque[tuple[Array, Array, float]] = deque(maxlen=_MEMORY)
        self._finished = 0

    def infer_relative_search_space(self, study: Study, trial: FrozenTrial) -> dict[str, BaseDistribution]:
        return self._axes

    def sample_relative(
        self, study: Study, trial: FrozenTrial, search_space: dict[str, BaseDistribution]
    ) -> dict[str, Any]:
        point = self._draw(1)[0] if trial.number % self._batch else self._centre
        return dict(zip(self._axes, point.tolist(), strict=True))

    def sample_independent(
        self, study: Study, trial: FrozenTrial, param_name: str, param_distribution: BaseDistribution
    ) -> Any:
        raise ValueError(f"{param_name} is not an axis of this sampler")

    def after_trial(self, study: Study, trial: FrozenTrial, state: TrialState, values: Sequence[float] | None) -> None:
        assert values is not None
        point = np.array([trial.params[axis] for axis in self._axes])
        self._recent.append((point, np.frombuffer(trial.user_attrs[LESSONS]), values[0]))
        self._finished += 1
        if self._finished % self._batch == 0 and self._finished >= _FEWEST:
            for _ in range(max(1, min(4, self._batch // 64))):
                self._move()

    def _draw(self, count: int) -> Array:
        return _reflected(self._centre + self._rng.standard_normal((count, len(self._centre))) @ self._root.T)

    def _move(self) -> None:
        if sum(len(learned) > 0 for _, learned, _ in self._recent) < 3:
            self._centre = self._rng.random(len(self._centre))  # Nothing grows here: look elsewhere.
            return
        predict, candidates = self._predictor(), self._draw(_CANDIDATES)
        elite = candidates[np.argsort(predict(candidates), kind="stable")[:_ELITE]]
        shift = elite.mean(axis=0) - self._centre
        learned = np.atleast_2d(np.cov(elite.T)) + np.outer(shift, shift) / 2
        variances, axes = np.linalg.eigh((1 - _LEARNING_RATE) * self._root @ self._root.T + _LEARNING_RATE * learned)
        floor = _FLOORS[0] * (_FLOORS[1] / _FLOORS[0]) ** min(1, self._finished / _COOLING_TRIALS)
        # The symmetric root, because eigenvectors of nearly equal variances hang on the last bit.
        self._root = axes * np.sqrt(variances.clip(floor**2, _WIDEST**2)) @ axes.T
        # The first selection is spent on the few directions that matter most; further ones reach the others.
        for _ in range(_REFINEMENTS):
            blends = self._rng.standard_normal((_CANDIDATES, _ELITE)) / np.sqrt(_ELITE)
            candidates = _reflected(elite.mean(axis=0) + blends @ (elite - elite.mean(axis=0)))
            elite = candidates[np.argsort(predict(candidates), kind="stable")[:_ELITE]]
        self._centre = self._centre + _STEP * (elite.mean(axis=0) - self._centre)

    def _predictor(self) -> Callable[[Array], Array]:
        """From points to their predicted log distance."""
        points = np.array([point for point, _, _ in self._recent])
        grew = np.array([len(learned) > 0 for _, learned, _ in self._recent])
        learned = np.array([learned for _, learned, _ in self._recent if len(learned)])
        distances = np.array([distance for _, _, distance in self._recent])
        distances = np.minimum(distances, np.quantile(distances[grew], 0.95)) + _SOFTENING
        centre, spread, usual = self._centre, points.std(axis=0) + 1e-9, learned.mean(axis=0)
        outputs = np.zeros((len(points), len(usual)))
        outputs[grew] = learned - usual
        surrogate = Surrogate((points - centre) / spread)
        to_outputs, known = surrogate.fit(outputs, _RIDGE * (distances / np.median(distances)).clip(0.5, 4))
        unexplained = np.log(distances) - self._log_distance(usual + known)  # Failures, above all.
        to_unexplained, _ = surrogate.fit(unexplained - unexplained.mean(), 5.0)

        def predict(candidates: Array) -> Array:
            similarity = surrogate.similarity((candidates - centre) / spread)
            return self._log_distance(usual + similarity @ to_outputs) + similarity @ to_unexplained

        return predict

    def _log_distance(self, outputs: Array) -> Array:
        """The distance of runs with these mean residuals and spreads, from its second moments."""
        yardstick, count = self._yardstick, len(self._yardstick.noise)
        outputs = _SQUASH * np.sinh(outputs / _SQUASH)
        bias, spread = outputs[:, :count] ** 2 @ yardstick.within_family, outputs[:, count:].clip(0)
        of_targets = (yardstick.z(yardstick.targets) ** 2).mean(axis=0) @ yardstick.within_family
        scores = np.sqrt(bias + spread**2 / 2 + of_targets) - spread / 2
        return np.log(scores @ yardstick.family_weights + np.abs(yardstick.excess_spread(spread)) + _SOFTENING)


def _reflected(points: Array) -> Array:
    """Into the cube, at its faces."""
    return 1 - np.abs(1 - np.abs(points) % 2)


def lessons(yardstick: Yardstick, runs: Array) -> bytes:
    """What the sampler learns from a trial: its mean residuals, and each family's spread between runs."""
    if len(runs) < 2:
        return b""
    learned = np.append(yardstick.z(runs).mean(axis=0), yardstick.spread(runs))
    return (_SQUASH * np.arcsinh(learned / _SQUASH)).tobytes()
