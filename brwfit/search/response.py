"""How a model's colonies depend on its parameters, learned from pairs of runs and from an emulator if there is one."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from brwfit.common.arrays import Array
from brwfit.observables.distance import Objective
from brwfit.search.emulator import Expectation
from brwfit.search.surrogate import Surrogate, squashed
from brwfit.search.trials import Trial

RUNS_PER_DRAW = 2  # The fewest that tell the runs' own noise from the regression's error.
_RIDGES = (0.08, 0.5, 3.0, 20.0)  # Each summary takes the one that predicts it best.
_FAILURE_RIDGE, _MOST_FOR_FAILURE = 1.0, 600


@dataclass(frozen=True)
class Draws:
    """Points of the unit cube, of shape (draws, parameters), and their runs, of shape (draws, 2, numbers)."""

    points: Array
    runs: Array

    @classmethod
    def of(cls, trials: Iterable[Trial], parameters: int, numbers: int) -> "Draws":
        usable = [trial for trial in trials if trial.point is not None and not trial.is_rough]
        points = np.array([trial.point for trial in usable]).reshape(len(usable), parameters)
        runs = np.array([trial.runs[:RUNS_PER_DRAW] for trial in usable]).reshape(-1, RUNS_PER_DRAW, numbers)
        return cls(points, runs)

    def __len__(self) -> int:
        return len(self.points)

    def __add__(self, later: "Draws") -> "Draws":
        return Draws(np.concatenate([self.points, later.points]), np.concatenate([self.runs, later.runs]))

    def __getitem__(self, rows: slice | Array) -> "Draws":
        return Draws(self.points[rows], self.runs[rows])

    @property
    def failed(self) -> Array:
        """Of shape (draws, 2)."""
        return np.isnan(self.runs[:, :, 0])

    @property
    def grown(self) -> "Draws":
        return self[np.flatnonzero(~self.failed.any(axis=1))]


def summaries_of(objective: Objective, runs: Array) -> Array:
    """The mean squashed residual of each number, then each family's mean distance between two runs.

    `runs` has shape (..., runs, numbers). The expectation of both is the same for any number of runs.
    """
    residuals, count = squashed(objective.z(runs)), runs.shape[-2]
    pairs = np.sqrt((residuals[..., None, :] - residuals[..., None, :, :]) ** 2 @ objective.within_family)
    spreads = pairs.sum(axis=(-2, -3)) / max(count * (count - 1), 1)
    return np.concatenate([residuals.mean(axis=-2), spreads], axis=-1)


class Response:
    """A regression of `summaries_of` on the parameters, from the latest `most` draws that grew.

    Attributes
    ----------
    draws : Draws
        Those that it learned from.
    summaries, errors : ndarray of shape (draws, summaries)
        Theirs, and what is left of each when it is predicted from the others.
    """

    def __init__(self, objective: Objective, draws: Draws, expectation: Expectation | None, most: int) -> None:
        self._all = draws
        self._expectation = expectation
        self.draws = draws.grown[-most:]
        self.summaries = summaries_of(objective, self.draws.runs.astype(float))
        self._centre, self._spread = self.draws.points.mean(axis=0), self.draws.points.std(axis=0) + 1e-3
        self._surrogate = Surrogate(self._standard(self.draws.points))

        unexpected = self.summaries - self._expected(self.draws.points)
        self._offset = unexpected.mean(axis=0)
        fits = [self._surrogate.fit_leaving_one_out(unexpected - self._offset, ridge) for ridge in _RIDGES]
        coefficients, errors = np.stack(fits, axis=1)
        best, columns = np.abs(errors).mean(axis=1).argmin(axis=0), np.arange(errors.shape[2])
        self._coefficients = np.ascontiguousarray(coefficients[best, :, columns].T)
        self.errors = errors[best, :, columns].T.astype(float)

    def predict(self, points: Array) -> Array:
        """The expected summaries at each point."""
        learned = self._surrogate.similarity(self._standard(points)) @ self._coefficients
        return self._expected(points) + self._offset + learned

    def failure(self, points: Array) -> Array:
        """The chance that a run at each point overgrows or never starts."""
        if not self._all.failed.any():
            return np.zeros(len(points))
        surrogate, coefficients, usual = self._of_failure
        return (usual + surrogate.similarity(self._standard(points)) @ coefficients).clip(0, 1)

    @cached_property
    def _of_failure(self) -> tuple[Surrogate, Array, float]:
        some = self._all[:: -(-len(self._all) // _MOST_FOR_FAILURE)]
        shares, surrogate = some.failed.mean(axis=1), Surrogate(self._standard(some.points))
        return surrogate, surrogate.fit(shares - shares.mean(), _FAILURE_RIDGE)[0], shares.mean()

    def _standard(self, points: Array) -> Array:
        return (points - self._centre) / self._spread

    def _expected(self, points: Array) -> Array:
        if self._expectation:
            return self._expectation.summaries(points)
        return np.zeros((len(points), self.summaries.shape[1]))
