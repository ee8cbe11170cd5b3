"""The verdict says whether the fitted model's colonies are as close to the targets as further replicates would be.

It is a test of equivalence: a model passes by being shown to be close, never by being too scattered to reject.
`misfit.py` measures how far it is off, on a scale that the model's own spread does not set.
"""

import numpy as np
from pydantic import Field

from brwfit.assays.objective import Objective
from brwfit.common.arrays import Array
from brwfit.inference.misfit import MARGIN, Misfit, misfit_of
from brwfit.inference.results import Result, rounded
from brwfit.observables.sets import ObservableSet
from brwfit.search.evaluate import succeeded

LEVEL = 0.05  # A misfit past the margin is a rejection only if chance would give it less often than this.
FEWEST_RUNS = 100
_NOTABLE_Z = 2
_NOTABLE_SPREAD = 1.3  # A ratio of spreads beyond this, either way, is named as a cause.
_OBSERVABLES_NAMED = 4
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
    """This says whether the fitted model's colonies are as close to the targets as further replicates would be.

    Attributes
    ----------
    reproduces : bool or None
        None where there is too little to tell, which is no pass.
    text : str
    misfit : float or None
        0 for a perfect model; up to 1 passes.
    p_value : float or None
        The chance of so large a difference if the targets were runs of the model.
    spread_ratio : float or None
        How much the runs differ from each other, over how much the replicates do.
    share_inside : float or None
        Share of the observables whose target lies within the range of the runs.
    observables : dict of ObservableCheck
        Of those that both the targets and the runs have. A disc, for example, has no branching angle.
    """

    reproduces: bool | None
    text: str
    misfit: float | None = None
    p_value: float | None = None
    spread_ratio: float | None = None
    share_inside: float | None = None
    observables: dict[str, ObservableCheck] = Field(default_factory=dict)


def verdict(objective: Objective, fresh: Array, measured: tuple[Array, Array] | None = None) -> Verdict:
    """Judge a model by its `fresh` runs. `measured` has the targets and the runs again, with NaN for placeholders."""
    runs = succeeded(fresh)
    if len(runs) < max(3, len(fresh) / 2):
        text = "It does not reproduce the target: most of its runs overgrow or never start."
        return Verdict(reproduces=False, text=text)
    checks = _checks(objective.observables, *(measured or (objective.targets, runs)))
    misfit = misfit_of(objective, runs)
    if len(fresh) < FEWEST_RUNS:
        reproduces, text = None, f"No verdict: that needs {FEWEST_RUNS} fresh runs, and there are {len(fresh)}."
    else:
        reproduces, text = _judged(misfit, objective)
        if not reproduces:
            text += _causes(objective, runs, misfit, checks)
    return Verdict(
        reproduces=reproduces,
        text=text,
        misfit=round(misfit.size, 3),
        p_value=round(misfit.p_value, 4),
        spread_ratio=None if misfit.spread_ratio is None else round(misfit.spread_ratio, 3),
        share_inside=round(float(np.mean([check.inside for check in checks.values()])), 4) if checks else None,
        observables=checks,
    )


def _judged(misfit: Misfit, objective: Objective) -> tuple[bool | None, str]:
    targets = "the target" if len(objective.targets) == 1 else "the targets"
    figures = f"misfit {misfit.size:.2f}, where up to {MARGIN:g} passes; p = {misfit.p_value:.2g}"
    if misfit.size > MARGIN and misfit.p_value <= LEVEL:
        return False, f"It does not reproduce {targets} ({figures})."
    if misfit.size > MARGIN:
        return None, f"The data cannot tell: it is not shown to reproduce {targets}, nor ruled out ({figures})."
    return True, objective.pass_text(targets, figures)


def _causes(objective: Objective, runs: Array, misfit: Misfit, checks: dict[str, ObservableCheck]) -> str:
    """Name the observables whose mean is far off, and a wrong spread, in sentences."""
    observables, z = objective.observables, objective.z(runs).mean(axis=0) * objective.used
    worst: dict[str, str] = {}
    for i in np.argsort(-np.abs(z)):
        if observables.labels[i] in checks and (abs(z[i]) > _NOTABLE_Z or not worst):
            direction = "high" if z[i] > 0 else "low"
            worst.setdefault(observables.owners[i].name, f"{observables.labels[i]} is too {direction}")
    named = list(worst.values())[:_OBSERVABLES_NAMED]
    more = f", and {len(worst) - len(named)} more differ" if len(worst) > len(named) else ""
    text = f" In its runs, {', '.join(named)}{more}." if named else ""
    ratio = misfit.spread_ratio
    if ratio is not None and not 1 / _NOTABLE_SPREAD < ratio < _NOTABLE_SPREAD:
        text += f" They differ from each other {ratio:.1f} times as much as replicates do."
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
