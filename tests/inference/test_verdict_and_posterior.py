import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from small_studies import runs_of
from verify_posterior import calibrate

import brwfit
from brwfit.inference.smc import Gaussian, estimate
from brwfit.inference.verdict import verdict
from brwfit.model.params import DECLARATIONS
from brwfit.observables.distance import Objective
from brwfit.observables.fitting import LABELS

WALK = brwfit.preset("parent").updated({"generations": 5, "random_generations": 1})
# Three free parameters. The last has no effect, since its rule has no weight.
FEW = {name: WALK.value(name) for name, declared in DECLARATIONS.items() if "paper" in declared.in_family}
FEW |= {"random_generations": 1, "stroke_width": "free", "sibling_variance": "free", "cluster_variance": "free"}


@pytest.fixture(scope="module")
def runs():
    return runs_of(WALK, range(500))


@pytest.mark.parametrize("replicates", [1, 6])
def test_the_models_own_colonies_are_seldom_rejected(runs, replicates):
    targets = runs[200:].reshape(-1, replicates, runs.shape[1])[:100]
    assert np.mean([not verdict(Objective.of(rows), runs[:200]).reproduces for rows in targets]) <= 0.1


def test_another_models_colony_is_rejected_and_the_failure_named(runs):
    thick = runs_of(WALK.updated({"stroke_width": 1.2}), [0])
    judged = verdict(Objective.of(thick), runs[:200])
    assert judged.reproduces is False
    assert "is too low" in judged.text
    assert judged.observables["wide_branch_width"].z > 2


def test_replicates_that_match_only_on_average_are_rejected_and_the_cause_named(runs):
    fresh, stray = runs[:200], np.array(LABELS) == "perimeter"
    offset = fresh.std(axis=0) * np.where(stray, 20, 2)
    judged = verdict(Objective.of(fresh.mean(axis=0) + np.outer([1, -1], offset)), fresh)
    assert judged.reproduces is False
    assert "most in perimeter" in judged.text


def test_a_fit_that_is_only_near_the_truth_is_seldom_rejected(runs):
    near = runs[:200] + 0.4 * runs.std(axis=0) * np.random.default_rng(0).choice([-1, 1], runs.shape[1])
    targets = runs[200:].reshape(-1, 15, runs.shape[1])
    assert np.mean([not verdict(Objective.of(rows), near).reproduces for rows in targets]) <= 0.1


def test_a_spread_is_wrong_only_if_a_few_runs_would_not_have_it(runs):
    objectives, fresh = [Objective.of(rows) for rows in runs[200:].reshape(-1, 6, runs.shape[1])], runs[:200]
    rarely_wild = fresh + 60 * fresh.std(axis=0) * (np.arange(200) < 16)[:, None]
    always_wide = fresh + 3 * (fresh - fresh.mean(axis=0))
    wild, wide = (pd.DataFrame([dict(verdict(y, rows)) for y in objectives]) for rows in (rarely_wild, always_wide))
    assert pd.concat([wild, wide])["spread_ratio"].min() > 2
    assert wild.reproduces.mean() >= 0.9
    assert wide.reproduces.mean() <= 0.1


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
