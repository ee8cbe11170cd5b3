"""Does a mechanism matter? Fit again without it, at the same budget, and see whether the fit gets worse."""

import math
from collections.abc import Mapping, Sequence
from statistics import fmean
from typing import Any

import numpy as np
from scipy.special import stdtrit

from brwfit.common.errors import InputError, suggestion
from brwfit.common.progress import Progress
from brwfit.model.interface import Model
from brwfit.search.model_search import ModelSearch
from brwfit.search.space import Space
from brwfit.search.workers.pool import Pool
from brwfit.study.results import Result, Variant

FULL = "full"
CONFIDENCE = 0.95
_LEAST_DISTANCE = 1e-6  # Before a logarithm.


class Refit(Result):
    """One search of one variant, scored on fresh seeds."""

    distance: float
    distance_error: float
    parameters: dict[str, Any]


def variants(model: Model, space: Space, extra: Sequence[str] = ()) -> dict[str, dict[str, float]]:
    """The values held in each variant: none, those of each mechanism that is in use, then 0 for each of `extra`."""
    parameters = model.parameters

    def would_change(name: str, value: float) -> bool:
        return name in space.names or space.fixed.get(name, parameters[name].default) != value

    found: dict[str, dict[str, float]] = {FULL: {}}
    for label, held in model.mechanisms.items():
        if changed := {name: value for name, value in held.items() if would_change(name, value)}:
            found[label] = changed
    # Each by the name that a user would give it.
    switchable = {
        name.removeprefix("weights."): name
        for name, parameter in parameters.items()
        if parameter.limits and parameter.limits[0] <= 0 and not parameter.integer and would_change(name, 0)
    }
    for given in extra:
        name = switchable.get(given.removeprefix("weights."))
        if name is None:
            raise InputError(
                f"'{given}' is no rule or parameter that this model can do without; {suggestion(given, switchable)}"
            )
        if {name: 0.0} not in found.values():
            found[f"without {name}"] = {name: 0.0}
    if len(found) == 1:
        raise InputError(f"the model '{model.name}' has no mechanism in use to switch off; name one with --without")
    return found


def refit(search: ModelSearch, trials: int, pool: Pool, progress: Progress) -> Refit:
    if not search.space.names:  # Nothing is left to search: one trial stands for all.
        progress.advance(trials - 1)
        trials = 1
    while len(search.trials) < trials:
        progress.advance(len(search.next_batch(pool, trials)))
    winner = search.winner(pool)
    parameters = {name: winner.values[name] for name in search.space.names}
    return Refit(distance=winner.distance, distance_error=winner.error, parameters=parameters)


def rank(fits: Mapping[str, Sequence[Refit]]) -> list[Variant]:
    """Variants from best to worst. Intervals come from how much repeated searches differ.

    That noise is pooled over the variants in the logarithm of the distance, as it grows with the distance. It is
    never taken as less than the error of one fresh score, and intervals of differences allow for their number.
    """
    logs = {label: np.log([max(fit.distance, _LEAST_DISTANCE) for fit in repeats]) for label, repeats in fits.items()}
    repeats = len(logs[FULL])
    between_searches = math.sqrt(np.mean([values.var(ddof=1) for values in logs.values()]))
    of_one_score = fmean(fit.distance_error / max(fit.distance, _LEAST_DISTANCE) for fit in fits[FULL])
    error = max(between_searches, of_one_score) / math.sqrt(repeats)

    freedom = len(logs) * (repeats - 1)
    comparisons = max(1, len(logs) - 1)
    half_width = stdtrit(freedom, (1 + CONFIDENCE) / 2) * error
    half_width_of_change = stdtrit(freedom, 1 - (1 - CONFIDENCE) / (2 * comparisons)) * error * math.sqrt(2)
    rows = []
    for label, values in logs.items():
        row = Variant(variant=label, distance=_exp(values.mean()), interval=_interval(values.mean(), half_width))
        if label != FULL:
            change = values.mean() - logs[FULL].mean()
            row = row.replace(
                ratio=_exp(change),
                ratio_interval=_interval(change, half_width_of_change),
                finding=_finding(change, half_width_of_change),
            )
        rows.append(row)
    return sorted(rows, key=lambda row: row.distance)


def _finding(change: float, half_width: float) -> str:
    if abs(change) <= half_width:
        return "no evidence"
    return "matters" if change > 0 else "fits better without"


def _interval(log_value: float, half_width: float) -> tuple[float, float]:
    return _exp(log_value - half_width), _exp(log_value + half_width)


def _exp(value: float) -> float:
    return round(math.exp(value), 3)
