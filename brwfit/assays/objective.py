"""The objective says how far runs are from the targets.

Each number is divided by its noise. Between two colonies, a family's distance is the root mean square of its
numbers' differences, and the *pair distance* is the mean over families, so none wins by having more numbers.

The *distance* of a set of runs is the energy score: the mean pair distance from run to target, less half the
mean pair distance from run to run. Runs that are all alike, or too unalike, score worse than runs with the
targets' own spread. But only just, and a biased model can hide behind a wide spread. So with three or more
replicates, a quarter of the difference between the runs' spread and theirs is added.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from brwfit.common.arrays import Array
from brwfit.common.errors import InputError, suggestion
from brwfit.observables.sets import ObservableSet
from brwfit.observables.shape.fitting import USUAL

TYPICAL_WEIGHT = 2  # Typical noise counts for as much as this many more replicates.
FEWEST_FOR_SPREAD = 3
SPREAD_PENALTY = 0.25  # The share of the difference between the runs' spread and the replicates' that is added.
_ROWS_AT_A_TIME = 4


def noise_of(targets: Array, observables: ObservableSet = USUAL, expected: Array | None = None) -> Array:
    """Return the replicates' standard deviation, shrunk toward an `expected` or the typical one, and over the floor."""
    expected = observables.typical if expected is None else expected
    squares = ((targets - targets.mean(axis=0)) ** 2).sum(axis=0)
    variance = (squares + TYPICAL_WEIGHT * expected**2) / (len(targets) - 1 + TYPICAL_WEIGHT)
    return np.maximum(observables.floor, np.sqrt(variance))


def check_weights(weights: Mapping[str, float], known: Collection[str]) -> None:
    for name in weights.keys() - set(known):
        raise InputError(f"unknown observable or family '{name}'; {suggestion(name, known)}")


@dataclass(frozen=True)
class Objective:
    """An objective is what a search minimises. It holds the targets, their noise, and the distance's weights.

    Attributes
    ----------
    observables : ObservableSet
    targets : ndarray of shape (targets, numbers)
        On the comparable scales of `observables`.
    noise : ndarray of shape (numbers,)
    families : tuple of str
        Those that have any weight.
    within_family : ndarray of shape (numbers, families)
        Each number's weight in its family. A column adds up to 1.
    family_weights : ndarray of shape (families,)
        They add up to 1.
    """

    observables: ObservableSet
    targets: Array
    noise: Array
    families: tuple[str, ...]
    within_family: Array
    family_weights: Array
    subject: ClassVar[str] = "shape"  # What a verdict says is reproduced.
    scores_spread: ClassVar[bool] = True  # Whether the runs must also differ from each other as replicates do.

    @classmethod
    def of(
        cls, targets: Array, weights: Mapping[str, float] | None = None, observables: ObservableSet = USUAL
    ) -> "Objective":
        """Make the objective of `targets`. `weights` may name families and single observables; the rest have 1."""
        weights = weights or {}
        families = observables.families
        check_weights(weights, dict.fromkeys([*families, *(record.name for record in observables.records)]))
        membership = np.array([[owner.family == family for family in families] for owner in observables.owners])
        within = membership * np.array([[weights.get(owner.name, 1.0)] for owner in observables.owners])
        between = np.array([weights.get(family, 1.0) for family in families]) * within.any(axis=0)
        used = between > 0
        if not used.any():
            raise InputError("every observable has weight 0; give one a positive weight")
        return cls(
            observables=observables,
            targets=targets,
            noise=noise_of(targets, observables),
            families=tuple(family for family, is_used in zip(families, used, strict=True) if is_used),
            within_family=within[:, used] / within[:, used].sum(axis=0),
            family_weights=between[used] / between.sum(),
        )

    @property
    def used(self) -> Array:
        """Return which numbers have any weight."""
        return self.within_family.sum(axis=1) > 0

    @property
    def root_weights(self) -> Array:
        """Return the square root of each number's weight, where the usual weight is 1."""
        return np.sqrt(self.within_family @ self.family_weights * self.used.sum())

    @property
    def observed(self) -> dict[str, float]:
        """Return the targets' mean of each number, in natural units."""
        means = self.observables.natural(self.targets.mean(axis=0))
        return dict(zip(self.observables.labels, means.tolist(), strict=True))

    def z(self, values: Array) -> Array:
        """Return differences from the targets' mean, in units of noise."""
        return (values - self.targets.mean(axis=0)) / self.noise

    def pair_distances(self, these: Array, those: Array) -> Array:
        """Return the pair distance from each row of `these` to each of `those`, of shape (these, those)."""
        return self._pairs_by_family(these, those) @ self.family_weights

    def by_family(self, runs: Array) -> Array:
        """Return each family's energy score."""
        return self._pairs_by_family(runs, self.targets).mean(axis=(0, 1)) - self.spread(runs) / 2

    def spread(self, rows: Array) -> Array:
        """Return each family's mean distance between two different rows."""
        return self._pairs_by_family(rows, rows).sum(axis=(0, 1)) / max(len(rows) * (len(rows) - 1), 1)

    def excess_spread(self, spread: Array) -> Array:
        """Return what the distance adds for runs with this `spread`; negative where they are too alike."""
        penalty = SPREAD_PENALTY if len(self.targets) >= FEWEST_FOR_SPREAD else 0.0
        return penalty * (spread - self._spread_of_targets) @ self.family_weights

    def distance(self, runs: Array) -> float:
        """Return the distance of `runs`, of shape (runs, numbers), in units of noise."""
        return float(self.by_family(runs) @ self.family_weights + abs(self.excess_spread(self.spread(runs))))

    def standard_error(self, runs: Array) -> float:
        """Estimate the standard error of `distance` from each run's influence on it."""
        between_runs = self.pair_distances(runs, runs).sum(axis=1) / (len(runs) - 1)
        between_runs *= 1 - 2 * SPREAD_PENALTY * np.sign(self.excess_spread(self.spread(runs)))
        influence = self.pair_distances(runs, self.targets).mean(axis=1) - between_runs
        return float(influence.std(ddof=1) / np.sqrt(len(runs)))

    def best_possible(self) -> float | None:
        """Return the distance that a perfect model would have, if there are replicates to tell."""
        return float(self._spread_of_targets @ self.family_weights / 2) if len(self.targets) > 1 else None

    @cached_property
    def _spread_of_targets(self) -> Array:
        return self.spread(self.targets)

    def _pairs_by_family(self, these: Array, those: Array) -> Array:
        """Go a few rows at a time, since all pairs of 200 runs would not fit in the processor's cache."""
        firsts = range(0, max(len(these), 1), _ROWS_AT_A_TIME)
        differences = ((these[first : first + _ROWS_AT_A_TIME, None] - those) / self.noise for first in firsts)
        return np.concatenate([np.sqrt(each**2 @ self.within_family) for each in differences])
