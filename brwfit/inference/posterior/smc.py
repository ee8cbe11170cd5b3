"""Sequential Monte Carlo with tempering, for a uniform prior on the unit cube.

Particles are handled as probits, where the prior is a standard normal. Each stage raises the likelihood's power,
resamples, and moves the particles by Metropolis steps that leave a Gaussian fitted to them unchanged.

The particles form groups that are resampled apart, as in Durham and Geweke (2014). The groups are as good as
independent runs, so their disagreement measures the sampler's error.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import ndtr, softmax

from brwfit.common.arrays import Array

GROUPS = 10
_SURVIVING_SHARE = 0.5  # Each stage keeps the effective sample size at this share of the particles.
_MOVES_PER_STAGE, _MOST_STAGES = 10, 60
_ACCEPTED_SHARE = 0.3  # The acceptance rate toward which the step's size is adapted.
_SHRINKAGE = 0.03  # The share by which the fitted Gaussian's variances are inflated, since its correlations are noisy.
_BISECTIONS = 25


class Particles:
    """The particles start as `count` draws from the prior, in a cube of `size` dimensions.

    `count` is a multiple of `GROUPS`. `log_likelihood` takes points of shape (count, size), and gives each a number.
    """

    def __init__(
        self, log_likelihood: Callable[[Array], Array], count: int, size: int, rng: np.random.Generator
    ) -> None:
        self._log_likelihood = log_likelihood
        self._rng = rng
        self._probits = rng.standard_normal((count, size))
        self._logs = log_likelihood(self.points)
        self._power = 0.0
        self._step = 0.5

    @property
    def points(self) -> Array:
        return ndtr(self._probits)

    def temper(self) -> None:
        """Make the particles follow the posterior, by raising the likelihood's power to 1."""
        for stage in range(1, _MOST_STAGES + 1):
            rest = 1 - self._power
            rise = rest if stage == _MOST_STAGES else self._largest_rise(rest)
            self._resample(rise * self._logs)
            self._power += rise
            self.move(_MOVES_PER_STAGE)
            if rise == rest:
                return

    def move(self, steps: int) -> None:
        """Move each particle by so many preconditioned Crank–Nicolson steps."""
        mean, covariance = self._probits.mean(axis=0), np.atleast_2d(np.cov(self._probits.T))
        root = np.linalg.cholesky(covariance + np.diag(_SHRINKAGE * np.diag(covariance) + 1e-10))
        standard = np.linalg.solve(root, (self._probits - mean).T).T

        def log_ratio(probits: Array, standard: Array, logs: Array) -> Array:
            """Return the logarithm of the target's density over the Gaussian's."""
            return self._power * logs + (standard**2 - probits**2).sum(axis=1) / 2

        for _ in range(steps):
            proposed = np.sqrt(1 - self._step**2) * standard + self._step * self._rng.standard_normal(standard.shape)
            probits = mean + proposed @ root.T
            logs = self._log_likelihood(ndtr(probits))
            gain = log_ratio(probits, proposed, logs) - log_ratio(self._probits, standard, self._logs)
            accepted = -self._rng.standard_exponential(len(gain)) < gain
            standard[accepted] = proposed[accepted]
            self._probits[accepted] = probits[accepted]
            self._logs[accepted] = logs[accepted]
            self._step = min(self._step * np.exp(accepted.mean() - _ACCEPTED_SHARE), 1.0)

    def _largest_rise(self, most: float) -> float:
        """Find by bisection the largest rise in the likelihood's power that keeps enough effective particles."""

        def keeps_enough(rise: float) -> bool:
            effective_size = 1 / (softmax(rise * self._logs) ** 2).sum()
            return effective_size >= _SURVIVING_SHARE * len(self._logs)

        if keeps_enough(most):
            return most
        low, high = 0.0, most
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            low, high = (middle, high) if keeps_enough(middle) else (low, middle)
        return low

    def _resample(self, log_weights: Array) -> None:
        """Resample each group from itself, by systematic resampling."""
        weights = softmax(log_weights.reshape(GROUPS, -1), axis=1)
        size = weights.shape[1]
        marks = (np.arange(size) + self._rng.random((GROUPS, 1))) / size
        within = [np.searchsorted(each.cumsum(), mark) for each, mark in zip(weights, marks, strict=True)]
        chosen = (np.minimum(within, size - 1) + size * np.arange(GROUPS)[:, None]).ravel()
        self._probits, self._logs = self._probits[chosen], self._logs[chosen]


def effective_sample_size(sweeps: Array) -> int:
    """Return how many independent samples would give the worst axis's mean as precisely as these do.

    `sweeps` has shape (sweeps, particles, axes). The size is the samples' variance over the squared Monte Carlo
    standard error, which comes from the groups' means. Groups that are each stuck give no more than there are groups.
    """
    samples = sweeps.reshape(-1, sweeps.shape[-1])
    means = sweeps.reshape(len(sweeps), GROUPS, -1, sweeps.shape[-1]).mean(axis=(0, 2))
    squared_errors = means.var(axis=0, ddof=1) / GROUPS
    sizes = samples.var(axis=0) / np.maximum(squared_errors, np.finfo(float).tiny)
    return int(np.clip(sizes.min(), 1, len(samples)))
