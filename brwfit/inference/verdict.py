"""The verdict says whether a fitted model reproduces the targets, and in what its colonies differ from them.

Two tests answer two questions. That of `equivalence.py` asks whether the model is shown to be close, and alone gives a
pass. That of `energy_test.py` asks whether any difference can be detected. With many replicates both may say yes.
"""

import numpy as np
from pydantic import Field

from brwfit.assays.objective import FEWEST_FOR_SPREAD, Objective
from brwfit.common.arrays import Array
from brwfit.inference.energy_test import energy_p_value
from brwfit.inference.equivalence import MOST_FAILED, Equivalence, equivalence
from brwfit.inference.results import Result, rounded
from brwfit.observables.sets import ObservableSet
from brwfit.search.evaluate import succeeded

LEVEL = 0.05  # Of the test that tells runs from targets.
FEWEST_RUNS = 100
_NOTABLE_SPREAD = 1.3  # A ratio of spreads beyond this, either way, is named.
_OBSERVABLES_NAMED = 3
_NOTABLE_SHARE = 0.5  # A difference is named only if it is over this share of the largest.
_ROUNDING = 1e-5  # Runs are stored in single precision; a number that never varies must not differ by that.


class ObservableCheck(Result):
    """This sets one number of the targets beside the fresh runs' median and range, in natural units.

    `z` is the targets' distance from the runs' mean, in the runs' standard deviations.
    """

    target: float
    median: float
    low: float
    high: float
    z: float
    inside: bool


class Verdict(Result):
    """This says whether the fitted model is shown to be close to the targets' population.

    Attributes
    ----------
    reproduces : bool or None
        None where there is too little to tell, which is no pass.
    text : str
    misfit : float or None
        The worst part of the test of equivalence, over its limit. Up to 1 passes.
    offset_bound, margin : float or None
        With 90% confidence the runs' mean lies within the first of the population's, and the second is the limit.
        Both are in standard deviations of replicates.
    p_value : float or None
        The chance of so large a difference if the targets were runs of the model.
    spread_ratio : float or None
        How much the runs differ from each other, over how much the replicates do.
    share_inside : float or None
        Share of the observables whose target lies within the range of the runs.
    differences : list of str
        The labels of the numbers that differ most, unless the model passes and no test tells it from the targets.
    observables : dict of ObservableCheck
        Of those that both the targets and the runs have. A disc, for example, has no branching angle.
    """

    reproduces: bool | None
    text: str
    misfit: float | None = None
    offset_bound: float | None = None
    margin: float | None = None
    p_value: float | None = None
    spread_ratio: float | None = None
    share_inside: float | None = None
    differences: list[str] = Field(default_factory=list)
    observables: dict[str, ObservableCheck] = Field(default_factory=dict)


def verdict(objective: Objective, fresh: Array, measured: tuple[Array, Array] | None = None) -> Verdict:
    """Judge a model by its `fresh` runs. `measured` has the targets and the runs again, with NaN for placeholders."""
    runs = succeeded(fresh)
    failed = len(fresh) - len(runs)
    of_failures = f"{failed} of its {len(fresh)} runs overgrow or never start."
    if len(runs) < max(3, len(fresh) / 2):
        return Verdict(reproduces=False, text=f"It does not reproduce {_observed(objective)}: {of_failures}")
    measured_targets, measured_runs = measured or (objective.targets, runs)
    checks = _checks(objective.observables, measured_targets, measured_runs)
    is_measured = np.isfinite(np.vstack([measured_targets, measured_runs])).sum(axis=0) > 0
    p_value = energy_p_value(objective, runs)
    is_told_apart = p_value <= LEVEL
    test = equivalence(objective, runs, failed, is_measured)
    judged = Verdict(
        reproduces=None,
        text=f"No verdict: that needs {FEWEST_RUNS} new runs, and there are {len(fresh)}.",
        misfit=round(test.misfit, 3),
        offset_bound=round(test.bound, 3),
        margin=round(test.margin, 3),
        p_value=round(p_value, 4),
        spread_ratio=None if test.spread_ratio is None else round(test.spread_ratio, 3),
        share_inside=round(float(np.mean([check.inside for check in checks.values()])), 4) if checks else None,
        observables=checks,
    )
    if len(fresh) >= FEWEST_RUNS:
        is_close = test.misfit <= 1
        is_ruled_out = is_told_apart or failed > MOST_FAILED * len(fresh)
        judged = judged.replace(
            reproduces=True if is_close else False if is_ruled_out else None,
            differences=_largest_differences(objective, test, checks) if is_told_apart or not is_close else [],
        )
        judged = judged.replace(text=_text(judged, objective, is_told_apart))
    return judged.replace(text=f"{judged.text} {of_failures}") if failed else judged


