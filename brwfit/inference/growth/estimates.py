"""Each growth rule's value and interval in its own unit, and whether it is a finding."""

import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from brwfit.assays.growth.record import TimedRecord
from brwfit.common.arrays import Array
from brwfit.inference.growth.intervals import Tracing, Variance, interval, variance_of_mean
from brwfit.inference.growth.readings import Readings
from brwfit.inference.results import Result, rounded
from brwfit.observables.declare import Observable
from brwfit.observables.scales import PLAIN, Scale
from brwfit.observables.tree.estimators import known
from brwfit.observables.tree.rules import GROWTH_RULES

WIDEST_DETERMINED = 2.0  # The ratio of an interval's ends, above which a rule is not a finding.
_WIDEST_AMBIGUITY = math.log(1.15)  # Nor is one that the choice of the mother at a split moves by more than this.
_LEAST_SLOPE = 0.5  # Nor is one whose reading follows it by less than this.
_LEAST_SHARE_OF_RUNS = 0.5  # That must have a kind of branch, for the model to have its rules.
_WIDEST_MARGIN = math.log(100)  # On a rule's scale. A rule with such an interval is unknown in any case.
_LIMITS = {"positive": (0, math.inf), "share": (0, 1), "angle": (0, 180), "signed": (-math.inf, math.inf)}
_RAREST_KIND = 0.05  # Share of new branches. Errors of tracing alone make about this many of a kind.


class GrowthEstimate(Result):
    """One growth rule of the typical colony of the targets' kind: the median over such colonies' whole lineages.

    Attributes
    ----------
    value : float or None
        `direct`, less the bias of tracing where the targets are frames.
        None where they have no such branches, or so few that errors of tracing may have made them all.
    low, high : float or None
        Its 90% interval.
    unit : str
    determined : bool
        Whether it is a finding: the interval's ends differ by a factor of two at most, the frames show the rule, and
        it hardly depends on which arm of a split counts as the mother.
    direct : float or None
        The rule as read straight from the targets, with no model: the median of `direct_readings`.
    direct_readings : list of float
        One for each target that has such branches.
    direct_branches : int or None
        The number of branches, in all the targets, on which those readings rest. None for a size.
    fitted : float or None
        The rule in the fitted model's own trees: the median over its fresh runs.
        Release 0.2.0 stored that as `value`, and has None here.
    """

    value: float | None
    low: float | None
    high: float | None
    unit: str
    determined: bool
    direct: float | None
    direct_readings: list[float]
    direct_branches: int | None = None
    fitted: float | None = None


def estimate_rules(timed: TimedRecord, readings: Mapping[str, Readings]) -> dict[str, GrowthEstimate]:
    """Estimate each of `GROWTH_RULES` from the targets' record and the other `readings` of that rule."""
    estimates = {name: _estimate(rule, timed, readings[name]) for name, rule in GROWTH_RULES.items()}
    return _without_doubtful_kinds(estimates) if timed.from_images else estimates


def _estimate(rule: Observable, timed: TimedRecord, others: Readings) -> GrowthEstimate:
    readings = [colony.rules[rule.name] for colony in timed.colonies if rule.name in colony.rules]
    direct = float(np.median(readings)) if readings else None
    branches = sum(colony.branches.get(rule.name, 0) for colony in timed.colonies)
    is_stray = timed.from_images and rule.main and rule.name in timed.unknown
    as_read = GrowthEstimate(
        value=None if direct is None or is_stray else rounded(direct),
        low=None,
        high=None,
        unit=rule.unit_in(timed.length_unit, timed.time_unit),
        determined=False,
        direct=None if direct is None else rounded(direct),
        direct_readings=[rounded(reading) for reading in readings],
        direct_branches=branches or None,
        fitted=_fitted(others.fresh),
    )
    if direct is None or is_stray or branches == 1:  # One branch says nothing of the others.
        return as_read

    # Tracing puts a fixed share of one kind into the other, so a share's bias is plain, and not one of its log odds.
    scale = PLAIN if rule.domain == "share" else rule.scale.suited_to(timed.settings.direction_length or 1.0)
    colonies, traced = known(_on(scale, readings)), _on(scale, others.traced)
    of_each_arm = [Tracing.of(traced[:, arm], traced[:, 2]) for arm in (0, 1)]
    tracings = list(filter(None, of_each_arm)) if timed.from_images else [Tracing()]
    if len(colonies) < len(readings) or not tracings:  # A speed of 0 has no logarithm.
        return as_read
    of_branches = _bootstrap_variance(_on(scale, others.resampled), branches)
    variance = variance_of_mean(colonies, _on(scale, others.fresh), of_branches, tracings[0])
    if variance is None:
        return as_read

    # The interval holds whichever arm of a split goes on, and the value is corrected only as far as both agree.
    biases = [tracing.bias for tracing in tracings]
    value = direct
    if correction := np.clip(0, min(biases), max(biases)):
        value = float(scale.natural(scale.compared(direct) - correction))
    mean = float(colonies.mean())
    ends = scale.natural(np.clip(interval(mean, variance, biases), mean - _WIDEST_MARGIN, mean + _WIDEST_MARGIN))
    low, value, high = np.clip([min(ends[0], value), value, max(ends[1], value)], *_LIMITS[rule.domain]).tolist()
    is_visible = np.ptp(biases) <= _WIDEST_AMBIGUITY and all(each.slope >= _LEAST_SLOPE for each in tracings)
    determined = bool(is_visible) and _is_narrow(rule, low, high)
    return as_read.replace(value=rounded(value), low=rounded(low), high=rounded(high), determined=determined)


def _on(scale: Scale, values: ArrayLike) -> Array:
    """Put values on a scale, with NaN for each that has no place on it."""
    compared = scale.compared(values)
    return np.where(np.isfinite(compared), compared, np.nan)


def _fitted(fresh: Array) -> float | None:
    having = fresh[np.isfinite(fresh)]
    return rounded(float(np.median(having))) if len(having) > _LEAST_SHARE_OF_RUNS * len(fresh) else None


def _bootstrap_variance(resampled: Array, branches: int) -> Variance | None:
    """Return the variance of a colony's reading over resamples of its branches, as the mean over the colonies."""
    variances = [known(colony).var() for colony in resampled if len(known(colony))]
    return Variance(float(np.mean(variances)), branches - 1) if variances and branches else None


def _is_narrow(rule: Observable, low: float, high: float) -> bool:
    if rule.domain == "signed":
        return low * high > 0
    if rule.domain == "share":  # A share near 0 is known well enough if it is surely small.
        return high <= max(WIDEST_DETERMINED * low, low + 0.15)
    return high <= WIDEST_DETERMINED * low


def _without_doubtful_kinds(estimates: dict[str, GrowthEstimate]) -> dict[str, GrowthEstimate]:
    """Tracing mistakes some branches of one kind for the other. A kind that may not exist has no values."""
    share = estimates["side_share"]
    if share.low is None or share.high is None:
        return estimates
    least_share = {"side": share.low, "split": 1 - share.high, None: 1}
    kinds = {name: entry.rule.kind for name, entry in GROWTH_RULES.items() if entry.rule}
    unknown = {"value": None, "low": None, "high": None, "determined": False}
    return {
        name: estimate if least_share[kinds[name]] > _RAREST_KIND else estimate.replace(**unknown)
        for name, estimate in estimates.items()
    }
