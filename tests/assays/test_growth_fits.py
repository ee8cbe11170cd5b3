"""Fits to series and lineages from a generator that shares no code with the engine."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import brwfit
import own_code
from brwfit.assays.defaults import MULTIFIDELITY_TRIALS
from brwfit.assays.growth import preparation
from brwfit.cli.main import run_command
from brwfit.imaging.film.recording import Recording
from brwfit.imaging.film.series import NEVER, Series
from brwfit.imaging.tracing import trace_series
from brwfit.model.lineage import Lineage
from brwfit.search.response.local_linear import LocalLinear
from scripts.verification import independent_colonies as independent
from small_studies import results

# A small colony, and few generations of it, so that a run takes a few milliseconds.
RULES = independent.Rules(
    duration=6, node_spacing=50, pixel_size=12, tip_speed=400, persistence_length=20_000, founders=4,
    split_rate=0.45, split_angle=70,
)  # fmt: skip
QUICK = ["--trials", 16, "--batch", 8, "--jobs", 1]


@pytest.fixture(scope="module")
def colony(tmp_path_factory):
    """The folder of a synthetic colony's frames, experiment table and lineage."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(independent.RULE_SETS, "small", RULES)
        folder = independent.write("small", tmp_path_factory.mktemp("series"), seed=1, frames=5)
    (folder / "quick.toml").write_text("fresh_runs = 10\n")
    return folder


@pytest.fixture(scope="module")
def of_frames(colony):
    words = ["search", "--target", colony / "series.csv", "--config", colony / "quick.toml", "--until", 5, *QUICK]
    assert run_command([*map(str, words), "--out", str(colony / "study")]) == 0
    return colony / "study"


@pytest.mark.slow
@pytest.mark.parametrize("source", ["tree.csv", "series.csv"])
def test_the_generators_rules_are_recovered_inside_their_intervals(colony, tmp_path, source):
    fit = brwfit.fit(colony / source, trials=288, fresh_runs=30, jobs=1, out=tmp_path)
    for name, truth in {"tip_speed": RULES.tip_speed, "split_angle": RULES.split_angle}.items():
        rule = fit.growth[name]
        assert rule.value == pytest.approx(truth, rel=0.1)
        assert truth / 1.4 < rule.low < truth < rule.high < 1.4 * truth
    assert fit.growth["doubling_time"].value == pytest.approx(np.log(2) / RULES.split_rate, rel=0.25)
    assert not fit.growth["side_speed"].determined
    assert fit.summary["models"]["colony"]["growth"]["tip_speed"]["unit"] == "µm/h"
    tree = brwfit.simulate(fit.params).to_lineage()
    assert (tree.length_unit, tree.time.max()) == ("µm", pytest.approx(RULES.duration, rel=0.01))


def test_a_series_gets_growth_rules_a_strip_and_a_forecast(of_frames, colony):
    (model,) = json.loads((of_frames / "summary.json").read_text(encoding="utf-8"))["models"].values()
    page = (of_frames / "report.html").read_text(encoding="utf-8")
    assert model["growth"]["tip_speed"]["direct"] == pytest.approx(RULES.tip_speed, rel=0.15)
    assert model["growth"]["tip_speed"]["low"] < RULES.tip_speed < model["growth"]["tip_speed"]["high"]
    assert "(synthetic)" in page
    assert (of_frames / "figures" / "growth-colony.svg").exists()

    tree = pd.read_csv(colony / "tree.csv")
    steps = (tree.parent >= 0).sum()
    assert (model["forecast"]["fitted_until"], model["forecast"]["time"]) == (5, 6)
    assert model["forecast"]["length"]["observed"] == [pytest.approx(steps * RULES.node_spacing, rel=0.15)]


def test_a_study_stores_and_shows_its_events_in_natural_units(of_frames):
    def read(name):
        return json.loads((of_frames / name).read_text(encoding="utf-8"))

    checks = read("summary.json")["models"]["colony"]["verdict"]["observables"]
    (stored,) = read("targets/timed.json")["colonies"]
    units = {record["name"]: record["unit"] for record in read("provenance.json")["observables"]}
    for name, unit in {"tip_speed": "µm/h", "split_angle": "°"}.items():
        assert checks[name]["target"] == pytest.approx(getattr(RULES, name), rel=0.15)
        assert stored["numbers"][name] == pytest.approx(checks[name]["target"], rel=1e-3)
        assert units[name] == unit


@pytest.mark.slow
def test_a_study_of_a_series_goes_on_and_reproduces_without_its_images(cli, of_frames, colony):
    words = ["search", "--target", colony / "series.csv", "--config", colony / "quick.toml", "--until", 5, *QUICK]
    assert "Growth rule" in cli(*words, "--trials", 11, "--out", "parts").out
    assert cli(*words, "--until", 6, "--out", "parts").refused("until = 5.0, not 6.0")
    assert cli("search", "--out", "parts", "--trials", 16, "--jobs", 1).status == 0
    assert results(Path("parts")) == results(of_frames)
    assert cli("reproduce", "parts", "--jobs", 1).status == 0


