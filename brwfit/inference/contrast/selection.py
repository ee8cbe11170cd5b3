"""Bayesian model selection finds the few parameters that explain the difference between two groups of colonies.

The difference of the groups' means is compared with the simulated effect of each parameter, so whatever the model
misses of both groups cancels. The likelihood is Gaussian. Its covariance has three parts: the colonies' sampling
noise, an error in proportion to each number's own difference, and an error in the size of the effect as a whole.
The last two stand for the fit's being only one of many that suit the reference. A set of parameters is scored by its
evidence: the likelihood averaged over their values, times a prior that favours few.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np
from scipy.linalg import solve_triangular
from scipy.special import logsumexp, ndtri

from brwfit.common.arrays import Array
from brwfit.inference.contrast.scans import RUNS_PER_MOVE
from brwfit.observables.sets import ObservableSet
from brwfit.search.response.scan import Scan

MOST_CHANGES = 3
# An explanation with this share of the best one's evidence fits about as well. It is low because the evidence
# itself is simulated, and is uncertain by a factor of ten or so.
LEAST_SUPPORT = 0.01
_GRID_POINTS = {1: 161, 2: 41, 3: 17}  # The points on each axis of the grid, by the number of parameters.
_BEAM_WIDTH = 3  # The best sets of one size, which are tried with one more parameter.
_ODDS_OF_ANOTHER = 0.05  # Prior odds of one more change, of whichever parameter.
_RUNS_WORTH = 10  # The runs' variances count for as much as this many replicates'.
_REPLICATES_SHARE = 0.3  # The replicates' weight in the correlations. The rest is the runs', which are many more.
_SHRINKAGE = 0.2  # The share by which the correlations are shrunk toward 0.
# Every number has at least this share of its typical noise, since one that is constant in the fit may not stay so.
_TYPICAL_SHARE = 0.1
_ERROR_OF_EACH, _ERROR_OF_SIZE = 0.2, 0.3  # Relative standard deviations of the last two parts of the covariance.
_SIMULATION_NOISE = 0.7 / RUNS_PER_MOVE  # The variance of an interpolated effect, in variances of one run.
_INTERVAL = (0.05, 0.5, 0.95)
# A move from another fit of the reference would be longer or shorter. These standard deviations, as shares of the
# move and of the range, gave the intervals their coverage on synthetic colonies.
_ERROR_OF_MOVE, _ERROR_OF_START = 0.2, 0.02


@dataclass(frozen=True)
class Difference:
    """This holds the second group's means less the first's, with their noise.

    Attributes
    ----------
    whitening : ndarray of shape (kept numbers, numbers)
        Takes a difference to independent units of noise.
    white : ndarray of shape (kept numbers,)
    standardising : ndarray of shape (numbers,)
        One over each number's sampling error, or 0 for one that is left out.
    """

    means: Array
    whitening: Array
    white: Array
    standardising: Array

    @classmethod
    def of(cls, first: Array, second: Array, runs: Array, observables: ObservableSet, used: Array) -> "Difference":
        """Estimate it from the rows of both groups and of the fit's `runs`. Only the `used` numbers count."""
        residuals = np.vstack([first - first.mean(axis=0), second - second.mean(axis=0)])[:, used]
        degrees_of_freedom = len(residuals) - 2
        least = np.diag(observables.floor[used] ** 2 + (_TYPICAL_SHARE * observables.typical[used]) ** 2)
        of_replicates = residuals.T @ residuals / degrees_of_freedom + least
        of_runs = np.atleast_2d(np.cov(runs[:, used].T)) + least
        variances = np.diag(degrees_of_freedom * of_replicates + _RUNS_WORTH * of_runs) / (
            degrees_of_freedom + _RUNS_WORTH
        )
        blend = _REPLICATES_SHARE * of_replicates + (1 - _REPLICATES_SHARE) * of_runs
        correlations = (1 - _SHRINKAGE) * blend / np.sqrt(np.outer(np.diag(blend), np.diag(blend)))
        np.fill_diagonal(correlations, 1)
        errors = np.sqrt(variances * (1 / len(first) + 1 / len(second) + _SIMULATION_NOISE))
        means = second.mean(axis=0) - first.mean(axis=0)
        covariance = correlations * np.outer(errors, errors) + np.diag((_ERROR_OF_EACH * means[used]) ** 2)
        whitening = solve_triangular(np.linalg.cholesky(covariance), np.eye(len(means))[used], lower=True)
        standardising = np.zeros(len(means))
        standardising[used] = 1 / errors
        return cls(means, whitening, whitening @ means, standardising)

    def log_likelihood(self, white_effects: Array) -> Array:
        """Return the log likelihood ratio of whitened effects, along the last axis, against no effect.

        The error in their common size is integrated out.
        """
        projections = white_effects @ self.white
        squares = (white_effects**2).sum(axis=-1)
        size_variance = _ERROR_OF_SIZE**2 * squares
        at_nominal_size = projections - squares / 2
        gain_from_rescaling = (_ERROR_OF_SIZE * (projections - squares)) ** 2 / (1 + size_variance) / 2
        log_occam_factor = -np.log1p(size_variance) / 2
        return at_nominal_size + gain_from_rescaling + log_occam_factor

    def explained(self, effect: Array) -> float:
        """Return the share of the squared difference, beyond what noise gives, that this effect removes."""
        noise = np.count_nonzero(self.standardising)
        before, after = (((self.standardising * gap) ** 2).sum() for gap in (self.means, self.means - effect))
        return float(np.clip((before - after) / max(before - noise, 1), 0, 1))


