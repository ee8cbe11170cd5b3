"""A screen's conditions borrow their error from one another, which lets a few colonies of each be enough.

This is the moderated t of Smyth (2004), with the conditions in the place of his genes: each number has a prior for its
variance, which is fitted to the variances of all the conditions. Where those agree, the prior is firm and the test is
that of one pooled variance. Where a number is skewed or has outliers, they disagree, and the test tends to Welch's.

A condition that varies more than the others in most numbers, as through one bad plate, has a factor on its prior. So
it neither passes for a hit, nor blunts the tests of the rest. A condition's tests are joined by Simes's (1986) method,
which keeps its level when the numbers are correlated.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import chdtri, gammaln, stdtr

from brwfit.common.arrays import Array
from brwfit.inference.contrast.linear_model import LinearFit
from brwfit.inference.contrast.statistics import FEWEST_REPLICATES

FEWEST_DEGREES_OF_FREEDOM = 3
_PRIOR_DEGREES = np.geomspace(1, 1024, 16)  # The likeliest is taken. The last is as good as endless.
_SCALE_STEPS = 8  # Of the reweighted mean that gives the prior's likeliest scale.
_LEAST_DEGREES = 0.5  # With fewer degrees of freedom, a condition's variance says nothing of the prior.
_TINY = 1e-12  # The floor of a variance that has no other.


@dataclass(frozen=True)
class Moderated:
    """This holds the moderated comparisons with the reference, in arrays of shape (conditions, numbers).

    Attributes
    ----------
    fit : LinearFit
    errors, degrees_of_freedom : ndarray
        Those of the fit's differences. They are NaN where there are too few colonies for a test.
    deviations, prior_degrees : ndarray of shape (numbers,)
        The pooled standard deviation between replicates, or NaN without any; and how firmly the conditions share it.
    inflation : ndarray of shape (conditions,)
        Each condition's variance over the usual one, in most numbers. It is at least 1.
    """

    fit: LinearFit
    errors: Array
    degrees_of_freedom: Array
    deviations: Array
    prior_degrees: Array
    inflation: Array

    @cached_property
    def p_values(self) -> Array:
        return 2 * stdtr(self.degrees_of_freedom, -np.abs(self.fit.differences / self.errors))


def moderate(fit: LinearFit, floor: Array) -> Moderated:
    """Moderate the fit's variances. `floor` is the least standard deviation that each number is given."""
    least = np.maximum(floor**2, _TINY)
    own_degrees = np.where(fit.degrees_of_freedom < _LEAST_DEGREES, 0, fit.degrees_of_freedom)
    own = np.where(own_degrees > 0, fit.squares / np.maximum(own_degrees, _LEAST_DEGREES), 0)
    inflation = _inflation(own, own_degrees, least)[:, None]
    prior_degrees, prior = fit_prior(own / inflation, own_degrees)
    degrees = prior_degrees + own_degrees
    variances = np.maximum((prior_degrees * prior * inflation + own_degrees * own) / degrees, least)

    parts = fit.loads * variances
    total, all_degrees = parts.sum(axis=1), own_degrees.sum(axis=0)
    is_tested = np.minimum(fit.counts, fit.counts[0]) >= FEWEST_REPLICATES
    is_tested &= (total > 0) & (all_degrees.round(6) >= FEWEST_DEGREES_OF_FREEDOM)
    total = np.where(is_tested, total, np.nan)
    satterthwaite = total**2 / (parts**2 / degrees).sum(axis=1)
    pooled = (own_degrees * own / inflation).sum(axis=0) / np.where(all_degrees > 0, all_degrees, np.nan)
    deviations = np.sqrt(np.maximum(pooled, least))
    return Moderated(
        fit, np.sqrt(total), np.minimum(satterthwaite, all_degrees), deviations, prior_degrees, inflation[:, 0]
    )


def fit_prior(variances: Array, degrees: Array) -> tuple[Array, Array]:
    """Fit a scaled F distribution to each column's variances, by maximum likelihood.

    Returns
    -------
    prior_degrees, prior_variances : ndarray of shape (numbers,)
    """
    prior_degrees = _PRIOR_DEGREES[:, None, None]
    squares = degrees * variances
    weights = np.ones((len(_PRIOR_DEGREES), *variances.shape))
    for _ in range(_SCALE_STEPS):
        scales = (weights * squares).sum(axis=1) / np.maximum((weights * degrees).sum(axis=1), _TINY)
        prior_squares = prior_degrees * np.maximum(scales, _TINY)[:, None]
        weights = (prior_degrees + degrees) / (prior_degrees + squares * prior_degrees / prior_squares)
    log_likelihoods = gammaln((prior_degrees + degrees) / 2) - gammaln(prior_degrees / 2)
    log_likelihoods -= degrees / 2 * np.log(prior_squares)
    log_likelihoods -= (prior_degrees + degrees) / 2 * np.log1p(squares / prior_squares)
    best = log_likelihoods.sum(axis=1).argmax(axis=0)
    return _PRIOR_DEGREES[best], scales[best, np.arange(len(best))]


def simes_p(p_values: Array, weights: Array) -> float | None:
    """Join p-values by Simes's method, with the weights of Benjamini and Hochberg (1997). NaN is left out.

    Examples
    --------
    >>> simes_p(np.array([0.01, 0.01, 0.5, 0.9, np.nan]), np.ones(5))
    0.02
    """
    is_used = np.isfinite(p_values) & (weights > 0)
    if not is_used.any():
        return None
    order = np.argsort(p_values[is_used])
    shares = np.cumsum(weights[is_used][order]) / weights[is_used].sum()
    return float((p_values[is_used][order] / shares).min())


def _inflation(variances: Array, degrees: Array, least: Array) -> Array:
    """Return the median over the numbers of each condition's variance over the median condition's, or 1 if less."""
    medians_of_chance = chdtri(np.maximum(degrees, _LEAST_DEGREES), 0.5) / np.maximum(degrees, _LEAST_DEGREES)
    scaled = np.ma.masked_array(variances / medians_of_chance, degrees == 0)
    usual = np.ma.median(scaled, axis=0)
    ratios = np.ma.median(scaled / np.ma.masked_less(usual, least), axis=1)
    return np.maximum(np.ma.filled(ratios / np.ma.median(ratios), 1), 1)
