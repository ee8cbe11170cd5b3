"""The weights and variances of the paper's model, each with its range among the trials that fit about as well.

Very different weights often grow the same shape, so a best value alone misleads. The ranges cost no further runs.
They are no confidence intervals: they hold only what the search tried, and a trial's score is partly luck.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from brwfit.common.progress import Progress
from brwfit.inference.analysis import Analysis, FittedModel, Outcome
from brwfit.inference.elimination import TOLERANCE
from brwfit.inference.results import Result, rounded
from brwfit.model.walks import WalkModel

_LEAST_SHARE_OF_TRIALS = 0.1  # A range over fewer trials would be narrow only for want of them.


class ValueRange(Result):
    """This is the fit's `value`, with the least and the greatest among trials that are about as good."""

    value: float
    low: float
    high: float


class WeightRanges(Result):
    """These are the steering parameters of a fit of the paper's model.

    Attributes
    ----------
    shares : dict of ValueRange
        By rule, its share of the sum of the weights, the largest first.
    variances : dict of ValueRange
        By name, each variance that was searched, in degrees.
    trials : int
        The number of trials that the ranges cover.
    worst_distance : float
        None of them scored worse than this.
    """

    shares: dict[str, ValueRange]
    variances: dict[str, ValueRange]
    trials: int
    worst_distance: float


@dataclass(frozen=True)
class RangeWeights(Analysis[WeightRanges | None]):
    """Give the ranges, if the model is the paper's or is built on it."""

    name = "weights"

    def run(self, fit: FittedModel, progress: Progress) -> Outcome[WeightRanges | None]:
        model, space, trials = fit.search.simulator.model, fit.search.space, fit.search.trials
        if not isinstance(model, WalkModel) or model.base != "paper":
            return Outcome(None)
        of_best_trials = float(np.quantile([trial.distance for trial in trials], _LEAST_SHARE_OF_TRIALS))
        limit = max(TOLERANCE * fit.distance, of_best_trials)
        good = [fit.values, *(space.complete(trial.values) for trial in trials if trial.distance <= limit)]
        shares = [space.shares(values) for values in good]
        in_use = [rule for rule, share in shares[0].items() if share or rule in space.ranges]
        rules = sorted(in_use, key=shares[0].__getitem__, reverse=True)
        variances = [name for name in space.ranges if name.endswith("_variance")]
        found = WeightRanges(
            shares={rule.removeprefix("weights."): _range_of(rule, shares) for rule in rules},
            variances={name: _range_of(name, good) for name in variances},
            trials=len(good) - 1,
            worst_distance=round(limit, 3),
        )
        return Outcome(found)


def _range_of(name: str, fit_first: list[dict[str, Any]]) -> ValueRange:
    values = [rounded(each[name]) for each in fit_first]
    return ValueRange(value=values[0], low=min(values), high=max(values))
