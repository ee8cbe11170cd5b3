"""Ablation tests whether a mechanism matters: the model is fitted again without it, or with it, at the same budget."""

import math
import zlib
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from statistics import fmean
from typing import Any

import numpy as np
from pydantic import Field
from scipy.special import stdtrit

from brwfit.common.errors import InputError, suggestion
from brwfit.common.progress import Progress
from brwfit.inference.analysis import Analysis, FittedModel, Outcome
from brwfit.inference.budgets import COMPARE_TRIALS, SIMPLIFY_TRIALS, trials_for
from brwfit.inference.results import Interval, Result, Row, Section
from brwfit.model.interface import Model
from brwfit.search.method import Method
from brwfit.search.model_search import ModelSearch
from brwfit.search.space import Space
from brwfit.search.turns import Job, in_turns

FULL = "full"
CONFIDENCE = 0.95
_LEAST_DISTANCE = 1e-6  # A smaller distance is raised to this before its logarithm is taken.


class Variant(Result):
    """A variant is the model fitted again with one mechanism switched off, or with one added.

    Attributes
    ----------
    variant : str
        "full", or what the variant lacks or gains.
    distance : float
    interval : (float, float)
        The distance's 95% interval.
    ratio, ratio_interval : float and (float, float), or None
        Its distance over the full model's.
    finding : str or None
        "matters", "no evidence" or "fits better without". Each is said of the mechanism.
    switched_off, added : list of str
        The parameters that it holds, and those that it frees.
    """

    variant: str
    distance: float
    interval: Interval
    ratio: float | None = None
    ratio_interval: Interval | None = None
    finding: str | None = None
    switched_off: list[str] = Field(default_factory=list)
    added: list[str] = Field(default_factory=list)


class Comparison(Section):
    """This says which mechanisms a fit needs. `ranking` has the variants, from the best fit to the worst.

    `is_short` says that the searches had too few trials to settle.
    """

    trials: int
    repeats: int
    seed: int
    ranking: list[Variant]
    is_short: bool = False

    @property
    def cautions(self) -> list[str]:
        """What a reader of the findings should know, in whole sentences."""
        short = (
            f"With only {self.trials} trials, a variant may lose because its search stopped short; "
            "compare again with more --trials."
        )
        return [short] if self.is_short else []

    def to_dataframe(self) -> Any:
        """Return a row for each variant."""
        import pandas as pd

        return pd.DataFrame([variant.model_dump() for variant in self.ranking]).set_index("variant")

    def method_text(self, model: str) -> str:
        return (
            f"Mechanisms of the {model} model were compared by fitting again with each switched off or added, in "
            f"{self.repeats} searches of {self.trials} trials each (seed {self.seed})."
        )

    def rows(self) -> Iterator[Row]:
        for variant in self.ranking:
            low, high = variant.interval
            ends = {"low_95": low, "high_95": high}
            yield {"variant": variant.variant, "distance": variant.distance, **ends, "finding": variant.finding}


class Refit(Result):
    """This is the outcome of one search of one variant, scored on fresh seeds."""

    distance: float
    distance_error: float
    parameters: dict[str, Any]


@dataclass(frozen=True)
class Ablate(Analysis[Comparison]):
    """Fit again without each of the model's mechanisms, and without each rule or parameter in `without`.

    It is also fitted with each of the model's additions, which for a walk are the rules of kinship.
    Each variant gets `repeats` searches of `trials` trials. By default that follows the largest variant's free
    parameters, and is no more than the fit had.
    """

    without: Sequence[str]
    trials: int | None
    repeats: int
    seed: int
    name = "comparison"

    def run(self, fit: FittedModel, progress: Progress) -> Outcome[Comparison]:
        full = fit.search
        model = full.simulator.model
        held_in, added_in = variants(model, full.space, self.without), model.additions(fit.values)
        # Two labels may hold the same values, as where a model's only genealogy is persistence. One fit serves both.
        fitted_as = {label: next(first for first in held_in if held_in[first] == held_in[label]) for label in held_in}
        spaces = {label: full.space.holding(held_in[label]) for label in fitted_as.values()}
        spaces |= {label: full.space.freeing(added) for label, added in added_in.items()}
        largest = max(len(space.names) for space in spaces.values())
        trials = self.trials or trials_for(largest, min(len(full.trials), COMPARE_TRIALS))
        progress.start("Fitting each variant", len(spaces) * self.repeats * trials)

        def search(label: str, repeat: int) -> ModelSearch:
            runner = replace(full.runner, seed=zlib.crc32(f"{self.seed} {label} {repeat}".encode()))
            return ModelSearch(runner, spaces[label], full.settings, full.objective, method=Method(overlaps=False))

        searches = (search(label, repeat) for label in spaces for repeat in range(self.repeats))
        refits = iter(in_turns(refit(each, trials, progress) for each in searches))
        fits = {label: list(islice(refits, self.repeats)) for label in spaces}
        rows = {row.variant: row for row in rank(fits, added_in)}
        ranking = [rows[fitted_as[each]].replace(variant=each, switched_off=list(held_in[each])) for each in held_in]
        ranking += [rows[label].replace(added=list(added)) for label, added in added_in.items()]
        ranking.sort(key=lambda row: row.distance)
        is_short = trials < trials_for(largest, SIMPLIFY_TRIALS)
        found = Comparison(trials=trials, repeats=self.repeats, seed=self.seed, ranking=ranking, is_short=is_short)
        return Outcome(found)