@dataclass(frozen=True)
class ChangeSet:
    """This is a set of parameters that may have changed.

    Attributes
    ----------
    log_evidence : float
        Over that of no change, with the prior.
    best : dict of float
        The likeliest position of each parameter.
    quantiles : dict of (low, median, high)
        Of each one's position.
    effect : ndarray of shape (numbers,)
        At the best positions.
    """

    log_evidence: float
    best: dict[str, float]
    quantiles: dict[str, tuple[float, float, float]]
    effect: Array


@dataclass(frozen=True)
class Selection:
    """This scores sets of parameters against one difference. Their effects are taken to add, until `refined`."""

    difference: Difference
    scans: Mapping[str, Scan]

    def candidates(self) -> list[ChangeSet]:
        """Score every single parameter, and by beam search larger sets while they do better. The best is first."""
        found = latest = ranked([self._scored([name]) for name in self.scans])
        for _ in range(1, MOST_CHANGES):
            sets = {
                tuple(sorted([*change_set.best, name]))
                for change_set in latest[:_BEAM_WIDTH]
                for name in self.scans
                if name not in change_set.best
            }
            latest = ranked([self._scored(names) for names in sorted(sets)])
            found = ranked(found + latest)
            if not latest or found[0] is not latest[0]:
                break
        return found

    def refined(self, change_set: ChangeSet, simulated: Array) -> ChangeSet:
        """Score a set again, given the effect that was `simulated` at its best positions."""
        return self._scored(list(change_set.best), (change_set.effect, simulated))

    def strongest_first(self, change_set: ChangeSet) -> ChangeSet:
        """Return the set with its parameters ordered by the sizes of their own effects."""

        def strength(name: str) -> float:
            (effect,) = self.scans[name].predict(np.array([change_set.best[name]]))
            return float(np.linalg.norm(self.difference.whitening @ effect))

        return replace(change_set, best=dict(sorted(change_set.best.items(), key=lambda item: -strength(item[0]))))

    def interval(self, change_set: ChangeSet, name: str) -> tuple[float, float]:
        """Return the 90% interval of a parameter's position, with the error of the fit from which it moves.

        It may pass the range's ends.
        """
        low, middle, high = change_set.quantiles[name]
        error = math.hypot(_ERROR_OF_MOVE * (middle - self.scans[name].start), _ERROR_OF_START)
        margin = float(ndtri(_INTERVAL[-1])) * error
        return middle - math.hypot(middle - low, margin), middle + math.hypot(high - middle, margin)

    def _scored(self, names: Sequence[str], anchor: tuple[Array, Array] | None = None) -> ChangeSet:
        """Integrate the likelihood over a grid of these parameters' positions.

        `anchor` has an effect as it was predicted and as it was simulated. Smaller effects get part of that error.
        """
        scans = [self.scans[name] for name in names]
        grids = [np.linspace(scan.positions[0], scan.positions[-1], _GRID_POINTS[len(names)]) for scan in scans]
        curves = [scan.predict(grid) for scan, grid in zip(scans, grids, strict=True)]
        whitening = self.difference.whitening
        white = reduce(lambda total, curve: total[..., None, :] + curve, [curve @ whitening.T for curve in curves])
        error, shares = np.zeros(whitening.shape[1]), np.zeros(white.shape[:-1])
        if anchor and (predicted := whitening @ anchor[0]).any():
            error = anchor[1] - anchor[0]
            shares = (white @ predicted / (predicted @ predicted)).clip(0, 1)
            white = white + shares[..., None] * (whitening @ error)
        logs = self.difference.log_likelihood(white)
        top = np.unravel_index(logs.argmax(), logs.shape)
        weights = np.exp(logs - logs.max())
        quantiles = {}
        for axis, (name, grid) in enumerate(zip(names, grids, strict=True)):
            marginal = np.moveaxis(weights, axis, 0).reshape(len(grid), -1).sum(axis=1)
            low, middle, high = np.quantile(grid, _INTERVAL, weights=marginal, method="inverted_cdf").tolist()
            quantiles[name] = (low, middle, high)
        log_prior = (len(names) - 1) * math.log(_ODDS_OF_ANOTHER) - math.log(math.comb(len(self.scans), len(names)))
        return ChangeSet(
            log_evidence=float(logsumexp(logs)) - math.log(logs.size) + log_prior,
            best={name: float(grid[index]) for name, grid, index in zip(names, grids, top, strict=True)},
            quantiles=quantiles,
            effect=sum(curve[index] for curve, index in zip(curves, top, strict=True)) + shares[top] * error,
        )


def ranked(candidates: Sequence[ChangeSet]) -> list[ChangeSet]:
    return sorted(candidates, key=lambda change_set: -change_set.log_evidence)


def rivals(candidates: Sequence[ChangeSet], least_support: float = LEAST_SUPPORT) -> list[ChangeSet]:
    """Return the best set and those near it that beat no change, but none that only adds to a better one."""
    kept: list[ChangeSet] = []
    for change_set in ranked(candidates):
        is_near = not kept or change_set.log_evidence - kept[0].log_evidence >= math.log(least_support)
        extends_a_better_one = any(set(better.best) <= set(change_set.best) for better in kept)
        if change_set.log_evidence > 0 and is_near and not extends_a_better_one:
            kept.append(change_set)
    return kept
