import numpy as np
import pytest
from scipy.stats import kstest

import brwfit
from brwfit.assays.growth.least_squares import LeastSquares
from brwfit.assays.objective import Objective
from brwfit.inference.equivalence import equivalence, margin_for
from brwfit.inference.verdict import verdict
from brwfit.observables.shape.fitting import LABELS, USUAL
from brwfit.observables.tree.events import event_set
from small_studies import WALK, runs_of


@pytest.fixture(scope="module")
def runs():
    return runs_of(WALK, range(500))


def passes(targets, fresh):
    return np.mean([verdict(Objective.of(rows), fresh).reproduces is True for rows in targets])


def samples(runs, replicates):
    return runs[200:480].reshape(-1, 14, runs.shape[1])[:, :replicates]


def typical_colonies(count, seed):
    """Stand-ins whose observables vary as those of real replicates typically do."""
    return np.random.default_rng(seed).normal(0, USUAL.typical, (count, len(LABELS)))


@pytest.mark.parametrize("replicates", [6, 14])
def test_the_true_model_passes_and_a_scattered_or_a_narrow_one_does_not(runs, replicates):
    fresh, targets = runs[:100], samples(runs, replicates)
    deviations = fresh - fresh.mean(axis=0)
    assert passes(targets, fresh) >= 0.85
    assert passes(targets, fresh + 2 * deviations) <= 0.1
    assert passes(targets, fresh - 0.9 * deviations) <= 0.1


def test_scatter_does_not_hide_a_bias_even_from_one_colony():
    target, runs = np.zeros((1, len(LABELS))), typical_colonies(200, 0)
    assert verdict(Objective.of(target), runs).reproduces
    wild = verdict(Objective.of(target), 4 * runs + USUAL.typical)
    assert wild.p_value > 0.5
    assert wild.reproduces is None
    assert wild.text.startswith("One colony cannot tell")


def test_the_bound_of_a_shift_is_that_of_theory():
    targets, runs = typical_colonies(150, 1), typical_colonies(300, 2)
    error = np.sqrt(2 * (1 / 150 + 1 / 300))  # That of the two means is in the data, and the bound adds it again.
    for shift in (0.5, 1, 2):  # In standard deviations, of every observable.
        found = verdict(Objective.of(targets), runs + shift * USUAL.typical).offset_bound
        assert found == pytest.approx(np.hypot(shift, error), abs=0.06)


@pytest.mark.parametrize("replicates", [1, 3, 12])
@pytest.mark.parametrize("is_fitted", [False, True])
def test_a_model_just_past_the_margin_seldom_passes(replicates, is_fitted):
    """A fitted model copies its targets' errors, and so looks closer than it is."""
    runs, margin, passed = typical_colonies(100, 0), margin_for(replicates), []
    runs -= runs.mean(axis=0)
    for seed in range(1, 21):
        targets = typical_colonies(replicates, seed)
        centre = is_fitted * targets.mean(axis=0) / USUAL.typical + np.resize([1, -1], len(LABELS))
        centre *= 1.1 * margin / np.sqrt(np.mean(centre**2))
        test = equivalence(Objective.of(targets), runs + centre * USUAL.typical, 0, USUAL.typical > 0)
        passed.append(test.misfit <= 1)
    assert np.mean(passed) <= 0.1


@pytest.mark.parametrize("replicates", [1, 2])
def test_scatter_buys_no_pass_of_a_series(replicates):
    events, rng = event_set(), np.random.default_rng(0)
    objective = LeastSquares.of(rng.normal(0, events.typical, (replicates, len(events))), observables=events)
    noise = rng.normal(0, events.typical, (120, len(events)))
    assert verdict(objective, objective.targets.mean(axis=0) + noise).reproduces
    for spread in (1, 4, 8, 30):
        assert not verdict(objective, 5 * events.typical + spread * noise).reproduces


@pytest.mark.parametrize("kind", [Objective, LeastSquares])
def test_one_colony_confirms_a_true_model_in_which_a_few_numbers_vary_far_more_than_is_typical(kind):
    observables, rng = USUAL if kind is Objective else event_set(), np.random.default_rng(0)
    factors = np.where(np.arange(len(observables)) % 12 == 5, 8, 0.7)
    colonies = rng.normal(0, factors * observables.typical, (120, len(observables)))
    judged = [verdict(kind.of(row[None], observables=observables), colonies[20:]) for row in colonies[:20]]
    assert np.mean([each.offset_bound < margin_for(1) for each in judged]) >= 0.9


def test_a_bias_is_not_excused_by_the_spread_of_other_organisms():
    targets, runs = 0.4 * typical_colonies(1, 1), 0.4 * typical_colonies(100, 2)
    shift = 3 * np.maximum(0.4 * USUAL.typical, USUAL.floor)
    assert verdict(Objective.of(targets), runs).reproduces
    assert verdict(Objective.of(targets), runs + shift).offset_bound > 3


def test_failed_runs_are_counted_and_said():
    targets, runs = typical_colonies(6, 1), typical_colonies(200, 2)
    runs[:2] = np.nan
    few = verdict(Objective.of(targets), runs)
    assert few.reproduces
    assert "2 of its 200 runs overgrow" in few.text
    runs[:60] = np.nan
    assert verdict(Objective.of(targets), runs).reproduces is False


def test_a_difference_that_a_test_detects_is_said_first():
    targets, runs = typical_colonies(30, 1), typical_colonies(200, 2)
    runs[:, LABELS.index("bend")] += 3 * USUAL.typical[LABELS.index("bend")]
    judged = verdict(Objective.of(targets), runs)
    assert judged.reproduces
    assert judged.text.startswith("A test tells its runs from your colonies")
    assert judged.differences[0] == "bend"
    assert "reproduces" not in judged.text


def test_a_model_within_one_deviation_passes_even_where_a_test_detects_the_difference():
    runs = typical_colonies(200, 0) + 0.7 * USUAL.typical
    judged = [verdict(Objective.of(typical_colonies(6, seed)), runs) for seed in range(1, 6)]
    assert all(each.reproduces and each.p_value <= 0.05 for each in judged)


def test_the_p_value_is_uniform_for_the_models_own_colonies(runs):
    p_values = [verdict(Objective.of(rows), runs[:100]).p_value for rows in runs[200:].reshape(-1, 6, runs.shape[1])]
    assert kstest(p_values, "uniform").pvalue > 0.01


def test_another_models_colony_is_rejected_and_the_failure_named(runs):
    thick = runs_of(WALK.updated({"stroke_width": 1.2}), [0])
    judged = verdict(Objective.of(thick), runs[:200])
    assert judged.reproduces is False
    assert "differ most in" in judged.text
    assert any("width" in label for label in judged.differences)
    assert judged.observables["wide_branch_width"].z > 2


def test_too_few_runs_give_no_verdict(runs):
    assert verdict(Objective.of(runs[-1:]), runs[:20]).reproduces is None


@pytest.mark.slow
def test_the_papers_family_does_not_reproduce_the_trypanosomes(tmp_path):
    fit = brwfit.fit("trypanosome", models="paper", trials=64, fresh_runs=100, jobs=1, out=tmp_path)
    assert fit.verdict.startswith("It does not reproduce")
    assert fit.to_dataframe().loc["paper", "distance"] == fit.distance
    assert "<table" in fit._repr_html_()
