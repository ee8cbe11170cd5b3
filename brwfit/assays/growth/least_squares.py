"""The distance for timed targets: the root mean square of the runs' mean residuals.

An event's noise is declared, not estimated: it says how closely that number is to be matched. The spread between
runs is no part of the score, since a colony's own thousands of branches already give the spread of each rule.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from brwfit.assays.objective import FEWEST_FOR_SPREAD, Objective
from brwfit.common.arrays import Array
from brwfit.observables.sets import ObservableSet
from brwfit.observables.shape.fitting import USUAL

LARGEST_RULE_RESIDUAL = 3.0  # In tolerances. One wrong growth rule is not to be averaged away.


class LeastSquares(Objective):
    """Every number counts alike, however large its family is."""

    scores_spread = False

    @classmethod
    def of(
        cls, targets: Array, weights: Mapping[str, float] | None = None, observables: ObservableSet = USUAL
    ) -> Objective:
        balanced = super().of(targets, weights, observables)
        given = np.array([(weights or {}).get(owner.name, 1.0) for owner in observables.owners])
        totals = balanced.family_weights * (given @ (balanced.within_family > 0))
        return replace(balanced, noise=observables.typical, family_weights=totals / totals.sum())

    def by_family(self, runs: Array) -> Array:
        return np.sqrt(self.z(runs).mean(axis=0) ** 2 @ self.within_family)

    def distance(self, runs: Array) -> float:
        return float(np.sqrt(self.by_family(runs) ** 2 @ self.family_weights))

    def standard_error(self, runs: Array) -> float:
        residuals = self.z(runs)
        gradient = residuals.mean(axis=0) * (self.within_family @ self.family_weights) / (self.distance(runs) or 1)
        return float((residuals @ gradient).std(ddof=1) / np.sqrt(len(runs)))

    def best_possible(self) -> None:
        return None

    def misfit(self, runs: Array) -> tuple[float, None]:
        """Return the root mean square residual, in tolerances.

        A tolerance is widened by the standard error of the targets' mean: from replicates, or else from the runs.
        """
        count = len(self.targets)
        colonies = self.targets if count >= FEWEST_FOR_SPREAD else runs
        residuals = self.z(runs).mean(axis=0) / np.sqrt(1 + self.z(colonies).var(axis=0, ddof=1) / count)
        is_rule = np.array([owner.family == "rules" for owner in self.observables.owners]) & self.used
        overall = np.sqrt(residuals**2 @ self.within_family @ self.family_weights)
        worst_rule = np.abs(residuals[is_rule]).max(initial=0)
        return float(max(overall, worst_rule / LARGEST_RULE_RESIDUAL)), None

    def pass_text(self, targets: str, figures: str) -> str:
        return f"It reproduces the growth of {targets} ({figures})."
