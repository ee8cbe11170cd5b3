"""The test of equivalence between a model's runs and the population from which the targets come.

Each number is counted in standard deviations of the replicates. Few replicates hardly show those, so they are shrunk
toward the runs' own, whose overall size is capped at the typical one: scatter buys no pass.

The *offset* is the root mean square difference between the runs' mean and the population's. Its upper confidence
bound is that of a generalised pivotal quantity (Weerahandi 1993): the observed offset, with errors of the two means
added at random. That holds also for a model that was fitted to these same targets.

A model must pass on its offset, its failed runs, its spread and each growth rule. This is an intersection-union
test (Berger 1982), which needs no correction for their number.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import betaincinv

from brwfit.assays.objective import FEWEST_FOR_SPREAD, Objective, noise_of
from brwfit.common.arrays import Array, Mask
from brwfit.observables.sets import ObservableSet

CONFIDENCE = 0.9
MOST_FAILED = 0.1  # The share of runs that may fail.
SPREAD_FACTOR = 2.0  # Runs may differ from each other this many times more, or less, than replicates do.
LARGEST_RULE_OFFSET = 2.0  # In margins. One wrong growth rule is not to be averaged away.
_DRAWS = 2000


@dataclass(frozen=True)
class Equivalence:
    """This holds the parts of the test.

    Attributes
    ----------
    offsets : ndarray of shape (numbers,)
        The runs' mean less the targets', in standard deviations of replicates. It is 0 for a number that is not used.
    bound, margin : float
        The offset's upper confidence bound, and the largest that passes.
    failed_bound : float
        Clopper and Pearson's upper bound on the share of runs that fail.
    spread_ratio : float or None
        How much the runs differ from each other, over how much replicates do. None where that is not known.
    spread_factor : float
        That ratio or its inverse, as far as the test counts it.
    worst_rule : float
        The largest offset of a growth rule. It alone is counted in the runs' standard deviations where those are
        larger, since a rule that rests on few branches varies by chance far beyond its tolerance.
    """

    offsets: Array
    bound: float
    margin: float
    failed_bound: float
    spread_ratio: float | None
    spread_factor: float
    worst_rule: float

    @property
    def misfit(self) -> float:
        """Return the worst part over its limit, so that up to 1 passes."""
        return max(
            self.bound / self.margin,
            self.failed_bound / MOST_FAILED,
            math.log(self.spread_factor, SPREAD_FACTOR),
            self.worst_rule / (LARGEST_RULE_OFFSET * self.margin),
        )


def margin_for(replicates: int) -> float:
    """Return one standard deviation, widened by two standard errors of the targets' mean.

    Few colonies could not show even their own model to be closer than that.
    """
    return math.hypot(1, 2 / math.sqrt(replicates))


def equivalence(objective: Objective, runs: Array, failed: int, is_measured: Mask) -> Equivalence:
    """Test fresh `runs`, of shape (runs, numbers), beside which `failed` others did not grow.

    Only the numbers that `is_measured` marks count, since placeholders always agree.
    """
    observables, count = objective.observables, len(objective.targets)
    weights = objective.within_family @ objective.family_weights * is_measured
    weights = weights / (weights.sum() or 1)
    unit = noise_of(objective.targets, observables, _capped_deviations(runs, observables, weights))
    residuals = replace(objective, noise=unit).z(runs) * (weights > 0)
    offsets = residuals.mean(axis=0)
    is_rule = np.array([owner.family == "rules" for owner in observables.owners])
    beyond_chance = offsets / np.maximum(residuals.std(axis=0), 1)
    ratio = _spread_ratio(replace(objective, noise=noise_of(objective.targets, observables)), runs)
    return Equivalence(
        offsets=offsets,
        bound=_upper_bound(residuals, weights, count),
        margin=margin_for(count),
        failed_bound=float(betaincinv(failed + 1, len(runs), CONFIDENCE)),
        spread_ratio=ratio,
        # Without replicates the typical spread stands in, and an organism may well be more regular than that.
        spread_factor=1 if ratio is None else max(ratio, 1 / ratio if count >= FEWEST_FOR_SPREAD else 1),
        worst_rule=float(np.abs(beyond_chance[is_rule]).max(initial=0)),
    )


def _capped_deviations(runs: Array, observables: ObservableSet, weights: Array) -> Array:
    """Return the runs' standard deviations, all scaled down until their geometric mean is at most the typical one.

    Which numbers vary most depends on the colony: one with few forks has a rough angle of forking. The runs know that.
    """
    deviations = np.maximum(runs.std(axis=0), observables.floor)
    excess = np.exp(np.log(deviations / np.maximum(observables.typical, observables.floor)) @ weights)
    return deviations / max(excess, 1)


def _upper_bound(residuals: Array, weights: Array, replicates: int) -> float:
    """Draw where the two true means may lie. The runs say only how the targets' errors are correlated."""
    rng = np.random.default_rng(0)
    offsets = residuals.mean(axis=0)
    deviations = (residuals - offsets) / math.sqrt(len(residuals) - 1)
    spread = np.linalg.norm(deviations, axis=0)
    like_a_run, like_another = rng.standard_normal((2, _DRAWS, len(residuals))) @ deviations
    independent = rng.standard_normal(like_a_run.shape)
    like_a_target = np.divide(like_another, spread, out=independent, where=spread > 0)
    possible = offsets + like_a_run / math.sqrt(len(residuals)) + like_a_target / math.sqrt(replicates)
    return float(np.quantile(np.sqrt(possible**2 @ weights), CONFIDENCE))


def _spread_ratio(objective: Objective, runs: Array) -> float | None:
    """Compare mean distances between two colonies. Neither is taken as less than the floor of the noise."""
    observables = objective.observables

    def of_noise(deviations: Array) -> float:
        return float(np.sqrt(2 * (deviations / objective.noise) ** 2 @ objective.within_family) @ by_family)

    def of_colonies(rows: Array) -> float:
        return max(float(objective.spread(rows) @ by_family), of_noise(observables.floor))

    by_family = objective.family_weights
    if len(objective.targets) >= FEWEST_FOR_SPREAD:
        return of_colonies(runs) / of_colonies(objective.targets)
    return of_colonies(runs) / of_noise(observables.typical) if objective.scores_spread else None
