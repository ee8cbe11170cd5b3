"""The growth rules of a fitted model's own trees, each with a 90% interval.

The search's last trials are a calibration: each has a true rule, read from its tree, and a *statistic*, the measured
number that follows that rule. The slope between the two says how far an error in the statistic moves the rule, so a
rule that the frames cannot see gets a wide interval. A rule and its statistic are on the one scale that the
registry gives them, so the slope does not depend on the units. The variance is the sum of four parts:

sampling
    Other colonies would have given other data: the spread of the runs, or of the replicates where that is wider.
interference
    Other parameters move the statistic too: its scatter about the line, beyond that of the fit's own runs.
residual
    What the fit misses of the targets' statistic, and the tolerance within which a model is not the organism.
correction
    A share of the gap between the model's rule and the direct reading, since only the model vouches for that gap.
"""

import math
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from brwfit.assays.base import Assay
from brwfit.assays.growth.assay import GrowthAssay
from brwfit.assays.growth.observers import TreeObserver, timed_tree
from brwfit.assays.growth.record import TimedRecord
from brwfit.assays.objective import Objective
from brwfit.common.arrays import Array
from brwfit.common.progress import Progress
from brwfit.inference.analysis import Analysis, FittedModel, Outcome
from brwfit.inference.results import Result, rounded
from brwfit.observables.declare import Observable
from brwfit.observables.scales import Scale
from brwfit.observables.tree.rules import GROWTH_RULES
from brwfit.observables.tree.settings import GrowthSettings
from brwfit.search.evaluate import succeeded

COVERAGE = 0.9
# Of the gap, as a standard deviation. A lineage's direct reading is the truth, so its interval always reaches that.
CORRECTION_SHARE_OF_IMAGES, CORRECTION_SHARE_OF_LINEAGES = 0.4, 0.65
WIDEST_DETERMINED = 2.0  # The ratio of an interval's ends, above which a rule is not a finding.
_CALIBRATION_TRIALS, _FEWEST_TRIALS = 192, 24
_SLOPE_DOUBT = 0.3  # The standard deviation, before any trial, of the slope of a rule's own measurement on the rule.
_TREES_FOR_SETTINGS = 5
_LEAST_SHARE_OF_RUNS = 0.5  # That must have a kind of branch, for the model to have its rules.
_WIDEST_FACTOR = 100  # An interval ends at most this far from its value. Such a rule is unknown in any case.
_LIMITS = {"positive": (0, math.inf), "share": (0, 1), "angle": (0, 180), "signed": (-math.inf, math.inf)}
_RAREST_KIND = 0.05  # Share of new branches. Errors of tracing alone make about this many of a kind.


class GrowthEstimate(Result):
    """One growth rule of a fitted model's own trees.

    Attributes
    ----------
    value : float or None
        The median over fresh runs. None where the data or the model have no such branches.
    low, high : float or None
        Its 90% interval.
    unit : str
    determined : bool
        Whether the interval is narrow enough for a finding: its ends differ by a factor of two at most.
    direct : float or None
        The rule as read straight from the targets, with no model: the median of `direct_readings`.
    direct_readings : list of float
        One for each target that has such branches.
    direct_branches : int or None
        The number of branches, in all the targets, on which those readings rest. None for a size.
    """

    value: float | None
    low: float | None
    high: float | None
    unit: str
    determined: bool
    direct: float | None
    direct_readings: list[float]
    direct_branches: int | None = None


@dataclass(frozen=True)
class EstimateGrowth(Analysis[dict[str, GrowthEstimate]]):
    """Estimate each growth rule. `split_window` is the user's, if there is one."""

    split_window: float | None
    name = "growth"

    def applies_to(self, assay: Assay) -> bool:
        return isinstance(assay, GrowthAssay)

    def run(self, fit: FittedModel, progress: Progress) -> Outcome[dict[str, GrowthEstimate]]:
        assert isinstance(fit.assay, GrowthAssay)
        progress.start("Reading the growth rules", 0)
        return Outcome(growth_of(fit, fit.assay.record, self.split_window))


