"""This analysis finds the few parameters of the reference's fit that explain how each condition differs from it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from brwfit.assays.objective import Objective
from brwfit.common.arrays import Array
from brwfit.common.progress import Progress
from brwfit.inference.analysis import Analysis, FittedModel, Outcome
from brwfit.inference.contrast.results import Change, ConditionContrast, ContrastSummary, Explanation
from brwfit.inference.contrast.scans import Variations, is_near_an_end
from brwfit.inference.contrast.selection import ChangeSet, Difference, Selection, rivals
from brwfit.inference.contrast.statistics import FEWEST_REPLICATES
from brwfit.inference.results import rounded
from brwfit.search.response.scan import Scan

MOST_EXPLANATIONS = 5
_SUPPORT_TO_REFINE = 1e-5  # The least Bayes factor against the best. It is low, since simulation can change the order.
_REFINING_RUNS = 32  # The runs of each leading explanation.
# The least share of the difference to explain. A poor fit can match a few small effects, and miss all the large ones.
_LEAST_EXPLAINED = 0.25
_FEWEST_FRESH_RUNS = 3  # Fewer runs give no covariance.


def is_worth_fitting(summary: ContrastSummary) -> bool:
    """Return whether a screen has a hit, or else whether the reference and some condition have replicates."""
    if summary.is_screen:
        return bool(summary.hits)
    most = max(found.colonies for found in summary.contrasts.values())
    return min(summary.reference_colonies, most) >= FEWEST_REPLICATES


@dataclass(frozen=True)
class Explained:
    """This holds a condition's contrast with its explanations, and the model's `values` under the best, if any."""

    contrast: ConditionContrast
    values: dict[str, Any] | None = None


@dataclass(frozen=True, eq=False)
class ExplainContrasts(Analysis[dict[str, Explained]]):
    """Explain each condition by the reference's fit. Only one that is shown to differ gets any `differs`.

    Attributes
    ----------
    summary : ContrastSummary
        The comparison of the measurements.
    rows : dict of ndarray of shape (colonies, numbers)
        Each condition's colonies, measured as the fit's runs are, with NaN for what they lack.
    """

    summary: ContrastSummary
    rows: Mapping[str, Array]
    name = "contrasts"

    def run(self, fit: FittedModel, progress: Progress) -> Outcome[dict[str, Explained]]:
        explainer = _Explainer(fit.search.objective, Variations(fit, progress), progress)
        explained = {}
        for name, found in self.summary.contrasts.items():
            explained[name] = Explained(found)
            if not _may_differ(found):
                continue
            explanations, values = explainer.explain(self.rows[self.summary.reference], self.rows[name])
            if explanations:
                differs = [change.parameter for change in explanations[0].changes] if found.is_hit else []
                explained[name] = Explained(found.replace(differs=differs, explanations=explanations), values)
        return Outcome(explained)


def _may_differ(found: ConditionContrast) -> bool:
    """Return whether to look for an explanation. Outside a screen, replicates too few for a test give a lead."""
    if found.is_hit is None:
        return found.test == "permutation" and found.colonies >= FEWEST_REPLICATES
    return found.is_hit


@dataclass(frozen=True)
class _Explainer:
    """This explains one condition at a time. All share its scans, which run when the first needs them."""

    objective: Objective
    variations: Variations
    progress: Progress

    @cached_property
    def scans(self) -> dict[str, Scan]:
        return self.variations.scans()

    def explain(self, reference: Array, condition: Array) -> tuple[list[Explanation], dict]:
        """Return the explanations, and the model's values under the best."""
        variations, objective = self.variations, self.objective
        if len(variations.fresh) < _FEWEST_FRESH_RUNS:
            return [], {}
        used = objective.used & np.isfinite(np.vstack([reference, condition])).all(axis=0)
        groups = np.nan_to_num(reference), np.nan_to_num(condition)
        selection = Selection(Difference.of(*groups, variations.fresh, objective.observables, used), self.scans)
        share_explained = selection.difference.explained
        refined = [each for each in self._refined(selection) if share_explained(each.effect) >= _LEAST_EXPLAINED]
        best = [selection.strongest_first(change_set) for change_set in rivals(refined)]
        explanations = [
            Explanation(
                changes=[self._change(name, change_set, selection) for name in change_set.best],
                support=rounded(math.exp(change_set.log_evidence - best[0].log_evidence)),
                explained=round(selection.difference.explained(change_set.effect), 2),
            )
            for change_set in best
        ]
        medians = {name: middle for name, (_, middle, _) in best[0].quantiles.items()} if best else {}
        return explanations, variations.values(medians)

    def _refined(self, selection: Selection) -> list[ChangeSet]:
        """Score the leading sets again, each simulated with all its changes at once. Drop any that mostly fails."""
        leading = rivals(selection.candidates(), _SUPPORT_TO_REFINE)[:MOST_EXPLANATIONS]
        self.progress.start("Simulating the best explanations", len(leading))
        runs = self.variations.runs([change_set.best for change_set in leading], _REFINING_RUNS, same_seeds=True)
        usual = self.variations.fresh.mean(axis=0)
        return [
            selection.refined(change_set, grown.mean(axis=0) - usual)
            for change_set, grown in zip(leading, runs, strict=True)
            if 2 * len(grown) >= _REFINING_RUNS
        ]

    def _change(self, name: str, change_set: ChangeSet, selection: Selection) -> Change:
        variations = self.variations
        lowest_position, median_position, highest_position = change_set.quantiles[name]
        reference = variations.fitted[name]
        value = variations.value(name, median_position)
        low, high = (variations.extrapolated(name, end) for end in selection.interval(change_set, name))
        is_ratio = variations.space.ranges[name].log and reference > 0
        sizes = [rounded(end / reference if is_ratio else end - reference) for end in (low, value, high)]
        declared, scan = variations.simulator.model.parameters[name], self.scans[name]
        is_higher = median_position > scan.start
        return Change(
            parameter=name,
            meaning=declared.meaning,
            unit=declared.unit,
            direction="higher" if is_higher else "lower",
            reference=rounded(reference),
            value=rounded(value),
            scale="ratio" if is_ratio else "difference",
            size=sizes[1],
            low=sizes[0],
            high=sizes[2],
            at_limit=is_near_an_end(scan, highest_position if is_higher else lowest_position),
        )