@pytest.mark.slow
def test_many_tips_are_searched_on_trees_by_workers_that_start_early(cli, colony, monkeypatch):
    monkeypatch.setattr(preparation, "MANY_TIPS", 10)
    words = ["search", "--target", colony / "series.csv", "--config", colony / "quick.toml", "--out", "many"]
    assert cli(*words, "--jobs", 2).status == 0
    fit = brwfit.Fit(Path("many"))
    assert fit.summary["models"]["colony"]["trials"] == MULTIFIDELITY_TRIALS
    assert fit.growth["tip_speed"].fitted == pytest.approx(RULES.tip_speed, rel=0.1)
    assert fit.growth["split_angle"].fitted == pytest.approx(RULES.split_angle, rel=0.1)
    monkeypatch.setattr(preparation, "MANY_TIPS", 10**6)  # A study keeps the default that it began with.
    assert cli(*words, "--jobs", 1).status == 0


def test_a_fit_says_which_rules_rest_on_a_handful_of_branches(of_frames):
    count = brwfit.Fit(of_frames).growth["founder_speed"].direct_branches
    assert f"(from only {count} branches)" in (of_frames / "report.html").read_text(encoding="utf-8")
    assert count == pytest.approx(RULES.founders, abs=1)
    for name in ("summary.json", "report.html"):
        assert f"founder_speed on {count}" in (of_frames / name).read_text(encoding="utf-8")


@pytest.mark.slow
def test_a_fit_says_the_same_on_a_later_clock(cli, of_frames, colony):
    table = pd.read_csv(colony / "series.csv")
    later = table.assign(image=[str(colony / name) for name in table.image], time_h=table.time_h + 48)
    later.to_csv("later.csv", index=False)
    words = ["--target", "later.csv", "--config", colony / "quick.toml", "--until", 53, *QUICK]
    assert cli("search", *words, "--out", "later").status == 0
    before, after = (brwfit.Fit(folder).results["colony"] for folder in (of_frames, "later"))
    assert before.growth["tip_speed"].value > 0
    assert after.growth == before.growth
    assert after.distance == pytest.approx(before.distance, rel=1e-4)
    assert after.forecast.length == before.forecast.length


def test_what_cannot_be_fitted_together_or_in_time_is_refused(cli, colony):
    shutil.copy(own_code.__file__, "mine.py")
    table = pd.read_csv(colony / "series.csv")
    table["image"] = [str(colony / name) for name in table.image]
    pd.concat([table.assign(condition="wt"), table.assign(condition="=mutant")]).to_csv("two.csv", index=False)
    tree, series = colony / "tree.csv", colony / "series.csv"
    shutil.copy(tree, "copy.csv")
    cases = {
        ("two.csv",): "--condition 'wt'",
        ("two.csv", "--condition", "mutant"): "did you mean '=mutant'",
        (tree, "colony_fig3a.png"): "fit them apart",
        ("colony_fig3a.png", "--until", 3): "has no times",
        (series, "--until", 2.5): "fewer than 2 frames",
        (tree, series): "each kind on its own",
        (tree, "copy.csv"): "the same colony",
        (tree, "--model", "mine.py:model"): "grows masks",
    }
    for words, cause in cases.items():
        outcome = cli("search", "--out", "s", "--target", *words)
        assert (outcome.status, cause in outcome.err.splitlines()[-1]) == (2, True), outcome
    assert not Path("s").exists()


def test_without_times_there_are_no_rules_and_the_remedy_is_named(cli, colony):
    pd.read_csv(colony / "tree.csv").drop(columns="time_h").to_csv("untimed.csv", index=False)
    for seed in (2, 3):
        independent.draw(independent.grow(RULES, seed=seed), RULES, RULES.duration).save(f"plate{seed}.png")
    pd.DataFrame({"image": ["plate2.png", "plate3.png"]}).to_csv("plates.csv", index=False)
    words = ["--model", "paper", "--frame", 64, "--config", colony / "quick.toml", *QUICK, "--trials", 4]
    outcome = cli("search", "--target", "untimed.csv", "plates.csv", *words, "--out", "s")
    assert "photographs of one colony, with their hours" in " ".join(outcome.out.split())
    assert brwfit.Fit("s").growth == {}
    assert len(brwfit.Fit("s").summary["targets"]) == 3


def test_biased_trials_inform_the_slopes_and_not_the_level():
    points = np.random.default_rng(0).normal(0.5, 0.2, (600, 3))
    is_biased = np.arange(600) < 450
    outputs = (2 + (points - 0.5) @ [3, 0, -1] + 5 * is_biased)[:, None]
    found = LocalLinear.of(points, outputs, np.full(3, 0.5), is_biased)
    np.testing.assert_allclose(found.at_centre, [2], atol=0.01)
    np.testing.assert_allclose(found.jacobian, [[3, 0, -1]], atol=0.03)


def test_a_break_in_a_branch_delays_nothing_beyond_it_though_a_later_branch_crosses_there():
    # A line to the right, and a loop that leaves it early and crosses it late, past the break.
    xy = np.array([[0.0, 0], [20, 0], [100, 0], [20, 40], [70, 40], [70, -30]])
    tree = Lineage(xy, np.array([-1, 0, 1, 1, 3, 4]), np.array([0, 0.4, 2, 3, 5, 8]), "px")
    whole = Recording(np.arange(1.0, 9), None, 1, 0.0, 0.0, 1.0, 200).draw(tree)
    arrival = whole.arrival.copy()
    row, column = round(whole.center.imag), round(whole.center.real)
    arrival[row - 2 : row + 3, column + 40 : column + 42] = NEVER
    broken: Series = replace(whole, arrival=arrival)
    traced = trace_series(broken)
    assert traced.time[traced.xy[:, 0].argmax()] == pytest.approx(2, abs=0.5)
