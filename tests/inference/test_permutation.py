"""The permutation test agrees with a count of every split, made in whole numbers."""

import math
from itertools import combinations

import numpy as np
import pytest

from brwfit.inference.permutation import permutation_p_value

SAMPLES = {
    "apart": ([7, 8, 9], [1, 2, 3]),
    "the wrong way round": ([1, 2, 3], [7, 8, 9]),
    "unequal": ([5, 9], [1, 6, 3, 4, 8, 2]),
    "ties that rounding would break": ([1, 2, 7, 6], [3, 3, 4, 5, 1]),
    "equal means": ([1, 2, 4], [1, 1, 5]),
    "all alike": ([3, 3, 3], [3, 3]),
}


def by_counting(first, second):
    sums = [sum(members) for members in combinations(first + second, len(first))]
    return sum(total >= sum(first) for total in sums) / len(sums)


def p_value(first, second, unit=0.1, resamples=9, seed=0, exact_up_to=0):
    values = np.array(first + second) * unit

    def difference_of_means(members):
        return members @ values / len(first) - (1 - members) @ values / len(second)

    rng = np.random.default_rng(seed)
    return permutation_p_value(difference_of_means, len(first), len(second), resamples, rng, exact_up_to)


@pytest.mark.parametrize("unit", [0.1, 1e-13, 1e13 / 3])
@pytest.mark.parametrize("name", SAMPLES)
def test_the_exact_test_counts_every_split_in_any_unit(name, unit):
    first, second = SAMPLES[name]
    splits = math.comb(len(first + second), len(first))
    assert p_value(first, second, unit, exact_up_to=splits) == pytest.approx(by_counting(first, second))


def test_random_splits_estimate_the_count_and_follow_their_seed():
    first, second = [5, 9, 4, 7, 6], [1, 6, 3, 4, 8, 2, 5]
    exact = by_counting(first, second)
    found, again, other = (p_value(first, second, resamples=4999, seed=seed) for seed in (0, 0, 1))
    assert found == pytest.approx(exact, abs=4 * math.sqrt(exact * (1 - exact) / 4999))
    assert found == again != other


def test_the_true_split_counts_among_the_random_ones():
    assert p_value(list(range(20, 40)), list(range(20)), resamples=99) == pytest.approx(1 / 100)
