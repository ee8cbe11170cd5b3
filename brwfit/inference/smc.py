"""Sequential ABC with nonlinear regression adjustment, for a uniform prior on the unit cube.

Points are handled as probits, where the prior is a standard normal. Each round draws from a Gaussian proposal.
All simulations so far are pooled; those whose summaries predict the nearest parameters are kept, and moved to
the observed summaries by kernel ridge regression with a correction for unequal variances. The moved points follow
the posterior under the mixture of proposals, so each is weighted by prior over mixture. The next proposal is a
widened fit to the result. docs/results.md gives the sources.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp, ndtr, ndtri

from brwfit.common.arrays import Array
from brwfit.search.surrogate import Surrogate

_WIDENING = 3.0  # Of the variance, from a posterior to the next proposal.
_KEPT_SHARE, _MOST_KEPT = 0.5, 3500
# A point that the regression moves far astray lands where nothing was proposed, and would take all the weight.
_CAPPED_SHARE = 0.005
_RIDGES = (0.02, 0.1, 0.5, 2.5)
_SIZE_RIDGE = 10.0
_SIZE_FLOOR = 0.3  # Keeps an error near 0 from ruling a logarithm; it also flattens the slope, which is made up for.
FEWEST_SIMULATIONS = 100


@dataclass(frozen=True)
class Gaussian:
    mean: Array
    root: Array  # The symmetric root of the covariance.

    @classmethod
    def prior(cls, size: int) -> "Gaussian":
        return cls(np.zeros(size), np.eye(size))

    @classmethod
    def around(cls, points: Array, weights: Array | None = None, widening: float = _WIDENING) -> "Gaussian":
        """Wider than the points, but no wider than the prior; where they look like the prior, it is the prior."""
        mean = np.average(points, axis=0, weights=weights)
        variances, axes = np.linalg.eigh(np.atleast_2d(np.cov(points.T, aweights=weights)))
        variances = variances.clip(1e-4, 1)
        # The data's share of the precision is divided by `widening`, as if the likelihood were tempered.
        widened = 1 / (1 + (1 / variances - 1) / widening)
        return cls(axes @ (axes.T @ mean * widened / variances / widening), axes * np.sqrt(widened) @ axes.T)

    def draw(self, rng: np.random.Generator, count: int) -> Array:
        return self.mean + rng.standard_normal((count, len(self.mean))) @ self.root

    def log_density(self, points: Array) -> Array:
        standard = np.linalg.solve(self.root, (points - self.mean).T)
        return -(standard**2).sum(axis=0) / 2 - np.linalg.slogdet(self.root)[1]


@dataclass(frozen=True)
class Estimate:
    probits: Array
    weights: Array
    outlier_rank: float  # Share of the kept simulations that lie nearer their neighbours than the target does.

    @property
    def points(self) -> Array:
        return ndtr(self.probits)

    @property
    def effective_samples(self) -> float:
        return float(1 / (self.weights**2).sum())


def to_probits(points: Array) -> Array:
    return ndtri(points.clip(0.005, 0.995))


def estimate(proposals: list[tuple[Gaussian, int]], probits: Array, summaries: Array, observed: Array) -> Estimate:
    """`proposals` have the number of draws from each. Failed simulations are left out of the other arguments."""
    features = _standardised(summaries, observed)
    kept = _nearest(features, probits)
    features, probits = _standardised(summaries[kept], observed), probits[kept]
    errors, centre = _regress(features, probits)
    moved = centre + errors
    log_mixture = logsumexp([np.log(count) + proposal.log_density(moved) for proposal, count in proposals], axis=0)
    log_weights = Gaussian.prior(moved.shape[1]).log_density(moved) - log_mixture
    log_weights = log_weights.clip(max=np.quantile(log_weights, 1 - _CAPPED_SHARE))
    return Estimate(moved, np.exp(log_weights - logsumexp(log_weights)), _outlier_rank(features))


def _standardised(summaries: Array, observed: Array) -> Array:
    """With long tails compressed. The observed summaries are the last row."""
    low, middle, high = np.quantile(summaries, [0.1, 0.5, 0.9], axis=0)
    spread = np.maximum((high - low) / 2.56, summaries.std(axis=0) / 2)
    moving = spread > 1e-6
    return 2 * np.arcsinh((np.vstack([summaries, observed]) - middle)[:, moving] / spread[moving] / 2)


def _linear(features: Array, probits: Array) -> Array:
    """The ridge prediction of the probits for every row of features, the observed one included."""
    centred = features - features[:-1].mean(axis=0)
    gram = centred[:-1].T @ centred[:-1] + 3 * np.eye(centred.shape[1])
    return probits.mean(axis=0) + centred @ np.linalg.solve(gram, centred[:-1].T @ probits)


def _nearest(features: Array, probits: Array) -> Array:
    predicted = _linear(features, probits)
    scaled = (predicted[:-1] - predicted[-1]) / (probits - predicted[:-1]).std(axis=0)
    count = min(_MOST_KEPT, max(int(_KEPT_SHARE * len(probits)), min(len(probits), 1000)))
    return np.argsort((scaled**2).sum(axis=1), kind="stable")[:count]


def _regress(features: Array, probits: Array) -> tuple[Array, Array]:
    """Errors on simulations left out, and the prediction for the target. Each parameter takes its best ridge."""
    surrogate, mean = Surrogate(features[:-1]), probits.mean(axis=0)
    coefficients, errors = np.stack([surrogate.fit_leaving_one_out(probits - mean, ridge) for ridge in _RIDGES], axis=1)
    best, axes = (errors**2).mean(axis=1).argmin(axis=0), np.arange(len(mean))
    errors, to_target = errors[best, :, axes].T, surrogate.similarity(features[-1:])[0]
    return _rescaled(errors, surrogate, to_target), mean + coefficients[best, :, axes] @ to_target


def _rescaled(errors: Array, surrogate: Surrogate, to_target: Array) -> Array:
    """Some kinds of colony reveal a parameter better than others, so errors take the size of the target's kind."""
    sizes = np.log(np.abs(errors) + _SIZE_FLOOR * np.abs(errors).mean(axis=0))
    sizes -= sizes.mean(axis=0)
    to_sizes, unexplained = surrogate.fit_leaving_one_out(sizes, _SIZE_RIDGE)
    return errors * np.exp((1 + _SIZE_FLOOR) * (to_target @ to_sizes - (sizes - unexplained)))


def _outlier_rank(features: Array) -> float:
    some = features[:: -max(1, len(features) // 400)]  # Starts with the observed row.
    squares = (some**2).sum(axis=1)[:, None] - 2 * some @ features.T + (features**2).sum(axis=1)
    gaps = np.partition(squares, 3, axis=1)[:, 3]
    return float((gaps[1:] < gaps[0]).mean())
