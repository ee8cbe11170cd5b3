"""An Optuna sampler that learns from every observable of a trial, not from its distance alone.

It is an evolution strategy with a surrogate. Trials are drawn from a Gaussian on the unit cube. After each batch,
a regression of the observables' residuals on the recent trials predicts the distance of many more draws, and the
Gaussian moves toward the best of those. A trial thus yields some sixty numbers about where to go, where CMA-ES or
TPE get one.
"""

from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from brwfit.common.arrays import Array
from brwfit.search.centred import CentredSampler, reflected
from brwfit.search.evaluate import succeeded
from brwfit.search.surrogate import Surrogate
from brwfit.search.trials import Trial

_MEMORY = 352  # Trials in the regression. A bound keeps the cost of a trial from growing with the study.
_FEWEST_TRIALS = 48  # Before the first move.
_FEWEST_GROWN = 3  # Trials with colonies, without which there is nothing to regress.
_TRIALS_PER_MOVE, _MOST_MOVES = 64, 4  # A large batch earns several moves.
_CANDIDATES, _ELITE = 320, 48  # Draws that the surrogate ranks, and the best of them that set the move.
_REFINEMENTS = 3
_STEP = 0.9  # Share of the way to the elite's mean that the centre goes.
_LEARNING_RATE = 0.25  # Of the covariance.
_FIRST_SPREAD, _WIDEST = 0.2, 0.25  # Standard deviations, in sides of the cube.
# The spread has a floor, or the regression would see only noise. It falls over the first trials.
_FIRST_FLOOR, _LAST_FLOOR, _COOLING_TRIALS = 0.12, 0.035, 1000
_RIDGE = 0.3  # For a trial of median distance. Worse trials are noisier, and get more, within these factors:
_RIDGE_FACTORS = (0.5, 4)
_UNEXPLAINED_RIDGE = 5.0  # Stiff, since what the residuals do not explain is mostly noise.
_CAPPED_QUANTILE = 0.95  # Distances above it are cut to it.
_SOFTENING = 0.3  # Added before a logarithm, since a lucky trial can score nearly 0.
_SQUASH = 6.0  # Residuals beyond this many noise units are compressed, so wild colonies do not bend the fit.


@dataclass(frozen=True)
class _Example:
    """A trial as the regression sees it. `outputs` is None where fewer than two of its runs grew."""

    point: Array
    outputs: Array | None
    distance: float


class GuidedSampler(CentredSampler):
    first_spread = _FIRST_SPREAD

    @cached_property
    def _recent(self) -> deque[_Example]:
        return deque(maxlen=_MEMORY)

    def _remember(self, batch: Sequence[Trial]) -> None:
        self._recent.extend(self._example(trial) for trial in batch)

    def _learn(self) -> None:
        if self._finished >= _FEWEST_TRIALS:
            for _ in range(min(max(self._batch // _TRIALS_PER_MOVE, 1), _MOST_MOVES)):
                self._move()

    def _example(self, trial: Trial) -> _Example:
        """The outputs are the trial's mean residuals, and each family's spread between its runs."""
        assert trial.point is not None
        runs = succeeded(trial.runs)
        if len(runs) < 2:
            return _Example(trial.point, None, trial.distance)
        outputs = np.append(self._objective.z(runs).mean(axis=0), self._objective.spread(runs))
        return _Example(trial.point, _SQUASH * np.arcsinh(outputs / _SQUASH), trial.distance)

    def _move(self) -> None:
        if sum(example.outputs is not None for example in self._recent) < _FEWEST_GROWN:
            self._centre = self._rng.random(len(self._centre))  # Nothing grows here: look elsewhere.
            return
        predict = self._predictor()

        def best_of(candidates: Array) -> Array:
            return candidates[np.argsort(predict(candidates), kind="stable")[:_ELITE]]

        elite = best_of(self._draw(_CANDIDATES))
        self._adapt_covariance(elite)
        # The first selection is spent on the few directions that matter most; further ones reach the others.
        for _ in range(_REFINEMENTS):
            blends = self._rng.standard_normal((_CANDIDATES, _ELITE)) / np.sqrt(_ELITE)
            mean = elite.mean(axis=0)
            elite = best_of(reflected(mean + blends @ (elite - mean)))
        self._centre = self._centre + _STEP * (elite.mean(axis=0) - self._centre)

    def _adapt_covariance(self, elite: Array) -> None:
        shift = elite.mean(axis=0) - self._centre
        of_elite = np.atleast_2d(np.cov(elite.T)) + np.outer(shift, shift) / 2
        variances, axes = np.linalg.eigh((1 - _LEARNING_RATE) * self._root @ self._root.T + _LEARNING_RATE * of_elite)
        floor = _FIRST_FLOOR * (_LAST_FLOOR / _FIRST_FLOOR) ** min(1, self._finished / _COOLING_TRIALS)
        # The symmetric root, because eigenvectors of nearly equal variances hang on the last bit.
        self._root = axes * np.sqrt(variances.clip(floor**2, _WIDEST**2)) @ axes.T

    def _predictor(self) -> Callable[[Array], Array]:
        """From points to their predicted log distance."""
        points = np.array([example.point for example in self._recent])
        grew = np.array([example.outputs is not None for example in self._recent])
        of_grown = np.array([example.outputs for example in self._recent if example.outputs is not None])
        distances = np.array([example.distance for example in self._recent])
        distances = np.minimum(distances, np.quantile(distances[grew], _CAPPED_QUANTILE)) + _SOFTENING

        centre = self._centre
        spread = points.std(axis=0) + 1e-9
        surrogate = Surrogate((points - centre) / spread)
        usual = of_grown.mean(axis=0)
        outputs = np.zeros((len(points), len(usual)))
        outputs[grew] = of_grown - usual
        ridges = _RIDGE * (distances / np.median(distances)).clip(*_RIDGE_FACTORS)
        to_outputs, fitted = surrogate.fit(outputs, ridges)
        unexplained = np.log(distances) - self._log_distance(usual + fitted)  # Failures, above all.
        to_unexplained, _ = surrogate.fit(unexplained - unexplained.mean(), _UNEXPLAINED_RIDGE)

        def predict(candidates: Array) -> Array:
            similarity = surrogate.similarity((candidates - centre) / spread)
            return self._log_distance(usual + similarity @ to_outputs) + similarity @ to_unexplained

        return predict

    def _log_distance(self, outputs: Array) -> Array:
        """The distance of runs with these mean residuals and spreads, from its second moments."""
        objective = self._objective
        outputs = _SQUASH * np.sinh(outputs / _SQUASH)
        count = len(objective.noise)
        bias = outputs[:, :count] ** 2 @ objective.within_family
        spread = outputs[:, count:].clip(0)
        of_targets = (objective.z(objective.targets) ** 2).mean(axis=0) @ objective.within_family
        scores = np.sqrt(bias + spread**2 / 2 + of_targets) - spread / 2
        return np.log(scores @ objective.family_weights + np.abs(objective.excess_spread(spread)) + _SOFTENING)
