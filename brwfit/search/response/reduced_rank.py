"""A reduced-rank regression learns how colonies depend on the parameters, from pairs of runs and any emulator."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import eigh

from brwfit.assays.objective import Objective
from brwfit.common.arrays import Array
from brwfit.search.response.base import ResponseModel, baseline, squashed
from brwfit.search.response.covariance import shrunk_covariance
from brwfit.search.response.kernel_ridge import KernelRidge
from brwfit.search.trials import Trial

RUNS_PER_DRAW = 2  # The fewest that tell the runs' own noise from the regression's error.
_RIDGES = (20.0, 3.0, 0.5, 0.08)  # Each component takes the one that predicts it best, or stays constant.
_LEAST_GAIN = 8  # To get a looser ridge, a component must lose a share of its error of this over the number of draws.
_LEAST_RELEVANCE = 0.25  # The relevance of a parameter that shows no trend, as a share of the usual.
_FAILURE_RIDGE, _MOST_FOR_FAILURE = 1.0, 600


@dataclass(frozen=True)
class Draws:
    """This holds points of the unit cube, of shape (draws, parameters), and runs, of shape (draws, 2, numbers)."""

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
        """Return which runs failed, as an array of shape (draws, 2)."""
        return np.isnan(self.runs[:, :, 0])

    @property
    def grown(self) -> "Draws":
        """Return the draws of which no run failed."""
        return self[np.flatnonzero(~self.failed.any(axis=1))]


def summaries_of(objective: Objective, runs: Array) -> Array:
    """Return the mean squashed residual of each number, then each family's mean distance between two runs.

    `runs` has shape (..., runs, numbers). The expectation of both is the same for any number of runs.
    """
    residuals, count = squashed(objective.z(runs)), runs.shape[-2]
    pairs = np.sqrt((residuals[..., None, :] - residuals[..., None, :, :]) ** 2 @ objective.within_family)
    spreads = pairs.sum(axis=(-2, -3)) / max(count * (count - 1), 1)
    return np.concatenate([residuals.mean(axis=-2), spreads], axis=-1)


class ReducedRank(ResponseModel):
    """This regresses `summaries_of` on the parameters, from the latest `most` draws that grew.

    A regression of noise has chance bumps, which a likelihood would take for information. So it is of reduced rank:
    only combinations of the summaries that follow the parameters are fitted, and mostly on the parameters that act.
    `inputs` may put the points in coordinates in which the summaries are smoother.

    Attributes
    ----------
    draws : Draws
        Those that it learned from.
    summaries, errors : ndarray of shape (draws, summaries)
        Theirs, and what is left of each when it is predicted from the others.
    """

    def __init__(
        self,
        objective: Objective,
        draws: Draws,
        prior_mean: ResponseModel | None,
        most: int,
        inputs: Callable[[Array], Array] = np.asarray,
    ) -> None:
        self._inputs = inputs
        self._all = draws
        self._prior_mean = prior_mean
        self.draws = draws.grown[-most:]
        self.summaries = summaries_of(objective, self.draws.runs.astype(float))
        self._centre = inputs(self.draws.points).mean(axis=0)
        self._spread = inputs(self.draws.points).std(axis=0) + 1e-3
        self._spread /= _relevance(self._standard(self.draws.points), self.summaries)
        self._kernel = KernelRidge(self._standard(self.draws.points))

        unexpected = self.summaries - baseline(prior_mean, self.draws.points, self.summaries.shape[1])
        self._offset = unexpected.mean(axis=0)
        self._coefficients, self.errors = _of_reduced_rank(self._kernel, unexpected - self._offset)

    def predict(self, points: Array) -> Array:
        """Return the expected summaries at each point."""
        learned = self._kernel.similarity(self._standard(points)) @ self._coefficients
        return baseline(self._prior_mean, points, learned.shape[1]) + self._offset + learned

    def failure(self, points: Array) -> Array:
        """Return the chance that a run at each point overgrows or never starts."""
        if not self._all.failed.any():
            return np.zeros(len(points))
        kernel, coefficients, usual = self._of_failure
        return (usual + kernel.similarity(self._standard(points)) @ coefficients).clip(0, 1)

    @cached_property
    def _of_failure(self) -> tuple[KernelRidge, Array, float]:
        stride = math.ceil(len(self._all) / _MOST_FOR_FAILURE)
        some = self._all[::stride]
        shares = some.failed.mean(axis=1)
        kernel = KernelRidge(self._standard(some.points))
        coefficients, _ = kernel.fit(shares - shares.mean(), _FAILURE_RIDGE)
        return kernel, coefficients, shares.mean()

    def _standard(self, points: Array) -> Array:
        return (self._inputs(points) - self._centre) / self._spread


def _relevance(inputs: Array, outputs: Array) -> Array:
    """Return for each input the root of the size of its linear trend in the outputs. Their mean square is 1."""
    outputs = outputs - outputs.mean(axis=0)
    coefficients = np.linalg.solve(inputs.T @ inputs + np.eye(inputs.shape[1]), inputs.T @ outputs)
    precision = np.linalg.inv(shrunk_covariance(outputs - inputs @ coefficients))
    by_chance = outputs.shape[1] / len(outputs)
    trends = np.sqrt(np.maximum(((coefficients @ precision) * coefficients).sum(axis=1) - by_chance, 0))
    trends = np.maximum(trends, _LEAST_RELEVANCE**2 * trends.mean() + 1e-12)
    return np.sqrt(trends / trends.mean())


def _of_reduced_rank(kernel: KernelRidge, centred: Array) -> tuple[Array, Array]:
    """Return the coefficients, and the errors with each draw left out."""
    fits = [(np.zeros_like(centred), centred), *(kernel.fit_leaving_one_out(centred, ridge) for ridge in _RIDGES)]
    coefficients, errors = np.stack(fits, axis=1)
    of_errors = shrunk_covariance(errors[len(fits) // 2])
    explained = centred - errors[len(fits) // 2]
    _, to_components = eigh(explained.T @ explained, of_errors)
    from_components = to_components.T @ of_errors
    coefficients, errors = coefficients @ to_components, errors @ to_components
    handicaps = 1 + _LEAST_GAIN / len(centred) * np.arange(len(fits))
    mean_errors = np.abs(errors).mean(axis=1).T
    best = (mean_errors * handicaps).argmin(axis=1)
    columns = np.arange(centred.shape[1])
    chosen = coefficients[best, :, columns].T @ from_components
    return chosen.astype(np.float32), errors[best, :, columns].T @ from_components