def _largest_differences(objective: Objective, test: Equivalence, checks: dict[str, ObservableCheck]) -> list[str]:
    """Return the label of the worst number of each of the few observables that are farthest off."""
    observables = objective.observables
    worst: dict[str, str] = {}
    sizes = np.abs(test.offsets) * np.isin(observables.labels, list(checks))
    for index in np.argsort(-sizes, kind="stable"):
        if sizes[index] > _NOTABLE_SHARE * sizes.max():
            worst.setdefault(observables.owners[index].name, observables.labels[index])
    return list(worst.values())[:_OBSERVABLES_NAMED]


def _observed(objective: Objective) -> str:
    return "your colony" if len(objective.targets) == 1 else "your colonies"


def _text(judged: Verdict, objective: Objective, is_told_apart: bool) -> str:
    count, targets = len(objective.targets), _observed(objective)
    shows_spread = count >= FEWEST_FOR_SPREAD
    misfit, p_value = f"misfit {judged.misfit:.2f}, where up to 1 passes", f"p = {judged.p_value:.2g}"
    causes = _causes(judged, objective.observables, shows_spread)
    if judged.reproduces is False:
        return f"It does not reproduce {targets} ({misfit}; {p_value}).{causes}"
    if judged.reproduces is None:
        data = {1: "One colony", 2: "Two colonies"}.get(count, f"These {count} colonies")
        undecided = f"it is neither confirmed nor ruled out ({misfit}; {p_value})"
        return f"{data} cannot tell whether the model is right: {undecided}.{causes}"
    within = f"within {judged.offset_bound:.1f} standard deviations of replicates"
    assumed = "" if shows_spread else " So few colonies show no spread, so it is assumed."
    if is_told_apart:
        close = f"Over all observables, its {objective.subject} is still {within} ({misfit})."
        return f"A test tells its runs from {targets} ({p_value}).{causes} {close}{assumed}"
    return f"It reproduces the {objective.subject} of {targets}, to {within} ({misfit}; {p_value}).{assumed}"


def _causes(judged: Verdict, observables: ObservableSet, shows_spread: bool) -> str:
    """Name the numbers that are farthest off, and a wrong spread, in sentences."""
    named = []
    for label in judged.differences:
        check = judged.observables[label]
        values = " against ".join(f"{rounded(value, 3):g}" for value in (check.median, check.target))
        named.append(f"{observables.title_of(label)} ({values})")
    text = f" Its runs differ most in {'; '.join(named)}." if named else ""
    ratio = judged.spread_ratio
    if ratio is not None and not 1 / _NOTABLE_SPREAD < ratio < _NOTABLE_SPREAD:
        replicates = "your replicates" if shows_spread else "replicates of other organisms"
        text += f" They differ from each other {ratio:.1f} times as much as {replicates} do."
    return text


def _checks(observables: ObservableSet, targets: Array, runs: Array) -> dict[str, ObservableCheck]:
    """Set each number of the targets beside the runs'. NaN marks what a colony does not have."""
    is_shared = np.isfinite(targets).any(axis=0) & (np.isfinite(runs).sum(axis=0) > 1)
    targets, runs = np.where(is_shared, targets, 0), np.where(is_shared, runs, 0)
    middle = np.nanmean(targets, axis=0)
    deviations = np.hypot(np.nanstd(runs, axis=0, ddof=1), observables.floor)
    z = (middle - np.nanmean(runs, axis=0)) / deviations
    ends = np.nanquantile(runs, [0, 0.5, 1], axis=0)
    inside = (ends[0] - _ROUNDING <= middle) & (middle <= ends[-1] + _ROUNDING)
    target = observables.natural(middle)
    lowest, median, highest = observables.natural(ends)
    return {
        label: ObservableCheck(
            target=_short(target[i]),
            median=_short(median[i]),
            low=_short(lowest[i]),
            high=_short(highest[i]),
            z=round(float(z[i]), 2),
            inside=bool(inside[i]),
        )
        for i, label in enumerate(observables.labels)
        if is_shared[i]
    }


def _short(value: float) -> float:
    """Round away what lies past six places, which is only the rounding of stored runs. Adding 0 turns -0 into 0."""
    return rounded(round(value, 6) + 0)
