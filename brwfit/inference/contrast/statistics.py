"""Two groups of colonies are compared by one permutation test, and by each number's simultaneous interval."""

import math
from dataclasses import dataclass
from itertools import count

import numpy as np
from scipy.optimize import brentq
from scipy.special import nctdtr, ndtr, stdtrit

from brwfit.common.arrays import Array
from brwfit.inference.permutation import permutation_p_value

LEVEL = 0.05
FEWEST_REPLICATES = 2
MOST_SPLITS = 10_000  # With no more ways to split the colonies than this, every one is tried.
# Added to a number's variance between replicates, as a share of its variance over both groups. Without it, a
# number that takes few values would have an endless t in some splits.
_STABILISER = 0.02
_POWER = 4  # The power of each t. With 2, a change in one number of sixty drowns in the noise of the rest.
_LARGEST_T = 200  # Beyond it an effect size's interval is in proportion to t, and the noncentral t is slow.


def smallest_p(first: int, second: int) -> float:
    """Return the least p-value that groups of these sizes can give. Equal groups can swap, which doubles it."""
    equivalent_splits = 2 if first == second else 1
    return equivalent_splits / math.comb(first + second, first)


def can_test(first: int, second: int) -> bool:
    """Return whether groups of these sizes could give a p-value under `LEVEL`.

    Examples
    --------
    >>> can_test(3, 3), can_test(3, 4)
    (False, True)
    """
    return min(first, second) >= FEWEST_REPLICATES and smallest_p(first, second) < LEVEL


COLONIES_NEEDED = next(size for size in count(1) if can_test(size, size))


def permutation_p(first: Array, second: Array, floor: Array, weights: Array, rng: np.random.Generator) -> float:
    """Return the share of all splits of the colonies that part them as well as their conditions do.

    The statistic is the weighted sum of each number's t⁴. Nothing in it but the split depends on the conditions.

    Parameters
    ----------
    first, second : ndarray of shape (colonies, numbers)
    floor, weights : ndarray of shape (numbers,)
        The least standard deviation that each number is given, and how much it counts.
    """
    pooled = np.vstack([first, second])
    varies = np.ptp(pooled, axis=0) > 0
    centred = (pooled - pooled.mean(axis=0))[:, varies]
    size, total = len(first), len(pooled)
    squares = (centred**2).sum(axis=0)

    def sum_of_powers(memberships: Array) -> Array:
        between = (memberships @ centred) ** 2 * total / (size * (total - size))
        within = np.maximum((squares - between) / (total - 2), floor[varies] ** 2)
        within += _STABILISER * squares / (total - 1)
        return (between / within) ** (_POWER / 2) @ weights[varies]

    return permutation_p_value(sum_of_powers, size, total - size, MOST_SPLITS - 1, rng, exact_up_to=MOST_SPLITS)


@dataclass(frozen=True)
class Shift:
    """This holds the second mean less the first, and that as Cohen's d. Each is (estimate, low, high).

    NaN stands for what too few colonies leave unknown.
    """

    difference: tuple[float, float, float]
    standardised: tuple[float, float, float]

    @property
    def excludes_zero(self) -> bool:
        _, low, high = self.difference
        return low > 0 or high < 0


def shift_of(first: Array, second: Array, floor: float, comparisons: int) -> Shift | None:
    """Compare two means by Welch's interval, with Bonferroni's correction for so many `comparisons`.

    The effect size's interval inverts the noncentral t distribution. The result is None where a group has no
    replicates, or nothing varies within either.
    """
    sizes = np.array([len(first), len(second)])
    if sizes.min() < FEWEST_REPLICATES or not (floor or np.ptp(first) or np.ptp(second)):
        return None
    variances = np.maximum([first.var(ddof=1), second.var(ddof=1)], floor**2)
    of_means = variances / sizes
    error, deviation = math.sqrt(of_means.sum()), math.sqrt(variances.mean())
    degrees_of_freedom = float(of_means.sum() ** 2 / (of_means**2 / (sizes - 1)).sum())
    tail = LEVEL / comparisons / 2
    difference = float(second.mean() - first.mean())
    margin = float(stdtrit(degrees_of_freedom, 1 - tail)) * error
    excess = max(abs(difference) / error / _LARGEST_T, 1)
    t = difference / error / excess
    low, high = (
        -highest_noncentrality(-t, degrees_of_freedom, tail),
        highest_noncentrality(t, degrees_of_freedom, tail),
    )
    return Shift(
        (difference, difference - margin, difference + margin),
        (difference / deviation, low * excess * error / deviation, high * excess * error / deviation),
    )


def pooled_shift(
    difference: float, error: float, deviation: float, degrees_of_freedom: float, comparisons: int
) -> Shift:
    """Give a difference its t interval, with Bonferroni's correction, and standardise it by a pooled `deviation`."""
    margin = float(stdtrit(degrees_of_freedom, 1 - LEVEL / comparisons / 2)) * error
    low, high = difference - margin, difference + margin
    return Shift((difference, low, high), (difference / deviation, low / deviation, high / deviation))


def highest_noncentrality(t: float, degrees_of_freedom: float, tail: float) -> float:
    """Return the noncentrality under which a t as low as this has the chance `tail`."""
    reach = 10 * (abs(t) + 1)
    return brentq(
        lambda noncentrality: _noncentral_cdf(t, degrees_of_freedom, noncentrality) - tail,
        t - reach,
        t + reach,
        xtol=1e-6,
    )


def _noncentral_cdf(t: float, degrees_of_freedom: float, noncentrality: float) -> float:
    """Return the noncentral t's distribution function.

    SciPy's gives NaN far out in a tail, where the normal approximation is enough to tell which tail.
    """
    exact = float(nctdtr(degrees_of_freedom, noncentrality, t))
    return (
        exact
        if math.isfinite(exact)
        else float(ndtr((t - noncentrality) / math.sqrt(1 + t**2 / (2 * degrees_of_freedom))))
    )
