import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.stats import kstest
from small_studies import runs_of
from verify_posterior import calibrate

import brwfit
from brwfit.inference.misfit import LARGEST_EXCESS
from brwfit.inference.smc import Gaussian, estimate
from brwfit.inference.verdict import verdict
from brwfit.model.params import DECLARATIONS
from brwfit.observables.distance import Objective
from brwfit.observables.fitting import LABELS, USUAL

WALK = brwfit.preset("parent").updated({"generations": 5, "random_generations": 1})
# Three free parameters. The last has no effect, since its rule has no weight.
FEW = {name: WALK.value(name) for name, declared in DECLARATIONS.items() if "paper" in declared.in_family}
FEW |= {"random_generations": 1, "stroke_width": "free", "sibling_variance": "free", "cluster_variance": "free"}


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
    fresh, targets = runs[:200], samples(runs, replicates)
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
    assert "cannot tell" in wild.text


def test_the_misfit_of_a_shift_is_that_of_theory():
    targets, runs = typical_colonies(150, 1), typical_colonies(300, 2)
    for shift in (0, 1, 2):  # In standard deviations, of every observable.
        excess = 2 * (np.sqrt(1 + shift**2 / 2) - 1)
        found = verdict(Objective.of(targets), runs + shift * USUAL.typical).misfit
        assert found * LARGEST_EXCESS == pytest.approx(excess, rel=0.15, abs=0.03)


def test_the_p_value_is_uniform_for_the_models_own_colonies(runs):
    p_values = [verdict(Objective.of(rows), runs[:100]).p_value for rows in runs[200:].reshape(-1, 6, runs.shape[1])]
    assert kstest(p_values, "uniform").pvalue > 0.01


def test_another_models_colony_is_rejected_and_the_failure_named(runs):
    thick = runs_of(WALK.updated({"stroke_width": 1.2}), [0])
    judged = verdict(Objective.of(thick), runs[:200])
    assert judged.reproduces is False
    assert "is too low" in judged.text
    assert judged.observables["wide_branch_width"].z > 2


def test_too_few_runs_give_no_verdict(runs):
    assert verdict(Objective.of(runs[-1:]), runs[:20]).reproduces is None


def test_the_papers_family_does_not_reproduce_the_trypanosomes(tmp_path):
    fit = brwfit.fit("trypanosome", models="paper", trials=64, fresh_runs=100, jobs=1, out=tmp_path)
    assert fit.verdict.startswith("It does not reproduce")
    assert fit.to_dataframe().loc["paper", "distance"] == fit.distance
    assert "<table" in fit._repr_html_()


def test_the_posterior_is_the_conjugate_one_whatever_the_proposal():
    rng, proposal = np.random.default_rng(0), Gaussian(np.array([1.5, 0.5]), np.diag([0.7, 0.9]))
    parts = [(Gaussian.prior(2), 300), (proposal, 2700)]
    probits = np.concatenate([source.draw(rng, count) for source, count in parts])
    summaries = probits[:, :1] + rng.normal(0, 0.5, (3000, 1))
    found = estimate(parts, probits, summaries, np.array([1.0]))
    assert found.weights @ found.probits == pytest.approx([0.8, 0], abs=0.1)
    assert np.diag(np.cov(found.probits.T, aweights=found.weights)) == pytest.approx([0.2, 1], rel=0.2)


def test_one_freak_simulation_does_not_take_all_the_weight():
    rng, proposal = np.random.default_rng(0), Gaussian(np.zeros(1), np.eye(1) * 0.2)
    probits = proposal.draw(rng, 1000)
    summaries = probits + rng.normal(0, 0.1, (1000, 1))
    probits[0], summaries[0] = 1.5, 0
    found = estimate([(proposal, 1000)], probits, summaries, np.zeros(1))
    assert found.effective_samples > 500
    assert found.weights @ found.probits == pytest.approx([0], abs=0.03)


def test_intervals_cover_known_parameters_and_only_the_identifiable_are_narrow():
    settings = {"trials": 8, "batch": 8, "frame": 64, "fresh_runs": 10, "parameters": FEW}
    table = pd.DataFrame([row for number in range(10) for row in calibrate("paper", number, 300, False, **settings)])
    widths = table.groupby("parameter")["width"].median()
    assert table["covered"].mean() >= 0.8
    assert widths["stroke_width"] < 0.5 < 0.8 < widths["cluster_variance"]


def test_the_command_is_seeded_resumable_and_shown_in_the_report(cli):
    brwfit.fit("colony_fig3a.png", models="paper", trials=8, frame=64, fresh_runs=10, parameters=FEW, jobs=1, out="a")
    shutil.copytree("a", "b")
    assert "stroke_width" in cli("posterior", "a", "--simulations", 800, "--jobs", 1).out
    shutil.copytree("a/simulations", "b/simulations")
    for path in sorted(Path("b/simulations").glob("*/*"))[2:]:
        path.unlink()
    cli("posterior", "b", "--simulations", 800, "--jobs", 2)
    assert Path("a/posterior-paper.csv").read_bytes() == Path("b/posterior-paper.csv").read_bytes()
    low, high = json.loads(Path("a/summary.json").read_text())["models"]["paper"]["intervals"]["stroke_width"]
    assert 0.03 <= low < high <= 2
    assert "90% interval" in Path("a/report.html").read_text(encoding="utf-8")
    assert Path("a/figures/posterior-paper.svg").exists()


def test_too_few_effective_samples_are_refused(cli, study):
    outcome = cli("posterior", study, "--simulations", 150, "--jobs", 1)
    assert outcome.status == 2
    assert "raise --simulations" in outcome.err
    assert "intervals" not in (study / "summary.json").read_text()
