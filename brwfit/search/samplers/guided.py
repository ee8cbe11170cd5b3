"""The guided sampler learns from every observable of a trial, and not from its distance alone.

It is an evolution strategy with a surrogate. Trials are drawn from a Gaussian on the unit cube. After each batch,
a regression of the observables' residuals on the recent trials predicts the distance of many more draws, and the
Gaussian moves toward the best of those. A trial thus yields some sixty numbers about where to go, where CMA-ES or
TPE get one. With an emulator, the regression learns only where that is wrong, and so needs far fewer trials.
"""

from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from brwfit.common.arrays import Array
from brwfit.search.descent import linearise
from brwfit.search.evaluate import succeeded
from brwfit.search.response.base import SQUASH, baseline, squashed
from brwfit.search.response.emulator import EmulatorResponse
from brwfit.search.response.kernel_ridge import KernelRidge
from brwfit.search.samplers.centred import CentredSampler, reflected
from brwfit.search.trials import Trial

_MEMORY = 352  # Trials in the regression. A bound keeps the cost of a trial from growing with the study.
_FEWEST_TRIALS = 48  # The trials that are drawn round the start, before the first move.
_FEWEST_GROWN = 3  # Trials with colonies, without which there is nothing to regress.
_TRIALS_PER_MOVE, _MOST_MOVES = 64, 4  # A large batch earns several moves.
_CANDIDATES, _ELITE = 320, 48  # Draws that the surrogate ranks, and the best of them that set the move.
_REFINEMENTS = 3
_STEP = 0.9  # Share of the way to the elite's mean that the centre goes.
_LEARNING_RATE = 0.25  # The weight of the elite's covariance in each update of the Gaussian's.
_FIRST_SPREAD, _WIDEST = 0.2, 0.25  # Standard deviations, in sides of the cube.
# The spread has a floor, or the regression would see only noise. It falls over the first trials.
_FIRST_FLOOR, _LAST_FLOOR, _COOLING_TRIALS = 0.12, 0.035, 1000
_RIDGE = 0.3  # The ridge penalty of a trial of median distance.
_RIDGE_FACTORS = (0.5, 4)  # Worse trials are noisier, and get a larger penalty, within these factors.
_UNEXPLAINED_RIDGE = 5.0  # This penalty is large, since what the residuals do not explain is mostly noise.
_CAPPED_QUANTILE = 0.95  # Distances above it are cut to it.
_SOFTENING = 0.3  # Added before a logarithm, since a lucky trial can score nearly 0.
# With an emulator, each direction gets the spread that moves the observables by a given number of noise units, up to
# a widest one. Both fall over the first trials.
_FIRST_EFFECT, _LAST_EFFECT = 0.3, 0.14
_FIRST_REACH, _LAST_REACH = 0.13, 0.05
_AIDED_COOLING_TRIALS = 500


@dataclass(frozen=True)
class _Example:
    """This is a trial as the regression sees it. `outputs` is None where fewer than two of its runs grew."""

    point: Array
    outputs: Array | None
    distance: float