def growth_of(winner: FittedModel, timed: TimedRecord, split_window: float | None) -> dict[str, GrowthEstimate]:
    """Return an estimate for each of `GROWTH_RULES`, or none if too few runs grew."""
    search = winner.search
    settings = _tree_settings(winner, timed, split_window)
    if settings is None:
        return {}
    # Rough trials saw whole trees, so they would overstate what frames can tell.
    trials = [trial for trial in search.trials if not trial.is_rough][-_CALIBRATION_TRIALS:]
    # The same seeds grow the same colonies again, and this time their own trees are read.
    runner = search.runner.observing(TreeObserver(settings, 0))
    tasks = [runner.task(winner.values, f"{search.name} fresh", 0, len(winner.fresh))]
    tasks += [runner.task(search.space.complete(t.values), f"{search.name} trial", t.number, 1) for t in trials]
    rules = np.vstack(runner.run(tasks))
    numbers = np.vstack([winner.fresh, *(trial.runs[:1] for trial in trials)])
    return estimate_rules(rules, numbers, len(winner.fresh), search.objective, timed)


def estimate_rules(
    rules: Array, numbers: Array, fresh: int, objective: Objective, timed: TimedRecord
) -> dict[str, GrowthEstimate]:
    """Estimate each of `GROWTH_RULES` from the runs of a fit and of the trials near it.

    Parameters
    ----------
    rules : ndarray of shape (runs, len(GROWTH_RULES))
        The rules of each run's own tree, in natural units.
    numbers : ndarray of shape (runs, numbers)
        The same runs as the search measured them. A run that failed has NaN.
    fresh : int
        This many of the first rows are runs of the fit. Each of the others is a run of one trial.
    objective : Objective
    timed : TimedRecord
    """
    estimates = {}
    for rule, values in zip(GROWTH_RULES.values(), rules.T, strict=True):
        scale = timed.scale_of(rule)
        fit = _Sample.of(scale, values[:fresh], numbers[:fresh])
        if len(fit.rule) < _LEAST_SHARE_OF_RUNS * len(succeeded(numbers[:fresh])):
            fit = _Sample(fit.rule[:0], fit.numbers[:0])
        near = _Sample.of(scale, values[fresh:], numbers[fresh:])
        estimates[rule.name] = _estimate(rule, fit, near, objective, timed)
    return _without_doubtful_kinds(estimates)


def _without_doubtful_kinds(estimates: dict[str, GrowthEstimate]) -> dict[str, GrowthEstimate]:
    """Tracing mistakes some branches of one kind for the other. A kind that may not exist has no findings."""
    share = estimates["side_share"]
    if share.low is None or share.high is None:
        return estimates
    least_share = {"side": share.low, "split": 1 - share.high, None: 1}
    kinds = {name: entry.rule.kind for name, entry in GROWTH_RULES.items() if entry.rule}
    return {
        name: estimate if least_share[kinds[name]] > _RAREST_KIND else estimate.replace(determined=False)
        for name, estimate in estimates.items()
    }


def _tree_settings(fit: FittedModel, timed: TimedRecord, split_window: float | None) -> GrowthSettings | None:
    """Frames are coarser than the model's steps, so its own trees are read with settings that suit them."""
    if not timed.from_images:
        return timed.settings
    search = fit.search
    task = search.runner.task(fit.values, f"{search.name} fresh", 0, _TREES_FOR_SETTINGS)
    runs = (search.simulator.model.run(task.values, seed) for seed in task.seeds)
    trees = [timed_tree(grown) for grown in runs if grown is not None]
    unset = {"split_window": split_window, "direction_length": None, "least_lifetime": None}
    return timed.settings.model_copy(update=unset).suited_to(*trees) if trees else None


@dataclass(frozen=True)
class _Sample:
    """A sample holds one rule of some runs, on its scale, and their measured `numbers`, of shape (runs, numbers)."""

    rule: Array
    numbers: Array

    @classmethod
    def of(cls, scale: Scale, values: Array, numbers: Array) -> "_Sample":
        """Make the sample of the runs that grew and that have such branches."""
        scaled = scale.compared(values)
        kept = np.isfinite(scaled) & ~np.isnan(numbers[:, 0])
        return cls(scaled[kept], numbers[kept].astype(float))


