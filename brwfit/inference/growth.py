"""The growth rules of a fitted model's own trees, each with a 90% interval.

Near the fit, the residuals and the rules are taken as linear in the parameters, with slopes from the search's trials.
That gives how a change in the data would move each rule. A rule's variance is then the sum of four parts:

sampling
    Other colonies would have given other data: the spread of the runs, or of the replicates where that is wider.
identification
    What the data leave open in the parameters, out of their search ranges.
misfit
    The model is not the organism. Each residual may be off by as much as the fit's residuals are.
correction
    A share of the gap between the model's rule and the direct reading, since only the model vouches for that gap.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import NormalDist

import numpy as np

from brwfit.common.arrays import Array
from brwfit.observables.growth import GROWTH_RULES, GrowthRule, GrowthSettings
from brwfit.observables.timed_observer import TreeObserver, timed_tree
from brwfit.search.evaluate import Simulator, succeeded
from brwfit.search.gauss_newton import MEMORY, PULL_TO_START, linearised_residuals
from brwfit.search.linearised import Linearised
from brwfit.search.model_search import ModelSearch
from brwfit.search.pool import Pool
from brwfit.search.trials import Trial, Winner
from brwfit.study.results import GrowthEstimate
from brwfit.study.timed_record import TimedRecord

COVERAGE = 0.9
# Of the gap, as a standard deviation. A lineage's direct reading is the truth, so its interval always reaches that.
CORRECTION_SHARE_OF_IMAGES, CORRECTION_SHARE_OF_LINEAGES = 0.4, 0.65
WIDEST_DETERMINED = 2.0  # The ratio of an interval's ends, above which a rule is not a finding.
_RANGE_SPREAD = 1 / math.sqrt(12)  # Of a parameter that is anywhere in its range, in sides of the cube.
_TREES_FOR_SETTINGS = 5
_TRIALS_PER_PARAMETER = 2  # With no more, the slopes are unknown, and there are no intervals.
_LEAST_SHARE_OF_RUNS = 0.5  # That must have a kind of branch, for the model to have its rules.
_SHARE_OFFSET = 0.03  # Added to a share and to its complement, so that 0 and 1 have log odds.
_DIGITS = 4


def growth_of(
    search: ModelSearch, winner: Winner, timed: TimedRecord, split_window: float | None, pool: Pool
) -> dict[str, GrowthEstimate]:
    """An estimate for each of `GROWTH_RULES`; none if too few runs grew."""
    trials = _trials_for_slopes(search)
    settings = _tree_settings(search, winner, timed, split_window)
    if settings is None or len(succeeded(winner.fresh)) < 2:
        return {}
    simulator = Simulator(search.simulator.model, TreeObserver(settings, 0))
    tasks = [search.task(winner.trial.values, "fresh", 0, len(winner.fresh))]
    tasks += [search.task(trial.values, "trial", trial.number, 1) for trial in trials]
    of_fit, *of_trials = pool.run([replace(task, simulator=simulator) for task in tasks])
    sensitivity = _Sensitivity.of(search, winner, trials) if trials else None
    grown = ~np.isnan(winner.fresh[:, 0])
    estimates = {}
    for column, rule in enumerate(GROWTH_RULES.values()):
        near = np.array([rows[0, column] for rows in of_trials], float)
        estimates[rule.name] = _estimate(rule, of_fit[grown, column].astype(float), near, sensitivity, timed)
    return estimates


def _trials_for_slopes(search: ModelSearch) -> list[Trial]:
    """The last that grew. Rough ones saw whole trees, so they would overstate what frames can tell."""
    grown = [trial for trial in search.trials if len(succeeded(trial.runs))][-MEMORY:]
    exact = [trial for trial in grown if not trial.is_rough]
    return exact if len(exact) > _TRIALS_PER_PARAMETER * len(search.space.names) else []


def _tree_settings(
    search: ModelSearch, winner: Winner, timed: TimedRecord, split_window: float | None
) -> GrowthSettings | None:
    """Frames are coarser than the model's steps, so its own trees are read with settings that suit them."""
    if not timed.from_images:
        return timed.settings
    task = search.task(winner.trial.values, "fresh", 0, _TREES_FOR_SETTINGS)
    runs = (search.simulator.model.run(task.values, seed) for seed in task.seeds)
    trees = [timed_tree(grown) for grown in runs if grown is not None]
    return GrowthSettings(split_window=split_window, end_time=timed.end_time).suited_to(*trees) if trees else None