class GuidedSampler(CentredSampler):
    first_spread = _FIRST_SPREAD

    def __init__(self, *arguments: Any, emulator_response: EmulatorResponse | None = None) -> None:
        self._emulator_response = emulator_response
        self._recent: deque[_Example] = deque(maxlen=_MEMORY)
        super().__init__(*arguments)
        if emulator_response:
            self._root = self._root_by_sensitivity(emulator_response)

    def _remember(self, batch: Sequence[Trial]) -> None:
        self._recent.extend(self._example(trial) for trial in batch)

    def _learn(self) -> None:
        if self._drawn >= _FEWEST_TRIALS:
            for _ in range(self._moves):
                self._move()

    @property
    def _moves(self) -> int:
        """The number of moves that a finished batch earns.

        A batch that is still in flight was drawn without its lesson, so a further move makes up that ground. Without
        an emulator, the regression is not good enough to be followed so far.
        """
        in_flight = (self._drawn - self._finished) // self._batch if self._emulator_response else 0
        return min(max(self._batch // _TRIALS_PER_MOVE, 1) + in_flight, _MOST_MOVES)

    def _example(self, trial: Trial) -> _Example:
        """Summarise a trial by its mean residuals, and each family's spread between its runs."""
        assert trial.point is not None
        runs = succeeded(trial.runs)
        if len(runs) < 2:
            return _Example(trial.point, None, trial.distance)
        outputs = np.append(self._objective.z(runs).mean(axis=0), self._objective.spread(runs))
        return _Example(trial.point, squashed(outputs), trial.distance)

    def _move(self) -> None:
        if sum(example.outputs is not None for example in self._recent) < _FEWEST_GROWN:
            self._centre = self._rng.random(len(self._centre))  # Nothing grows here: look elsewhere.
            return
        predict = self._predictor()

        def best_of(candidates: Array) -> Array:
            return candidates[np.argsort(predict(candidates), kind="stable")[:_ELITE]]

        elite = best_of(self._draw(_CANDIDATES))
        if self._emulator_response:
            self._root = self._root_by_sensitivity(self._emulator_response)
        else:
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
        covariance = (1 - _LEARNING_RATE) * self._root @ self._root.T + _LEARNING_RATE * of_elite
        variances, axes = np.linalg.eigh(covariance)
        floor = self._annealed(_FIRST_FLOOR, _LAST_FLOOR, _COOLING_TRIALS)
        # The symmetric root, because eigenvectors of nearly equal variances hang on the last bit.
        self._root = axes * np.sqrt(variances.clip(floor**2, _WIDEST**2)) @ axes.T

    def _root_by_sensitivity(self, emulator_response: EmulatorResponse) -> Array:
        effect = self._annealed(_FIRST_EFFECT, _LAST_EFFECT, _AIDED_COOLING_TRIALS)
        reach = self._annealed(_FIRST_REACH, _LAST_REACH, _AIDED_COOLING_TRIALS)
        _, jacobian = linearise(emulator_response.weighted_residuals, self._centre)
        curvatures, axes = np.linalg.eigh(jacobian.T @ jacobian)
        return axes / np.sqrt(curvatures / effect**2 + 1 / reach**2) @ axes.T

    def _annealed(self, first: float, last: float, trials: int) -> float:
        """Return a value that falls geometrically from `first` to `last` over so many trials."""
        return first * (last / first) ** min(1, self._finished / trials)

    def _predictor(self) -> Callable[[Array], Array]:
        """Fit the surrogate, and return a function from points to their predicted log distance."""
        points = np.array([example.point for example in self._recent])
        grew = np.array([example.outputs is not None for example in self._recent])
        of_grown = np.array([example.outputs for example in self._recent if example.outputs is not None])
        distances = np.array([example.distance for example in self._recent])
        distances = np.minimum(distances, np.quantile(distances[grew], _CAPPED_QUANTILE)) + _SOFTENING

        centre = self._centre
        spread = points.std(axis=0) + 1e-9
        surrogate = KernelRidge((points - centre) / spread)
        expected = self._expected(points)
        of_grown = of_grown - expected[grew]
        usual = of_grown.mean(axis=0)
        outputs = np.zeros((len(points), len(usual)))
        outputs[grew] = of_grown - usual
        ridges = _RIDGE * (distances / np.median(distances)).clip(*_RIDGE_FACTORS)
        to_outputs, fitted = surrogate.fit(outputs, ridges)
        unexplained = np.log(distances) - self._log_distance(usual + fitted + expected)  # Failures, above all.
        if self._emulator_response:  # Of grown trials it is then mostly luck, which favours too little spread.
            unexplained[grew] = 0
        to_unexplained, _ = surrogate.fit(unexplained - unexplained.mean(), _UNEXPLAINED_RIDGE)

        def predict(candidates: Array) -> Array:
            similarity = surrogate.similarity((candidates - centre) / spread)
            predicted = usual + similarity @ to_outputs + self._expected(candidates)
            return self._log_distance(predicted) + similarity @ to_unexplained

        return predict

    def _expected(self, points: Array) -> Array:
        return baseline(self._emulator_response, points, len(self._objective.noise) + len(self._objective.families))

    def _log_distance(self, outputs: Array) -> Array:
        """Approximate the log distance of runs with these mean residuals and spreads, from its second moments."""
        objective = self._objective
        outputs = SQUASH * np.sinh(outputs / SQUASH)
        count = len(objective.noise)
        bias = outputs[:, :count] ** 2 @ objective.within_family
        spread = outputs[:, count:].clip(0)
        of_targets = (objective.z(objective.targets) ** 2).mean(axis=0) @ objective.within_family
        scores = np.sqrt(bias + spread**2 / 2 + of_targets) - spread / 2
        return np.log(scores @ objective.family_weights + np.abs(objective.excess_spread(spread)) + _SOFTENING)
