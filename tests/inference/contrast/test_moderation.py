"""The linear model and the moderated tests, against statsmodels, SciPy and simulated screens."""

import numpy as np
import pytest
from scipy import stats
from statsmodels.regression.linear_model import OLS

from brwfit.inference.contrast.linear_model import fit_linear
from brwfit.inference.contrast.moderation import fit_prior, moderate, simes_p
from brwfit.inference.contrast.planning import POWER, detectable_shift
from brwfit.inference.contrast.screen import without_outliers
from scripts.verification.screens import screens

CONDITIONS, DAYS = np.divmod(np.arange(100), 4)


def test_unbalanced_batches_and_missing_numbers_give_statsmodels_least_squares():
    rng = np.random.default_rng(0)
    conditions, batches = np.arange(30) % 5, rng.integers(3, size=30)
    values = rng.normal(size=(30, 2)) + 5 * batches[:, None]
    values[[3, 5, 17], 1] = np.nan
    fit = fit_linear(values, conditions, batches)
    design = np.column_stack([np.ones(30), np.eye(5)[conditions, 1:], np.eye(3)[batches, 1:]])
    for column in range(2):
        peer = OLS(values[:, column], design, missing="drop").fit()
        assert fit.differences[1:, column] == pytest.approx(peer.params[1:5])
        assert fit.loads[1:, :, column].sum(axis=1) * peer.scale == pytest.approx(peer.bse[1:5] ** 2)
        assert fit.squares[:, column].sum() == pytest.approx(peer.ssr)
        assert fit.degrees_of_freedom[:, column].sum() == pytest.approx(peer.df_resid)


def test_only_a_chain_of_shared_batches_links_a_condition_to_the_reference():
    conditions, batches = np.array([0, 0, 1, 1, 2, 2, 3, 3]), np.array([0, 0, 0, 1, 1, 1, 2, 2])
    values = (conditions + 10.0 * batches)[:, None]
    assert fit_linear(values, conditions, batches).differences[:, 0] == pytest.approx([0, 1, 2, np.nan], nan_ok=True)


def test_the_prior_of_simulated_variances_is_recovered():
    variances = 2.5 * stats.f(3, 6).rvs((4000, 1), random_state=1)
    degrees, scale = fit_prior(variances, np.full(variances.shape, 3.0))
    assert (degrees[0], scale[0]) == (pytest.approx(6, rel=0.3), pytest.approx(2.5, rel=0.08))


def test_conditions_of_one_variance_get_students_pooled_test():
    values = np.tile([-1.0, 0, 1], 3) + np.repeat([0, 1, 4], 3)
    found = moderate(fit_linear(values[:, None], np.repeat(np.arange(3), 3), np.zeros(9, int)), np.zeros(1))
    assert found.p_values[1:, 0] == pytest.approx(2 * stats.t(6).sf(np.array([1, 4]) / np.sqrt(2 / 3)))


def test_simes_is_the_least_of_benjamini_and_hochbergs_values():
    p_values = np.random.default_rng(2).uniform(size=30) ** 3
    assert simes_p(p_values, np.ones(30)) == pytest.approx(stats.false_discovery_control(p_values).min())
    assert simes_p(np.array([0.001, 0.4]), np.array([0, 2])) == 0.4


def test_constant_and_absent_numbers_are_no_evidence():
    values = np.random.default_rng(3).normal(size=(100, 4))
    values[:, 0], values[:, 1], values[:4, 2] = 7, np.nan, np.nan
    p_values = moderate(fit_linear(values, CONDITIONS, DAYS), np.zeros(4)).p_values[1:]
    assert p_values[:, 0] == pytest.approx(1)
    assert np.isnan(p_values[:, 1:3]).all()


def test_a_bad_plate_is_set_aside_but_a_variable_strain_is_kept():
    values = np.random.default_rng(4).normal(size=(100, 60))
    values[2] *= 15
    values[CONDITIONS == 9] *= 3
    found, is_outlier = without_outliers(values, CONDITIONS, DAYS, np.zeros(60))
    assert np.flatnonzero(is_outlier).tolist() == [2]
    assert np.sqrt(found.inflation[[0, 9]]) == pytest.approx([1, 3], rel=0.25)


def test_the_planned_shift_is_found_as_often_as_promised():
    rng, shift = np.random.default_rng(5), detectable_shift(6, 2, 10, 1000)
    p_values = stats.ttest_ind(rng.normal(size=(6, 4000)), rng.normal(shift, size=(6, 4000))).pvalue
    assert np.mean(p_values < 0.05 / 10) == pytest.approx(POWER, abs=0.025)


@pytest.mark.slow
@pytest.mark.parametrize("noise", ["normal", "heavy tails", "one bad plate", "variable strains"])
def test_simulated_screens_find_their_mutants_and_little_else(noise):
    found = screens(noise, None, 24, 60, np.random.default_rng(6))
    # Sixty screens leave each share uncertain by about 0.03.
    assert found["found_in_one"] > 0.82
    assert found["found_in_ten"] > 0.95
    assert max(found["false_hits"], found["null_screens_with_a_hit"]) < 0.15
