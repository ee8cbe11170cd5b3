"""The regressions of cues, against statsmodels' own and against simulation."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats

from brwfit.inference.cues.regression import Regression
from brwfit.inference.cues.slopes import NotEstimableError, Outcomes, pooled, tail

STEPS = 3000
BRANCH = np.arange(STEPS) // 10


def outcomes_of(values, family=None, stratum=None):
    colony, constant = np.zeros(STEPS, int), np.ones((STEPS, 1))
    return Outcomes(values, colony, BRANCH, 1, constant, constant[:, :0], family, stratum, STEPS)


def by_branch(rng):
    return rng.normal(size=STEPS) + rng.normal(size=STEPS)[BRANCH]


@pytest.mark.parametrize("kind", ["least squares", "poisson", "hazard"])
def test_a_slope_and_its_clustered_error_are_those_of_statsmodels(kind):
    rng = np.random.default_rng(0)
    cue = by_branch(rng)
    other = by_branch(rng) + cue / 2
    rate = np.exp(-2.5 + 0.3 * cue - 0.4 * other + 0.5 * by_branch(rng))
    values, family = {
        "least squares": (np.log(rate), None),
        "poisson": (rng.poisson(rate), sm.families.Poisson()),
        "hazard": (rng.poisson(rate) > 0, sm.families.Binomial(sm.families.links.CLogLog())),
    }[kind]
    outcomes = outcomes_of(values.astype(float), family)
    slope = Regression(outcomes, {"cue": cue[:, None], "other": other[:, None]}).slope("cue")
    model = sm.GLM(outcomes.values, np.column_stack([cue, other, np.ones(STEPS)]), family)
    expected = model.fit(cov_type="cluster", cov_kwds={"groups": BRANCH})
    assert slope.value == pytest.approx(expected.params[0], rel=1e-3)
    assert slope.error == pytest.approx(expected.bse[0], rel=0.06)


def test_strata_remove_what_whole_branches_share():
    rng = np.random.default_rng(1)
    level = rng.normal(size=STEPS)[BRANCH]
    cue, values = {"cue": (level + rng.normal(size=STEPS))[:, None]}, level + rng.normal(size=STEPS)
    assert Regression(outcomes_of(values), cue).slope("cue").p_value < 1e-6
    assert Regression(outcomes_of(values, stratum=BRANCH), cue).slope("cue").p_value > 0.05


def test_the_best_of_all_directions_is_tested_as_a_chi_squared_of_two():
    assert tail(3.5, 1e7, np.pi) == pytest.approx(stats.chi2.sf(3.5**2, 2), rel=0.25)
    assert tail(3.5, 12, 0) == pytest.approx(2 * stats.t.sf(3.5, 12))


def test_the_choice_among_alternatives_keeps_the_level():
    rng = np.random.default_rng(2)
    alternatives = {"cue": rng.normal(size=(STEPS, 8)).cumsum(axis=1)}
    slopes = [Regression(outcomes_of(rng.normal(size=STEPS)), alternatives).slope("cue") for _ in range(200)]
    assert np.mean([slope.p_value < 0.1 for slope in slopes]) < 0.14
    assert np.mean([tail(abs(slope.value) / slope.error, slope.freedom, 0) < 0.1 for slope in slopes]) > 0.2


def test_three_colonies_that_each_show_a_cue_show_it_together_and_three_that_disagree_do_not():
    value, error = pooled(np.array([-10.0, -17, -8]), np.ones(3))
    assert value / error < -4
    value, error = pooled(np.array([-17.0, 10, -8]), np.ones(3))
    assert abs(value / error) < 1


def test_a_cue_that_two_branches_met_is_not_estimated():
    rng = np.random.default_rng(3)
    cue = rng.normal(size=STEPS) * (BRANCH < 2)
    with pytest.raises(NotEstimableError, match="too few branches"):
        Regression(outcomes_of(cue + rng.normal(size=STEPS)), {"cue": cue[:, None]}).slope("cue")
