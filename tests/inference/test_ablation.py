from pathlib import Path

import numpy as np
import pytest

import brwfit
from brwfit.imaging.drawing import render
from brwfit.inference.ablation import Refit, rank
from brwfit.model.params import DECLARATIONS


def test_equal_variants_are_seldom_told_apart_and_unequal_ones_are():
    rng = np.random.default_rng(0)

    def findings(factor):
        means = {"full": 1, "a": 1, "b": 1, "c": factor}
        fits = {
            label: [Refit(distance=mean * rng.lognormal(0, 0.1), distance_error=0.01, parameters={}) for _ in range(3)]
            for label, mean in means.items()
        }
        return {row.variant: row.finding for row in rank(fits)}

    assert np.mean([set(findings(1).values()) != {None, "no evidence"} for _ in range(400)]) < 0.08
    assert np.mean([findings(2)["c"] == "matters" for _ in range(100)]) > 0.95


@pytest.mark.slow
def test_a_strong_mechanism_is_found_and_an_absent_one_is_not_claimed(cli):
    truth = brwfit.preset("parent").updated({"generations": 6, "random_generations": 2, "parent_variance": 5})
    parameters = {name: truth.value(name) for name, d in DECLARATIONS.items() if "paper" in d.in_family}
    parameters |= {f"weights.{rule}": "free" for rule in ("random", "parent", "lattice")}
    synthetic = [render(brwfit.simulate(truth, seed), 96) for seed in range(6)]
    brwfit.fit(
        synthetic, models="paper", trials=40, batch=8, frame=64, fresh_runs=30, parameters=parameters, jobs=1, out="s"
    )
    assert cli("compare", "s", "--jobs", 1).status == 0
    ranking = brwfit.Fit("s").summary["models"]["paper"]["comparison"]["ranking"]
    findings = {row["variant"]: row.get("finding") for row in ranking}
    assert findings["without genealogy"] == "matters"
    assert findings["without persistence"] == "matters"
    assert findings["with kinship"] != "matters"
    assert findings["without space-time"] != "matters"
    assert "without genealogy" in Path("s/report.html").read_text(encoding="utf-8")


@pytest.mark.slow
def test_kinship_is_told_from_persistence(cli):
    """Clades that hold together and push strangers away form tufts, which no inherited heading imitates."""
    usual = {"generations": 7, "random_generations": 2, "parent_variance": 5, "stroke_width": 0.15}
    truth = brwfit.preset("parent").updated(usual | {"weights.kin": 3, "kin.radius": 3})
    parameters = {name: truth.value(name) for name, d in DECLARATIONS.items() if "paper" in d.in_family}
    parameters |= {f"weights.{rule}": "free" for rule in ("random", "parent")}
    synthetic = [render(brwfit.simulate(truth, seed), 96) for seed in range(8)]
    brwfit.fit(
        synthetic, models="paper", trials=80, batch=8, frame=64, fresh_runs=40, parameters=parameters, jobs=1, out="s"
    )
    assert cli("compare", "s", "--jobs", 1).status == 0
    rows = {row.variant: row for row in brwfit.Fit("s").results["paper"].comparison.ranking}
    assert rows["with kinship"].finding == "matters"
    assert "weights.kin" in rows["with kinship"].added
    assert "Kinship, steering by relatives, improves the fit" in Path("s/report.html").read_text(encoding="utf-8")


def test_an_unknown_rule_is_refused(cli, study):
    assert cli("compare", study, "--model", "colony", "--without", "avoyd").refused("did you mean 'avoid'")