@dataclass(frozen=True)
class _Sensitivity:
    """How the fitted point answers to the data. Residuals are weighted, and in units of noise.

    Attributes
    ----------
    points : ndarray of shape (trials, parameters)
    centre : ndarray of shape (parameters,)
    gain : ndarray of shape (parameters, numbers)
        The move of the fitted point for a unit change in each of the targets' numbers.
    unresolved : ndarray of shape (parameters, parameters)
        The share of an error in the start that the fit leaves.
    runs, targets : ndarray of shape (colonies, numbers)
        The residuals of the fresh runs, and of the targets about their mean.
    misfit : float
        The root mean square residual of the fit, for each degree of freedom.
    """

    points: Array
    centre: Array
    gain: Array
    unresolved: Array
    runs: Array
    targets: Array
    misfit: float

    @classmethod
    def of(cls, search: ModelSearch, winner: Winner, trials: Sequence[Trial]) -> "_Sensitivity":
        objective, centre = search.objective, search.space.point(winner.trial.values)
        jacobian = linearised_residuals(trials, objective, centre).jacobian
        identity = np.eye(len(centre))
        gain = np.linalg.solve(jacobian.T @ jacobian + PULL_TO_START**2 * identity, jacobian.T)
        runs = objective.z(succeeded(winner.fresh)) * objective.root_weights
        freedom = max(objective.used.sum() - np.trace(gain @ jacobian), 1)
        return cls(
            points=np.array([trial.point for trial in trials]),
            centre=centre,
            gain=gain,
            unresolved=identity - gain @ jacobian,
            runs=runs,
            targets=objective.z(objective.targets) * objective.root_weights,
            misfit=math.sqrt((runs.mean(axis=0) ** 2).sum() / freedom),
        )

    def variance(self, near: Array) -> float:
        """Of a quantity that has the values `near` at `points`, or NaN: sampling, identification and misfit."""
        known = np.isfinite(near)
        if known.sum() <= len(self.centre):
            return math.inf
        (slopes,) = Linearised.of(self.points[known], near[known, None], self.centre).jacobian
        response = slopes @ self.gain
        count = len(self.targets)
        between_replicates = (self.targets @ response).var(ddof=1) if count > 1 else 0
        sampling = max((self.runs @ response).var(ddof=1), between_replicates) / count
        identification = _RANGE_SPREAD**2 * ((slopes @ self.unresolved) ** 2).sum()
        return float(sampling + identification + self.misfit**2 * (response**2).sum())


def _estimate(
    rule: GrowthRule, of_fit: Array, near: Array, sensitivity: _Sensitivity | None, timed: TimedRecord
) -> GrowthEstimate:
    readings = [colony.rules[rule.name] for colony in timed.colonies if rule.name in colony.rules]
    direct = float(np.median(readings)) if readings else None
    absent = GrowthEstimate(
        value=None,
        low=None,
        high=None,
        unit=rule.unit(timed.length_unit, timed.time_unit),
        determined=False,
        direct=None if direct is None else _rounded(direct),
        direct_readings=[_rounded(reading) for reading in readings],
    )
    known = of_fit[np.isfinite(of_fit)]
    if direct is None or len(known) < _LEAST_SHARE_OF_RUNS * len(of_fit):
        return absent
    value = float(np.median(known))
    middle, read = _to_scale(rule, np.array([value, direct]))
    share = CORRECTION_SHARE_OF_IMAGES if timed.from_images else CORRECTION_SHARE_OF_LINEAGES
    variance = sensitivity.variance(_to_scale(rule, near)) if sensitivity else math.inf
    variance += (share * (middle - read)) ** 2
    if not math.isfinite(variance):  # Too few trials for the slopes.
        return absent.replace(value=_rounded(value))
    margin = NormalDist().inv_cdf((1 + COVERAGE) / 2) * math.sqrt(variance)
    low, high = _from_scale(rule, middle + np.array([-margin, margin])).tolist()
    return absent.replace(
        value=_rounded(value), low=_rounded(low), high=_rounded(high), determined=_is_narrow(rule, low, high)
    )


def _to_scale(rule: GrowthRule, values: Array) -> Array:
    """To the scale on which an interval is symmetric."""
    with np.errstate(divide="ignore", invalid="ignore"):
        if rule.scale == "share":
            return np.log((values + _SHARE_OFFSET) / (1 - values + _SHARE_OFFSET))
        return np.log(values) if rule.scale == "positive" else values


def _from_scale(rule: GrowthRule, values: Array) -> Array:
    if rule.scale == "signed":
        return values
    ratios = np.exp(np.minimum(values, math.log(np.finfo(np.float32).max)))
    if rule.scale == "share":
        return np.clip((ratios * (1 + _SHARE_OFFSET) - _SHARE_OFFSET) / (1 + ratios), 0, 1)
    return ratios


def _is_narrow(rule: GrowthRule, low: float, high: float) -> bool:
    if rule.scale == "signed":
        return low * high > 0
    if rule.scale == "share":  # A share near 0 is known well enough if it is surely small.
        return high <= max(WIDEST_DETERMINED * low, low + 0.15)
    return high <= WIDEST_DETERMINED * low


def _rounded(value: float) -> float:
    return float(f"{value:.{_DIGITS}g}")