def _calibration_variance(name: str, fit: _Sample, trials: _Sample, objective: Objective) -> float:
    """Add up sampling, interference and residual on the rule's scale. It is infinite if the trials give no slope."""
    if len(trials.rule) < _FEWEST_TRIALS:
        return math.inf
    labels = objective.observables.labels
    column = labels.index(name) if name in labels else _most_correlated(trials)
    of_fit, of_trials, of_targets = (table[:, column] for table in (fit.numbers, trials.numbers, objective.targets))
    slope = _slope(trials.rule, of_trials, expected=1.0 if name in labels else None)
    between_replicates = of_targets.var(ddof=1) if len(of_targets) > 1 else 0
    sampling = max(_robust_variance(of_fit), between_replicates) / len(of_targets)
    interference = _robust_variance(of_trials - slope * trials.rule) - _robust_variance(of_fit - slope * fit.rule)
    residual = np.median(of_fit) - of_targets.mean()
    misfit = residual**2 + objective.noise[column] ** 2
    return float((sampling + max(interference, 0) + misfit) / slope**2) if slope else math.inf


def _most_correlated(trials: _Sample) -> int:
    deviations = trials.numbers - trials.numbers.mean(axis=0)
    lengths = np.linalg.norm(deviations, axis=0)
    return int(np.argmax(np.abs(trials.rule @ deviations) / np.where(np.ptp(deviations, axis=0) > 0, lengths, np.inf)))


def _slope(rule: Array, statistic: Array, expected: float | None) -> float:
    """Fit the slope by least squares, and shrink it toward the expected one where the rule hardly varies."""
    rule, statistic = rule - rule.mean(), statistic - statistic.mean()
    if not np.ptp(rule):
        return expected or 0.0
    slope = float(rule @ statistic / (rule @ rule))
    if expected is None:
        return slope
    variance = (statistic - slope * rule).var() / (rule @ rule)
    return float(slope + (expected - slope) * variance / (variance + _SLOPE_DOUBT**2))


def _robust_variance(values: Array) -> float:
    """Estimate a variance from the 10th and 90th percentiles, since a rare run is traced quite wrongly."""
    low, high = np.quantile(values, [0.1, 0.9])
    return float((high - low) / (2 * NormalDist().inv_cdf(0.9))) ** 2


def _estimate(
    rule: Observable, fit: _Sample, trials: _Sample, objective: Objective, timed: TimedRecord
) -> GrowthEstimate:
    readings = [colony.rules[rule.name] for colony in timed.colonies if rule.name in colony.rules]
    direct = float(np.median(readings)) if readings else None
    absent = GrowthEstimate(
        value=None,
        low=None,
        high=None,
        unit=rule.unit_in(timed.length_unit, timed.time_unit),
        determined=False,
        direct=None if direct is None else rounded(direct),
        direct_readings=[rounded(reading) for reading in readings],
        direct_branches=sum(colony.branches.get(rule.name, 0) for colony in timed.colonies) or None,
    )
    was_fitted = rule.name in objective.observables.labels or not rule.main
    if direct is None or not was_fitted or not len(fit.rule):
        return absent
    scale, limits = timed.scale_of(rule), _LIMITS[rule.domain]
    middle, read = np.median(fit.rule), scale.compared(direct)
    value = float(np.clip(scale.natural(middle), *limits))
    share = CORRECTION_SHARE_OF_IMAGES if timed.from_images else CORRECTION_SHARE_OF_LINEAGES
    variance = _calibration_variance(rule.name, fit, trials, objective) + (share * (middle - read)) ** 2
    if not math.isfinite(variance):  # Too few trials for the slopes.
        return absent.replace(value=rounded(value))
    margin = NormalDist().inv_cdf((1 + COVERAGE) / 2) * math.sqrt(variance)
    margin = margin if rule.domain == "signed" else min(margin, math.log(_WIDEST_FACTOR))
    low, high = np.clip(scale.natural(middle + np.array([-margin, margin])), *limits).tolist()
    return absent.replace(
        value=rounded(value), low=rounded(low), high=rounded(high), determined=_is_narrow(rule, low, high)
    )


def _is_narrow(rule: Observable, low: float, high: float) -> bool:
    if rule.domain == "signed":
        return low * high > 0
    if rule.domain == "share":  # A share near 0 is known well enough if it is surely small.
        return high <= max(WIDEST_DETERMINED * low, low + 0.15)
    return high <= WIDEST_DETERMINED * low
