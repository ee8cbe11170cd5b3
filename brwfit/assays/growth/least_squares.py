"""The distance for timed targets: the root mean square of the runs' mean residuals.

An event's noise is declared, not estimated: it says how closely that number is to be matched. The spread between
runs is no part of the score, since a colony's own thousands of branches already give the spread of each rule.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from brwfit.assays.objective import Objective
from brwfit.common.arrays import Array
from brwfit.observables.sets import ObservableSet
from brwfit.observables.shape.fitting import USUAL


class LeastSquares(Objective):
    """Every number counts alike, however large its family is."""

    subject = "growth"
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
