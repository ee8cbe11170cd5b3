"""Could the targets be runs of the fitted model?

A colony's discrepancy is how far it lies from the fresh runs, in units of their own spread, with families balanced
as in the distance. The p value is the share of same-sized samples of the runs that are as odd as the targets,
with an allowance for the fit's own error.
"""

from dataclasses import replace

import numpy as np

from brwfit.common.arrays import Array
from brwfit.observables.distance import Objective
from brwfit.observables.sets import ObservableSet
from brwfit.search.evaluate import succeeded
from brwfit.study.results import ObservableCheck, Verdict

LEVEL = 0.02
FEWEST_RUNS = 100
_DRAWS = 4000
_SPREAD_FACTOR = 2.0
_NOTABLE_Z = 2
_ROUNDING = 1e-5  # Runs are stored in single precision; a number that never varies must not differ by that.
# A search only comes near the best parameters, which replicates can tell. Six colonies grown by the model itself
# are typically an eighth more discrepant than their fit's runs. One colony is not: the fit is centred on it.
_FIT_ERROR = 0.15


def verdict(objective: Objective, fresh: Array) -> Verdict:
    runs, targets, observables = succeeded(fresh), objective.targets, objective.observables
    if len(runs) < max(3, len(fresh) / 2):
        text = "It does not reproduce the target: most of its runs overgrow or never start."
        return Verdict(reproduces=False, text=text)
    scale = np.hypot(runs.std(axis=0, ddof=1), observables.floor)
    middle = targets.mean(axis=0)
    z = (middle - runs.mean(axis=0)) / scale
    inside = (runs.min(axis=0) - _ROUNDING <= middle) & (middle <= runs.max(axis=0) + _ROUNDING)

    p_value = _p_value(objective, runs, scale)
    spread = _spread_ratio(objective, runs)
    spread_is_near = spread is None or 1 / _SPREAD_FACTOR < spread < _SPREAD_FACTOR
    spread_fits = spread_is_near or _spread_is_chance(objective, runs, scale)
    reproduces = None if len(runs) < FEWEST_RUNS else bool(p_value > LEVEL and spread_fits)

    text = _overall(reproduces, p_value, len(runs), len(targets))
    text += f" {inside.sum()} of {len(inside)} observables lie within the range of {len(runs)} fresh runs."
    failing = ~inside | ((reproduces is False) & (np.abs(z) > _NOTABLE_Z))
    if failing.any():
        text += _failures(observables, z, failing)
    elif p_value <= LEVEL:
        text += _strays(observables, (targets - runs.mean(axis=0)) / scale)
    if spread is not None and not spread_fits:
        text += f" Its runs differ from each other {spread:.1f} times as much as the replicates do."
    return Verdict(
        reproduces=reproduces,
        text=text,
        p_value=round(p_value, 4),
        spread_ratio=spread,
        share_inside=round(float(inside.mean()), 4),
        observables=_checks(observables, middle, runs, z, inside),
    )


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


def _p_value(objective: Objective, runs: Array, scale: Array) -> float:
    def discrepancy(z: Array) -> Array:
        return np.sqrt(z**2 @ objective.within_family) @ objective.family_weights

    # Each run is judged against the others alone, as the targets are.
    count, deviations = len(runs), runs - runs.mean(axis=0)
    others = ((deviations**2).sum(axis=0) - deviations**2 * count / (count - 1)) / (count - 2)
    of_runs = discrepancy(deviations * count / (count - 1) / np.sqrt(others.clip(0) + objective.observables.floor**2))
    of_targets = discrepancy((objective.targets - runs.mean(axis=0)) / scale)
    if len(of_targets) > 1:
        of_runs = np.random.default_rng(0).choice(of_runs, (_DRAWS, len(of_targets))).mean(axis=1)
        of_runs *= 1 + _FIT_ERROR * (1 - 1 / len(of_targets))
    return float((1 + (of_runs >= of_targets.mean()).sum()) / (1 + len(of_runs)))


def _spread_ratio(objective: Objective, runs: Array) -> float | None:
    between_targets = objective.best_possible()
    if not between_targets or len(objective.targets) < 4:
        return None
    between_runs = objective.spread(runs) @ objective.family_weights / 2
    return round(float(between_runs / between_targets), 3)


def _spread_is_chance(objective: Objective, runs: Array, scale: Array) -> bool:
    """Whether as few runs as there are replicates often have the replicates' spread, as where odd runs are rare."""
    # The objective's own noise comes from the replicates, which would make them look narrower than any other sample.
    objective, count = replace(objective, noise=scale), len(objective.targets)
    picks = np.random.default_rng(0).multinomial(count, np.full(len(runs), 1 / len(runs)), _DRAWS)
    spreads = (picks @ objective.pair_distances(runs, runs) * picks).sum(axis=1) / (count * (count - 1))
    narrower = (spreads < objective.spread(objective.targets) @ objective.family_weights).mean()
    return bool(LEVEL / 2 < narrower < 1 - LEVEL / 2)


def _overall(reproduces: bool | None, p_value: float, runs: int, targets: int) -> str:
    noun, verb = ("the target", "is") if targets == 1 else ("the targets", "are")
    if reproduces is None:
        return f"No verdict: that needs {FEWEST_RUNS} fresh runs, and there are {runs}."
    if reproduces:
        return f"It reproduces {noun}, which {verb} no more unusual than its own runs (p = {p_value:.2f})."
    return f"It does not reproduce {noun} (p = {p_value:.2g})."


def _failures(observables: ObservableSet, z: Array, failing: Array) -> str:
    worst: dict[str, str] = {}
    for i in np.argsort(-np.abs(z)):
        if failing[i]:
            worst.setdefault(
                observables.owners[i].name, f"{observables.labels[i]} is too {'low' if z[i] > 0 else 'high'}"
            )
    more = f", and {len(worst) - 4} more differ" if len(worst) > 4 else ""
    return f" In its runs, {', '.join(list(worst.values())[:4])}{more}." if worst else ""


def _strays(observables: ObservableSet, z: Array) -> str:
    """Where the targets lie farthest from the runs, for a rejection that no observable's mean explains."""
    names = list(dict.fromkeys(observables.owners[i].name for i in np.argsort(-(z**2).mean(axis=0))))
    return f" No observable's mean is far off, but single colonies stray from its runs, most in {', '.join(names[:3])}."


def _short(value: float) -> float:
    return float(f"{round(value, 6) + 0:.4g}")  # Past six places there is only the rounding of stored runs.
