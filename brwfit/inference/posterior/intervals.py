"""A posterior in the parameters' own units: intervals, what the data constrain, and the trade-offs."""

from itertools import combinations
from typing import Any

import numpy as np

from brwfit.common.arrays import Array
from brwfit.common.errors import InputError
from brwfit.inference.posterior.sampling import Estimate
from brwfit.search.response.reduced_rank import RUNS_PER_DRAW
from brwfit.search.space import Space
from brwfit.study.results import Posterior, TradeOff

FEWEST_EFFECTIVE = 100
CONSTRAINED_WIDTH = 0.5
TRADE_OFF = 0.4
_EXTRAPOLATED_RANK = 0.99
_PRIOR_DRAWS = 1000
_QUANTILES = (0.05, 0.5, 0.95)


def table_of(space: Space, points: Array) -> list[dict[str, Any]]:
    return [space.with_shares(space.values(point)) for point in points]


def on_prior_scale(space: Space, name: str, values: Array) -> Array:
    return np.log(np.maximum(values, 1e-300)) if space.ranges[name].log else np.asarray(values, float)


def describe(space: Space, posterior: Estimate, simulations: int, seed: int) -> Posterior:
    """Widths are compared with the prior's 90% interval, in logarithms where the range is logarithmic."""
    if posterior.particles < FEWEST_EFFECTIVE:
        raise InputError(
            f"the posterior has {posterior.particles} effective samples and needs {FEWEST_EFFECTIVE}; "
            "raise --simulations, fix some parameters, or use a model that reproduces the target"
        )
    rows = table_of(space, posterior.points)
    prior = table_of(space, np.random.default_rng(0).random((_PRIOR_DRAWS, len(space.names))))
    intervals, medians, widths, columns = {}, {}, {}, []
    for name in space.ranges:
        values = np.array([row[name] for row in rows])
        low, medians[name], high = np.quantile(values, _QUANTILES, method="inverted_cdf").tolist()
        intervals[name] = (low, high)
        prior_ends = np.quantile([row[name] for row in prior], _QUANTILES[::2])
        prior_width = np.ptp(on_prior_scale(space, name, prior_ends))
        width = np.ptp(on_prior_scale(space, name, np.array([low, high])))
        widths[name] = round(float(width / prior_width), 2) if prior_width else 1.0
        columns.append(on_prior_scale(space, name, values))
    chances = {
        name: {str(c): round(sum(row[name] == c for row in rows) / len(rows), 3) for c in choices}
        for name, choices in space.choices.items()
    }
    return Posterior(
        simulations=simulations,
        seed=seed,
        runs_per_draw=RUNS_PER_DRAW,
        method="synthetic likelihood",
        intervals=intervals,
        medians=medians,
        width_over_prior=widths,
        constrained=[name for name, width in widths.items() if width < CONSTRAINED_WIDTH],
        choices=chances,
        trade_offs=_trade_offs(list(space.ranges), np.array(columns)),
        effective_samples=posterior.particles,
        extrapolated=posterior.outlier_rank > _EXTRAPOLATED_RANK,
    )


def _trade_offs(names: list[str], columns: Array) -> list[TradeOff]:
    if len(names) < 2:
        return []
    covariance = np.cov(columns)
    spread = np.sqrt(np.diag(covariance)) + 1e-12
    correlation = covariance / np.outer(spread, spread)
    pairs = sorted(combinations(range(len(names)), 2), key=lambda pair: -abs(correlation[pair]))
    return [
        TradeOff(parameters=(names[i], names[j]), correlation=round(float(correlation[i, j]), 2))
        for i, j in pairs
        if abs(correlation[i, j]) >= TRADE_OFF
    ]
