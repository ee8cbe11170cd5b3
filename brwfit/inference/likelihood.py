"""The synthetic likelihood of the targets: how probable their summaries are, given a regression of them.

The summaries are the mean over all replicates, and their spread. They differ from the regression's prediction by the
runs' own noise, which falls with the number of replicates, and by the regression's error, which does not. Both are
measured on the draws most like the targets. docs/results.md gives the sources.
"""

import numpy as np
from scipy.linalg import solve_triangular

from brwfit.common.arrays import Array
from brwfit.observables.distance import Objective
from brwfit.observables.least_squares import LeastSquares
from brwfit.search.response import RUNS_PER_DRAW, Response, summaries_of
from brwfit.search.surrogate import squashed

_NEAR_SHARE, _FEWEST_NEAR = 0.4, 150  # Of the draws: those that give the covariances.
_LEAST_ERROR_SHARE = 0.15  # Of a summary's unexplained variance, so much always counts as the regression's error.
_LEAST_SHRINKAGE = 0.02  # Of the correlations toward 0.
_LEAST_VARIANCE = 1e-3  # In squared noise units, for a summary that never varies.
# Of Student's t. With so few, a target that the model misses in every way widens the intervals in proportion.
_DEGREES_OF_FREEDOM = 10
_LEAST_CHANCE_TO_GROW = 0.02


class SyntheticLikelihood:
    def __init__(self, objective: Objective, response: Response) -> None:
        self._response = response
        self._count = count = len(objective.targets)
        has_spread = count > 1 and not isinstance(objective, LeastSquares)
        self._used = np.append(objective.used, np.full(len(objective.families), has_spread))
        self._observed = summaries_of(objective, objective.targets)[self._used]

        # By their predictions: to choose draws by their outcomes would choose small errors.
        predicted = (response.summaries - response.errors)[:, self._used]
        gaps = ((predicted - self._observed) ** 2).sum(axis=1)
        near = np.argsort(gaps, kind="stable")[: max(_FEWEST_NEAR, int(_NEAR_SHARE * len(gaps)))]
        self._errors = response.errors[near][:, self._used]
        first, second = squashed(objective.z(response.draws.runs[near]))[:, :, objective.used].swapaxes(0, 1)
        self._of_pairs = _covariance(self._errors)
        self._whitening = _whitening(_for_replicates(self._of_pairs, _covariance(first - second) / 2, count))

    def log(self, points: Array) -> Array:
        """Up to a constant."""
        exponent = (_DEGREES_OF_FREEDOM + len(self._observed)) / 2
        grows = np.maximum(1 - self._response.failure(points), _LEAST_CHANCE_TO_GROW)
        return np.log(grows) - exponent * np.log1p(self._squared_misses(points) / _DEGREES_OF_FREEDOM)

    def outlier_rank(self, points: Array) -> float:
        """The share of the near draws that the regression predicts better than it does the targets at these points."""
        of_draws = ((self._errors @ _whitening(self._of_pairs)) ** 2).sum(axis=1)
        return float((of_draws < np.median(self._squared_misses(points))).mean())

    def _squared_misses(self, points: Array) -> Array:
        misses = self._response.predict(points)[:, self._used] - self._observed
        return ((misses @ self._whitening) ** 2).sum(axis=1)


def _for_replicates(of_pairs: Array, of_one_run: Array, count: int) -> Array:
    """The covariance of the summaries of `count` colonies about the regression. Spreads follow the means."""
    means, unexplained = len(of_one_run), np.diag(of_pairs)
    error = _LEAST_ERROR_SHARE * unexplained
    error[:means] = np.maximum(error[:means], unexplained[:means] - np.diag(of_one_run) / RUNS_PER_DRAW)
    # A mean over pairs of `count` colonies has at most 2/count of one pair's variance.
    error[means:] += (unexplained - error)[means:] * RUNS_PER_DRAW / count
    scale = np.sqrt(error / unexplained)
    covariance = of_pairs * np.outer(scale, scale)
    covariance[:means, :means] += of_one_run / count
    return covariance


def _covariance(errors: Array) -> Array:
    """About 0. The fewer rows there are for each column, the more the correlations are shrunk."""
    rows, columns = errors.shape
    covariance = errors.T @ errors / rows
    shrinkage = max(columns / (columns + rows), _LEAST_SHRINKAGE)
    return (1 - shrinkage) * covariance + np.diag(shrinkage * np.diag(covariance) + _LEAST_VARIANCE)


def _whitening(covariance: Array) -> Array:
    return solve_triangular(np.linalg.cholesky(covariance), np.eye(len(covariance)), lower=True).T
