"""The test and the intervals, against SciPy and against their own promises."""

import numpy as np
import pytest
from scipy import stats

from brwfit.data.catalogue import catalogue
from brwfit.data.measured_table import read_table
from brwfit.inference.contrast.statistics import COLONIES_NEEDED, can_test, permutation_p, shift_of, smallest_p
from brwfit.observables.shape.fitting import FIRST_RELEASED, USUAL


def p_of(first, second, seed=0):
    numbers = first.shape[1]
    return permutation_p(first, second, np.zeros(numbers), np.ones(numbers), np.random.default_rng(seed))


@pytest.mark.parametrize("sizes", [(4, 4), (3, 7)])
def test_one_number_gives_scipys_exact_p_value(sizes):
    rng = np.random.default_rng(1)
    first, second = rng.normal(size=sizes[0]), rng.normal(1, size=sizes[1])
    exact = stats.permutation_test(
        (first, second), lambda a, b: abs(a.mean() - b.mean()), alternative="greater", n_resamples=np.inf
    )
    assert p_of(first[:, None], second[:, None]) == pytest.approx(exact.pvalue)


@pytest.mark.parametrize("sizes", [(3, 3), (4, 4), (2, 5), (6, 6)])
def test_groups_far_apart_get_the_smallest_p_value(sizes):
    rng = np.random.default_rng(2)
    first, second = rng.normal(size=(sizes[0], 5)), rng.normal(50, size=(sizes[1], 5))
    assert p_of(first, second) == pytest.approx(smallest_p(*sizes))


def test_how_many_colonies_a_test_needs():
    assert COLONIES_NEEDED == 4
    assert [can_test(2, 4), can_test(2, 5), can_test(1, 50)] == [False, True, False]


def test_sampled_splits_never_give_zero_and_follow_the_seed():
    rng = np.random.default_rng(3)
    first, second = rng.normal(size=(2, 20, 3))
    assert p_of(first, second + 50) == pytest.approx(1e-4)
    assert p_of(first, second) == p_of(first, second) != p_of(first, second, seed=1)


def test_a_change_in_one_number_of_sixty_is_seen():
    rng = np.random.default_rng(4)
    pairs = rng.normal(size=(40, 2, 6, 60))
    pairs[:, 1, :, 0] += 5
    assert sum(p_of(*pair) < 0.05 for pair in pairs) >= 34


@pytest.mark.parametrize("name", ["trypanosome", "yeast-50", "yeast-500"])
@pytest.mark.slow
def test_random_halves_of_real_replicates_seldom_differ(name):
    released = USUAL.only(FIRST_RELEASED)
    rows = released.comparable(
        np.array([row.vector(released.labels) for row in read_table(catalogue()[name].table, 256)])
    )
    rng = np.random.default_rng(0)
    halves = (np.array_split(rng.permutation(rows), 2) for _ in range(200))
    assert sum(permutation_p(*pair, released.floor, np.ones(len(released)), rng) < 0.05 for pair in halves) <= 16


def test_the_interval_is_welchs_with_bonferronis_correction():
    rng = np.random.default_rng(5)
    first, second = rng.normal(size=5), rng.normal(2, 3, size=8)
    expected = stats.ttest_ind(second, first, equal_var=False).confidence_interval(1 - 0.05 / 10)
    assert shift_of(first, second, 0, 10).difference[1:] == pytest.approx(tuple(expected))


def test_effect_sizes_cover_the_truth_and_agree_with_the_difference():
    rng = np.random.default_rng(6)
    shifts = [shift_of(rng.normal(size=6), rng.normal(1.5, size=6), 0, 1) for _ in range(300)]
    assert 0.92 <= np.mean([s.standardised[1] < 1.5 < s.standardised[2] for s in shifts]) <= 0.985
    assert all((s.standardised[1] > 0 or s.standardised[2] < 0) == s.excludes_zero for s in shifts)


@pytest.mark.parametrize("gap", [0, 1e-3, -40, 3e3, 1e9])
@pytest.mark.parametrize("spread", [1, 1e-6])
def test_two_colonies_each_give_finite_intervals(gap, spread):
    estimate, low, high = shift_of(np.array([0, 1.0]), np.array([0, spread]) + gap, 0, 100).standardised
    assert np.isfinite([estimate, low, high]).all()
    assert low < estimate < high


def test_no_interval_without_replicates_or_variation():
    assert shift_of(np.array([1.0]), np.array([2.0, 3.0]), 0.1, 1) is None
    assert shift_of(np.ones(3), np.zeros(3), 0, 1) is None
