"""The synthetic likelihood says how probable the targets' summaries are, given a regression of them.

The summaries are the mean over all replicates, and their spread. They differ from the regression's prediction by the
runs' own noise, which falls with the number of replicates, and by the regression's error, which does not. Both are
measured on the draws most like the targets. What that leaves out is made up for by a temperature, which is fitted to
held-out simulations.
"""

import numpy as np
from scipy.linalg import solve_triangular
from scipy.optimize import minimize_scalar
from scipy.spatial.distance import cdist
from scipy.special import log_softmax

from brwfit.assays.objective import Objective
from brwfit.common.arrays import Array
from brwfit.search.response.base import squashed
from brwfit.search.response.covariance import shrinkage_of, shrunk_covariance
from brwfit.search.response.reduced_rank import RUNS_PER_DRAW, Draws, ReducedRank, summaries_of

_NEAR_SHARE, _FEWEST_NEAR = 0.4, 150  # The share of the draws that give the covariances, and their least number.
_LEAST_ERROR_SHARE = 0.15  # This share of a summary's unexplained variance always counts as the regression's error.
# The likelihood is Gaussian up to the usual miss, and has the tail of Student's t beyond it. So a target that the model
# misses in every way widens the intervals in proportion.
_DEGREES_OF_FREEDOM = 10
_LEAST_CHANCE_TO_GROW = 0.02
_HIGHEST_TEMPERATURE = 1000.0


class SyntheticLikelihood:
    """This is the likelihood of points of the unit cube, for targets that count as so many `replicates`."""

    def __init__(self, objective: Objective, response: ReducedRank, replicates: int) -> None:
        self._objective, self._response, self._replicates = objective, response, replicates
        has_spread = replicates > 1 and objective.scores_spread
        self._used = np.append(objective.used, np.full(len(objective.families), has_spread))
        observed = summaries_of(objective, objective.targets)[self._used]

        # The near draws are chosen by their predictions: to choose draws by their outcomes would choose small errors.
        predicted = (response.summaries - response.errors)[:, self._used]
        gaps = ((predicted - observed) ** 2).sum(axis=1)
        near = np.argsort(gaps, kind="stable")[: max(_FEWEST_NEAR, int(_NEAR_SHARE * len(gaps)))]
        errors = response.errors[near][:, self._used]
        first, second = squashed(objective.z(response.draws.runs[near]))[:, :, objective.used].swapaxes(0, 1)
        of_pairs, of_one_run = shrunk_covariance(errors), shrunk_covariance(first - second) / 2
        self._whitening = _whitening(_for_replicates(of_pairs, of_one_run, replicates))
        self._squared_distances_of_draws = _left_out_squares(errors, _whitening(of_pairs))
        self._observed = observed @ self._whitening

    def log(self, points: Array, temperature: float) -> Array:
        """Return the tempered log likelihood, up to a constant, at `points` of shape (points, parameters)."""
        return self._log_chance_to_grow(points) - self._misfit(self._squared_distances(points)) / temperature

    def temperature(self, held_out: Draws, rivals: Array) -> float:
        """Return the temperature at which the likelihood best tells which point grew each held-out set of colonies.

        This is temperature scaling (Guo et al. 2017) with the contrastive loss of Durkan et al. (2020). Each true point
        competes with `rivals` from the proposal that it came from, so it does not matter what that proposal was.
        """
        runs = held_out.runs[:, : self._replicates].astype(float)
        observed = summaries_of(self._objective, runs)[:, self._used] @ self._whitening
        at_truth = ((self._whitened(held_out.points) - observed) ** 2).sum(axis=1)
        misfits = self._misfit(np.column_stack([at_truth, cdist(observed, self._whitened(rivals), "sqeuclidean")]))
        of_rivals = np.tile(self._log_chance_to_grow(rivals), (len(runs), 1))
        grows = np.column_stack([self._log_chance_to_grow(held_out.points), of_rivals])

        def loss(log_temperature: float) -> float:
            return -log_softmax(grows - misfits / np.exp(log_temperature), axis=1)[:, 0].mean()

        return float(np.exp(minimize_scalar(loss, bounds=(0, np.log(_HIGHEST_TEMPERATURE))).x))

    def outlier_rank(self, points: Array) -> float:
        """Return the share of the near draws that the regression predicts better than the targets at these points."""
        return float((self._squared_distances_of_draws < np.median(self._squared_distances(points))).mean())

    def _misfit(self, squares: Array) -> Array:
        """Return the negative log likelihood of these squared distances."""
        usual = np.median(self._squared_distances_of_draws)
        excess = np.maximum(squares - usual, 0)
        scale = _DEGREES_OF_FREEDOM + usual
        return (squares - excess + scale * np.log1p(excess / scale)) / 2

    def _log_chance_to_grow(self, points: Array) -> Array:
        return np.log(np.maximum(1 - self._response.failure(points), _LEAST_CHANCE_TO_GROW))

    def _whitened(self, points: Array) -> Array:
        return self._response.predict(points)[:, self._used] @ self._whitening

    def _squared_distances(self, points: Array) -> Array:
        return ((self._whitened(points) - self._observed) ** 2).sum(axis=1)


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
