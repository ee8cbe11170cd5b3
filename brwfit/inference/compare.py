"""Does a mechanism matter? Fit again without it, at the same budget, and see whether the fit gets worse."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, get_args

import numpy as np
from scipy.special import stdtrit

from brwfit.common.errors import InputError, suggestion
from brwfit.common.progress import Progress
from brwfit.model.declare import Mechanism
from brwfit.model.params import DECLARATIONS, FIELDS
from brwfit.observables.distance import Yardstick
from brwfit.search.family import FamilySearch
from brwfit.search.pool import Pool
from brwfit.search.settings import StudySettings
from brwfit.search.space import Space, is_weight

FULL = "full"
GROUPS: tuple[str, ...] = get_args(Mechanism)
CONFIDENCE = 0.95


def variants(space: Space, extra: Sequence[str] = ()) -> dict[str, dict[str, float]]:
    """The parameters set to 0 in each variant: none, each group that the family uses, then each of `extra`."""

    def is_on(name: str) -> bool:
        return name in space.names or bool(space.fixed.get(name, FIELDS[name].default))

    found: dict[str, dict[str, float]] = {FULL: {}}
    for group in GROUPS:
        if off := {name: 0.0 for name, d in DECLARATIONS.items() if d.mechanism == group and is_on(name)}:
            found[f"without {group}"] = off
    switchable = [n for n, d in DECLARATIONS.items() if d.limits and d.limits[0] <= 0 and FIELDS[n].annotation is float]
    switchable = [name for name in switchable if is_on(name)]
    for given in extra:
        name = f"weights.{given}" if f"weights.{given}" in switchable else given
        if name not in switchable:
            short = [n.removeprefix("weights.") if is_weight(n) else n for n in switchable]
            raise InputError(
                f"'{given}' is no rule or parameter that this family can do without; {suggestion(given, short)}"
            )
        found[f"without {name}"] = {name: 0.0}
    for label, off in found.items():
        if not space.holding(off).names:
            raise InputError(f"the model {label} has no free parameter left to fit; free more of them in the study")
    return found


def refit(
    family: str,
    space: Space,
    settings: StudySettings,
    yardstick: Yardstick,
    trials: int,
    pool: Pool,
    progress: Progress,
) -> dict[str, Any]:
    search = FamilySearch(family, space, settings, yardstick)
    while len(search.trials) < trials:
        progress.advance(len(search.next_batch(pool, trials)))
    winner = search.winner(pool)
    parameters = {name: winner.params.value(name) for name in space.names}
    return {"distance": winner.distance, "distance_error": winner.error, "parameters": parameters}


def rank(fits: Mapping[str, Sequence[Mapping[str, Any]]]) -> list[dict[str, Any]]:
    """Variants from best to worst. Intervals come from how much repeated searches differ.

    That noise is pooled over the variants in the logarithm of the distance, as it grows with the distance. It is
    never taken as less than the error of one fresh score, and intervals of differences allow for their number.
    """
    logs = {label: np.log([max(fit["distance"], 1e-6) for fit in repeats]) for label, repeats in fits.items()}
    repeats = len(logs[FULL])
    freedom = len(logs) * (repeats - 1)
    scoring = np.mean([fit["distance_error"] / max(fit["distance"], 1e-6) for fit in fits[FULL]])
    error = max(math.sqrt(np.mean([values.var(ddof=1) for values in logs.values()])), scoring) / math.sqrt(repeats)
    own = stdtrit(freedom, (1 + CONFIDENCE) / 2) * error
    apart = stdtrit(freedom, 1 - (1 - CONFIDENCE) / (2 * max(1, len(logs) - 1))) * error * math.sqrt(2)
    rows = []
    for label, values in logs.items():
        change = values.mean() - logs[FULL].mean()
        finding = "no evidence" if abs(change) <= apart else "matters" if change > 0 else "fits better without"
        row = {
            "variant": label,
            "distance": _exp(values.mean()),
            "interval": [_exp(values.mean() + s * own) for s in (-1, 1)],
        }
        if label != FULL:
            row |= {
                "ratio": _exp(change),
                "ratio_interval": [_exp(change + s * apart) for s in (-1, 1)],
                "finding": finding,
            }
        rows.append(row)
    return sorted(rows, key=lambda row: row["distance"])


def _exp(value: float) -> float:
    return round(math.exp(value), 3)
