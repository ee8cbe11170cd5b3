"""Are the fitted model's colonies as close to the targets as further replicates would be?

It is a test of equivalence: a model passes by being shown to be close, never by being too scattered to reject.
`misfit.py` measures how far it is off, on a scale that the model's own spread does not set.
"""

import numpy as np

from brwfit.common.arrays import Array
from brwfit.inference.misfit import MARGIN, Misfit, misfit_of
from brwfit.observables.distance import Objective
from brwfit.observables.least_squares import LeastSquares
from brwfit.observables.sets import ObservableSet
from brwfit.search.evaluate import succeeded
from brwfit.study.results import ObservableCheck, Verdict

LEVEL = 0.05  # A misfit past the margin is a rejection only if chance would give it less often than this.
FEWEST_RUNS = 100
_NOTABLE_Z = 2
_NOTABLE_SPREAD = 1.3  # A ratio of spreads beyond this, either way, is named as a cause.
_OBSERVABLES_NAMED = 4
_ROUNDING = 1e-5  # Runs are stored in single precision; a number that never varies must not differ by that.


def verdict(objective: Objective, fresh: Array) -> Verdict:
    runs, targets, observables = succeeded(fresh), objective.targets, objective.observables
    if len(runs) < max(3, len(fresh) / 2):
        text = "It does not reproduce the target: most of its runs overgrow or never start."
        return Verdict(reproduces=False, text=text)
    middle = targets.mean(axis=0)
    z = (middle - runs.mean(axis=0)) / np.hypot(runs.std(axis=0, ddof=1), observables.floor)
    inside = (runs.min(axis=0) - _ROUNDING <= middle) & (middle <= runs.max(axis=0) + _ROUNDING)
    misfit = misfit_of(objective, runs)
    if len(fresh) < FEWEST_RUNS:
        reproduces, text = None, f"No verdict: that needs {FEWEST_RUNS} fresh runs, and there are {len(fresh)}."
    else:
        reproduces, text = _judged(misfit, objective)
        text += "" if reproduces else _causes(objective, runs, misfit)
    return Verdict(
        reproduces=reproduces,
        text=text,
        misfit=round(misfit.size, 3),
        p_value=round(misfit.p_value, 4),
        spread_ratio=None if misfit.spread_ratio is None else round(misfit.spread_ratio, 3),
        share_inside=round(float(inside.mean()), 4),
        observables=_checks(observables, middle, runs, z, inside),
    )


def _judged(misfit: Misfit, objective: Objective) -> tuple[bool | None, str]:
    targets = "the target" if len(objective.targets) == 1 else "the targets"
    figures = f"misfit {misfit.size:.2f}, where up to {MARGIN:g} passes; p = {misfit.p_value:.2g}"
    if misfit.size > MARGIN and misfit.p_value <= LEVEL:
        return False, f"It does not reproduce {targets} ({figures})."
    if misfit.size > MARGIN:
        return None, f"The data cannot tell: it is not shown to reproduce {targets}, nor ruled out ({figures})."
    if isinstance(objective, LeastSquares):
        return True, f"It reproduces the growth of {targets} ({figures})."
    assumed = " One colony shows no spread, so that of other organisms stands in." * (len(objective.targets) == 1)
    return True, f"It reproduces the shape of {targets}, about as closely as a replicate would ({figures}).{assumed}"


def _causes(objective: Objective, runs: Array, misfit: Misfit) -> str:
    """The observables whose mean is far off, and a wrong spread."""
    observables, z = objective.observables, objective.z(runs).mean(axis=0) * objective.used
    worst: dict[str, str] = {}
    for i in np.argsort(-np.abs(z)):
        if abs(z[i]) > _NOTABLE_Z or not worst:
            direction = "high" if z[i] > 0 else "low"
            worst.setdefault(observables.owners[i].name, f"{observables.labels[i]} is too {direction}")
    named = list(worst.values())[:_OBSERVABLES_NAMED]
    more = f", and {len(worst) - len(named)} more differ" * (len(worst) > len(named))
    text = f" In its runs, {', '.join(named)}{more}."
    ratio = misfit.spread_ratio
    if ratio is not None and not 1 / _NOTABLE_SPREAD < ratio < _NOTABLE_SPREAD:
        text += f" They differ from each other {ratio:.1f} times as much as replicates do."
    return text


def _checks(
    observables: ObservableSet, middle: Array, runs: Array, z: Array, inside: Array
) -> dict[str, ObservableCheck]:
    target = observables.natural(middle)
    lowest, median, highest = observables.natural(np.quantile(runs, [0, 0.5, 1], axis=0))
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
    }


def _short(value: float) -> float:
    return float(f"{round(value, 6) + 0:.4g}")  # Past six places there is only the rounding of stored runs.
