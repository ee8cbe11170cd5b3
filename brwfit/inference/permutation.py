"""This module runs SciPy's permutation test for a statistic of the split of some colonies into two groups."""

import math
from collections.abc import Callable

import numpy as np

from brwfit.common.arrays import Array

_DIGITS = 9  # Statistics that agree to this many digits are ties. Sums in another order differ after them.


def permutation_p_value(
    statistic: Callable[[Array], Array],
    first: int,
    second: int,
    resamples: int,
    rng: np.random.Generator,
    exact_up_to: int = 0,
) -> float:
    """Return the share of splits whose statistic is at least that of the true split.

    Parameters
    ----------
    statistic : callable
        It takes an array of shape (splits, colonies), with 1 for the members of the first group and 0 for the others.
    first, second : int
        The sizes of the groups. In the true split the first group comes first.
    resamples : int
        The number of random splits.
    rng : numpy.random.Generator
    exact_up_to : int
        With no more ways to split the colonies than this, every one is tried instead.
    """
    from scipy.stats import permutation_test  # It takes half a second to load.

    colonies = np.arange(first + second)
    true = (colonies < first).astype(float)
    some_splits = np.array([np.roll(true, shift) for shift in colonies])
    scale = np.abs(statistic(some_splits)).max() or 1.0

    def of_memberships(memberships: Array, axis: int) -> Array:
        values = statistic(np.atleast_2d(memberships)).reshape(memberships.shape[:-1])
        return np.round(values / scale, _DIGITS)

    def of_members(members: Array, others: Array, axis: int) -> Array:
        memberships = np.zeros((*members.shape[:-1], len(colonies)))
        np.put_along_axis(memberships, members.astype(int), 1, axis=-1)
        return of_memberships(memberships, axis)

    if math.comb(len(colonies), first) <= exact_up_to:
        groups = colonies[:first], colonies[first:]
        found = permutation_test(groups, of_members, vectorized=True, n_resamples=math.inf, alternative="greater")
    else:
        found = permutation_test(
            (true,),
            of_memberships,
            permutation_type="pairings",
            vectorized=True,
            n_resamples=resamples,
            alternative="greater",
            rng=rng,
        )
    return float(found.pvalue)