def variants(model: Model, space: Space, extra: Sequence[str] = ()) -> dict[str, dict[str, float]]:
    """Return the values that each variant holds, by its label.

    The full model holds none. Then comes each mechanism that is in use, and each of `extra` at 0.
    """
    parameters = model.parameters

    def would_change(name: str, value: float) -> bool:
        return name in space.names or space.fixed.get(name, parameters[name].default) != value

    found: dict[str, dict[str, float]] = {FULL: {}}
    for label, held in model.mechanisms.items():
        if changed := {name: value for name, value in held.items() if would_change(name, value)}:
            found[label] = changed
    # These are the parameters that can be set to 0, by the names that a user would give them.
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


def refit(search: ModelSearch, trials: int, progress: Progress) -> Job[Refit]:
    """Run a search of so many trials, and score its best fit on fresh seeds."""
    if not search.space.names:  # Nothing is left to search: one trial stands for all.
        progress.advance(trials - 1)
        trials = 1
    while len(search.trials) < trials:
        search.start_batches(trials)
        yield
        progress.advance(len(search.finish_batch()))
    winner = yield from search.race()
    parameters = {name: winner.values[name] for name in search.space.names}
    return Refit(distance=winner.distance, distance_error=winner.error, parameters=parameters)


def rank(fits: Mapping[str, Sequence[Refit]], additions: Collection[str] = ()) -> list[Variant]:
    """Rank the variants from best to worst, with Student's intervals from how much repeated searches differ.

    That noise is pooled over the variants in the logarithm of the distance, as it grows with the distance. It is
    never taken as less than the error of one fresh score, and intervals of differences have Bonferroni's correction.
    The variants named in `additions` have a mechanism that the full model lacks, so it matters if they fit better.
    """
    logs = {label: np.log([max(fit.distance, _LEAST_DISTANCE) for fit in repeats]) for label, repeats in fits.items()}
    repeats = len(logs[FULL])
    between_searches = math.sqrt(np.mean([values.var(ddof=1) for values in logs.values()]))
    of_one_score = fmean(fit.distance_error / max(fit.distance, _LEAST_DISTANCE) for fit in fits[FULL])
    error = max(between_searches, of_one_score) / math.sqrt(repeats)

    degrees_of_freedom = len(logs) * (repeats - 1)
    comparisons = max(1, len(logs) - 1)
    half_width = stdtrit(degrees_of_freedom, (1 + CONFIDENCE) / 2) * error
    half_width_of_change = stdtrit(degrees_of_freedom, 1 - (1 - CONFIDENCE) / (2 * comparisons)) * error * math.sqrt(2)
    rows = []
    for label, values in logs.items():
        row = Variant(variant=label, distance=_exp(values.mean()), interval=_interval(values.mean(), half_width))
        if label != FULL:
            change = values.mean() - logs[FULL].mean()
            row = row.replace(
                ratio=_exp(change),
                ratio_interval=_interval(change, half_width_of_change),
                finding=_finding(-change if label in additions else change, half_width_of_change),
            )
        rows.append(row)
    return sorted(rows, key=lambda row: row.distance)


def _finding(cost_of_lacking: float, half_width: float) -> str:
    if abs(cost_of_lacking) <= half_width:
        return "no evidence"
    return "matters" if cost_of_lacking > 0 else "fits better without"


def _interval(log_value: float, half_width: float) -> tuple[float, float]:
    return _exp(log_value - half_width), _exp(log_value + half_width)


def _exp(value: float) -> float:
    return round(math.exp(value), 3)
