"""How far runs are from the targets.

Each number is divided by its noise. Between two colonies, a family's distance is the root mean square of its
numbers' differences, and the *pair distance* is the mean over families, so none wins by having more numbers.

The *distance* of a set of runs is the energy score: the mean pair distance from run to target, less half the
mean pair distance from run to run. Runs that are all alike, or too unalike, score worse than runs with the
targets' own spread. But only just, and a biased model can hide behind a wide spread. So with three or more
replicates, a quarter of the difference between the runs' spread and theirs is added.
"""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path

import numpy as np

from brwfit.common.arrays import Array
from brwfit.common.errors import InputError, suggestion
from brwfit.observables.fitting import FAMILIES, FITTED, OWNERS

NOISE_TABLE = Path(__file__).with_name("noise.json")
TYPICAL_WEIGHT = 2  # Typical noise counts for as much as this many more replicates.
FEWEST_FOR_SPREAD = 3
_SPREAD_PENALTY = 0.25


@cache
def tabled_noise() -> tuple[Array, Array]:
    """Each number's floor (from turning and rescaling a mask) and its typical spread between real replicates."""
    table = json.loads(NOISE_TABLE.read_text(encoding="utf-8"))
    floor, typical = (np.array([table[owner.name][kind] for owner in OWNERS]) for kind in ("floor", "typical"))
    return floor, typical


def noise_of(targets: Array) -> Array:
    """The replicates' standard deviation, drawn toward the typical one, and never under the floor."""
    floor, typical = tabled_noise()
    squares = ((targets - targets.mean(axis=0)) ** 2).sum(axis=0)
    return np.maximum(floor, np.sqrt((squares + TYPICAL_WEIGHT * typical**2) / (len(targets) - 1 + TYPICAL_WEIGHT)))


@dataclass(frozen=True)
class Yardstick:
    """Targets (one row each, on comparable scales) with their noise and the weights of the distance."""

    targets: Array
    noise: Array
    families: tuple[str, ...]
    within_family: Array  # Numbers × families; each column adds up to 1.
    family_weights: Array

    @classmethod
    def of(cls, targets: Array, weights: Mapping[str, float] | None = None) -> "Yardstick":
        """`weights` may name families and single observables; the rest have weight 1."""
        weights, known = weights or {}, [*FAMILIES, *(declared.name for declared in FITTED)]
        for name in weights.keys() - known:
            raise InputError(f"unknown observable or family '{name}'; {suggestion(name, known)}")
        within = np.array([[weights.get(o.name, 1.0) * (o.family == family) for family in FAMILIES] for o in OWNERS])
        between = np.array([weights.get(family, 1.0) for family in FAMILIES]) * within.any(axis=0)
        if not (used := between > 0).any():
            raise InputError("every observable has weight 0; give one a positive weight")
        families = tuple(family for family, is_used in zip(FAMILIES, used, strict=True) if is_used)
        within = within[:, used] / within[:, used].sum(axis=0)
        return cls(targets, noise_of(targets), families, within, between[used] / between.sum())

    def z(self, values: Array) -> Array:
        """Differences from the targets' mean, in units of noise."""
        return (values - self.targets.mean(axis=0)) / self.noise

    def pair_distances(self, these: Array, those: Array) -> Array:
        return self._pairs_by_family(these, those) @ self.family_weights

    def by_family(self, runs: Array) -> Array:
        """Each family's energy score."""
        return self._pairs_by_family(runs, self.targets).mean(axis=(0, 1)) - self.spread(runs) / 2

    def spread(self, rows: Array) -> Array:
        """Each family's mean distance between two different rows."""
        return self._pairs_by_family(rows, rows).sum(axis=(0, 1)) / max(len(rows) * (len(rows) - 1), 1)

    def excess_spread(self, spread: Array) -> Array:
        """What the distance adds for runs with this `spread`; negative where they are too alike."""
        penalty = _SPREAD_PENALTY * (len(self.targets) >= FEWEST_FOR_SPREAD)
        return penalty * (spread - self._spread_of_targets) @ self.family_weights

    def distance(self, runs: Array) -> float:
        return float(self.by_family(runs) @ self.family_weights + abs(self.excess_spread(self.spread(runs))))

    def standard_error(self, runs: Array) -> float:
        """Of `distance`, from each run's influence on it."""
        between_runs = self.pair_distances(runs, runs).sum(axis=1) / (len(runs) - 1)
        between_runs *= 1 - 2 * _SPREAD_PENALTY * np.sign(self.excess_spread(self.spread(runs)))
        influence = self.pair_distances(runs, self.targets).mean(axis=1) - between_runs
        return float(influence.std(ddof=1) / np.sqrt(len(runs)))

    def best_possible(self) -> float | None:
        """The distance that a perfect model would have, if there are replicates to tell."""
        return float(self._spread_of_targets @ self.family_weights / 2) if len(self.targets) > 1 else None

    @cached_property
    def _spread_of_targets(self) -> Array:
        return self.spread(self.targets)

    def _pairs_by_family(self, these: Array, those: Array) -> Array:
        return np.sqrt(((these[:, None] - those[None]) / self.noise) ** 2 @ self.within_family)
