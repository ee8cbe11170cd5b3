"""How far a model's runs are from the targets: the size of the misfit, and whether chance could explain it.

For shapes, the size is the excess of the energy score, a proper scoring rule, over that of a perfect model, relative
to the spread of replicates. For growth, it is the root mean square residual, in tolerances. The p value is that of a
two-sample test on the energy distance.
"""

from dataclasses import dataclass, replace

import numpy as np

from brwfit.assays.growth.least_squares import LeastSquares
from brwfit.assays.objective import FEWEST_FOR_SPREAD, SPREAD_PENALTY, TYPICAL_WEIGHT, Objective
from brwfit.common.arrays import Array

MARGIN = 1.0  # Sizes are scaled so that this is the largest that passes.
# The largest excess that passes, over a perfect model's score. It is that of a shift of every observable by 0.9 of
# the replicates' standard deviation, or of a spread that is 1.6 times theirs.
LARGEST_EXCESS = 0.35
# A fit is centred on its own targets, and so scores better on them than on others: by this, over their number.
OPTIMISM = 0.3
SPREAD_LATITUDE = 1.5  # Without replicates, runs may differ by this factor more than typical colonies, at no cost.
LARGEST_RULE_RESIDUAL = 3.0  # In tolerances. One wrong growth rule is not to be averaged away.
_PERMUTATIONS = 2000
_MOST_RUNS = 400  # In the test, whose cost grows with their square.


@dataclass(frozen=True)
class Misfit:
    """`spread_ratio` is how much the runs differ from each other, over how much replicates do."""

    size: float
    p_value: float
    spread_ratio: float | None


def misfit_of(objective: Objective, runs: Array) -> Misfit:
    """`runs` are on fresh seeds, and none has failed."""
    p_value = _energy_test(objective, runs[:_MOST_RUNS])
    if isinstance(objective, LeastSquares):
        return Misfit(_size_for_growth(objective, runs), p_value, None)
    count = len(objective.targets)
    of_runs = float(objective.spread(runs) @ objective.family_weights)
    of_targets = float(objective.spread(objective.targets) @ objective.family_weights)
    # Few replicates show little of their spread, so it is drawn toward the typical one, as the noise is.
    usual = (TYPICAL_WEIGHT * _typical_spread(objective) + (count - 1) * of_targets) / (TYPICAL_WEIGHT + count - 1)
    excess = objective.distance(runs) - (of_targets if count > 1 else usual) / 2
    if count < FEWEST_FOR_SPREAD:  # The distance then has no penalty of its own for too much scatter.
        excess += SPREAD_PENALTY * max(of_runs - SPREAD_LATITUDE * usual, 0)
    size = max(excess / (usual / 2) + OPTIMISM / count, 0) / LARGEST_EXCESS
    return Misfit(size, p_value, of_runs / (of_targets if count >= FEWEST_FOR_SPREAD and of_targets else usual))


def _typical_spread(objective: Objective) -> float:
    """The pair distance of two colonies that differ by each observable's typical noise."""
    variances = 2 * (objective.observables.typical / objective.noise) ** 2
    return float(np.sqrt(variances @ objective.within_family) @ objective.family_weights)


def _size_for_growth(objective: Objective, runs: Array) -> float:
    """A tolerance is widened by the standard error of the targets' mean: from replicates, or else from the runs."""
    count = len(objective.targets)
    colonies = objective.targets if count >= FEWEST_FOR_SPREAD else runs
    residuals = objective.z(runs).mean(axis=0) / np.sqrt(1 + objective.z(colonies).var(axis=0, ddof=1) / count)
    is_rule = np.array([owner.family == "rules" for owner in objective.observables.owners]) & objective.used
    overall = np.sqrt(residuals**2 @ objective.within_family @ objective.family_weights)
    return float(max(overall, np.abs(residuals[is_rule]).max(initial=0) / LARGEST_RULE_RESIDUAL))


def _energy_test(objective: Objective, runs: Array) -> float:
    """The permutation test of Székely and Rizzo, in units of the typical noise, which neither sample sets."""
    observables, count = objective.observables, len(objective.targets)
    neutral = replace(objective, noise=np.maximum(observables.typical, observables.floor))
    pooled = np.vstack([objective.targets, runs])
    distances = neutral.pair_distances(pooled, pooled)
    contrast = np.where(np.arange(len(pooled)) < count, 1 / count, -1 / len(runs))
    shuffled = np.random.default_rng(0).permuted(np.tile(contrast, (_PERMUTATIONS, 1)), axis=1)
    by_chance = -(shuffled @ distances * shuffled).sum(axis=1)
    observed = -contrast @ distances @ contrast
    return float((1 + np.count_nonzero(by_chance >= observed - 1e-9)) / (1 + _PERMUTATIONS))
