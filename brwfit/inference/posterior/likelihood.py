"""The synthetic likelihood says how probable the targets' summaries are, given a regression of them.

The summaries are the mean over all replicates, and their spread. They differ from the regression's prediction by the
runs' own noise, which falls with the number of replicates, and by the regression's error, which does not. Both are
measured on the draws most like the targets. docs/results.md gives the sources.
"""

import numpy as np
from scipy.linalg import solve_triangular

from brwfit.assays.objective import Objective
from brwfit.common.arrays import Array
from brwfit.search.descent import linearise
from brwfit.search.response.base import squashed
from brwfit.search.response.covariance import shrinkage_of, shrunk_covariance
from brwfit.search.response.reduced_rank import RUNS_PER_DRAW, ReducedRank, summaries_of

_NEAR_SHARE, _FEWEST_NEAR = 0.4, 150  # The share of the draws that give the covariances, and their least number.
_LEAST_ERROR_SHARE = 0.15  # This share of a summary's unexplained variance always counts as the regression's error.
# The likelihood is Gaussian up to the usual miss, and has the tail of Student's t beyond it. So a target that the model
# misses in every way widens the intervals in proportion.
_DEGREES_OF_FREEDOM = 10
_LEAST_CHANCE_TO_GROW = 0.02
# The regression's errors have heavy tails, and are larger at the truth than at the draws. So the temperature rises by
# this times their share of the unexplained variance. It was set on synthetic targets.
_TEMPERATURE_OF_ERRORS = 3.0
_CALIBRATING_DRAWS = 80  # The number of nearest draws from which the overdispersion is estimated.
_PRIOR_PRECISION = 12  # One over the variance of a uniform variable on a side of the unit cube.


class SyntheticLikelihood:
    """This is the likelihood of points of the unit cube. Its temperature multiplies the covariance."""

    def __init__(self, objective: Objective, response: ReducedRank, least_temperature: float = 1) -> None:
        self._response = response
        count = len(objective.targets)
        has_spread = count > 1 and objective.scores_spread
        self._used = np.append(objective.used, np.full(len(objective.families), has_spread))
        self._observed = summaries_of(objective, objective.targets)[self._used]

        # The near draws are chosen by their predictions: to choose draws by their outcomes would choose small errors.
        predicted = (response.summaries - response.errors)[:, self._used]
        gaps = ((predicted - self._observed) ** 2).sum(axis=1)
        near = np.argsort(gaps, kind="stable")[: max(_FEWEST_NEAR, int(_NEAR_SHARE * len(gaps)))]
        errors = response.errors[near][:, self._used]
        first, second = squashed(objective.z(response.draws.runs[near]))[:, :, objective.used].swapaxes(0, 1)
        of_pairs, of_one_run = shrunk_covariance(errors), shrunk_covariance(first - second) / 2
        self._whitening = _whitening(_for_replicates(of_pairs, of_one_run, count))
        whitening_of_pairs = _whitening(of_pairs)
        self._squared_distances_of_draws = _left_out_squares(errors, whitening_of_pairs)
        nearest = response.draws.points[near[:_CALIBRATING_DRAWS]]
        noise_share = np.mean(np.diag(of_one_run) / RUNS_PER_DRAW / np.diag(of_pairs)[: len(of_one_run)])
        overdispersion = max(self._overdispersion(nearest, errors, whitening_of_pairs), 1)
        error_share = max(1 - noise_share, 0)
        temperature = overdispersion * (1 + _TEMPERATURE_OF_ERRORS * error_share)
        self._temperature = max(temperature, least_temperature)

    def log(self, points: Array) -> Array:
        """Return the log likelihood, up to a constant, at `points` of shape (points, parameters)."""
        squares = self._squared_distances(points) / self._temperature
        usual = np.median(self._squared_distances_of_draws)
        excess = np.maximum(squares - usual, 0)
        scale = _DEGREES_OF_FREEDOM + usual
        softened = squares - excess + scale * np.log1p(excess / scale)
        grows = np.maximum(1 - self._response.failure(points), _LEAST_CHANCE_TO_GROW)
        return np.log(grows) - softened / 2

    def outlier_rank(self, points: Array) -> float:
        """Return the share of the near draws that the regression predicts better than the targets at these points."""
        return float((self._squared_distances_of_draws < np.median(self._squared_distances(points))).mean())

    def _overdispersion(self, points: Array, errors: Array, whitening: Array) -> float:
        """Return the square of how much further these draws' errors would pull an estimate than they should.

        It is over 1 where the runs' noise follows the parameters' effects more closely than one covariance can say.
        """
        found = nominal = 0.0
        for point, error in zip(points, errors, strict=False):
            _, jacobian = linearise(lambda rows: self._response.predict(rows)[:, self._used] @ whitening, point)
            information = jacobian.T @ jacobian
            score = error @ whitening @ jacobian
            covariance = np.linalg.inv(information + _PRIOR_PRECISION * np.eye(len(point)))
            found += score @ covariance @ score
            nominal += np.trace(covariance @ information)
        return found / nominal if nominal else 1.0

    def _squared_distances(self, points: Array) -> Array:
        residuals = self._response.predict(points)[:, self._used] - self._observed
        return ((residuals @ self._whitening) ** 2).sum(axis=1)


def _for_replicates(of_pairs: Array, of_one_run: Array, count: int) -> Array:
    """Return the covariance of the summaries of `count` colonies about the regression, with the means first."""
    means, unexplained = len(of_one_run), np.diag(of_pairs)
    error = _LEAST_ERROR_SHARE * unexplained
    error[:means] = np.maximum(error[:means], unexplained[:means] - np.diag(of_one_run) / RUNS_PER_DRAW)
    # A mean over pairs of `count` colonies has at most 2/count of one pair's variance.
    error[means:] += (unexplained - error)[means:] * RUNS_PER_DRAW / count
    scale = np.sqrt(error / unexplained)
    covariance = of_pairs * np.outer(scale, scale)
    covariance[:means, :means] += of_one_run / count
    return covariance


def _left_out_squares(errors: Array, whitening: Array) -> Array:
    """Return each row's squared Mahalanobis distance with that row left out of the covariance.

    The targets have no part in the covariance either.
    """
    squares = ((errors @ whitening) ** 2).sum(axis=1)
    return squares / (1 - (1 - shrinkage_of(errors)) * squares / len(errors))


def _whitening(covariance: Array) -> Array:
    return solve_triangular(np.linalg.cholesky(covariance), np.eye(len(covariance)), lower=True).T
