"""Forecasts as a user asks for them, of colonies from a generator that shares no code with the engine."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import brwfit
from scripts.verification import independent_colonies as independent

pytestmark = pytest.mark.slow

DATA = Path(__file__).parents[1] / "data"
RULES = independent.Rules(
    duration=7, node_spacing=50, pixel_size=12, tip_speed=400, persistence_length=20_000, founders=6,
    split_rate=0.35, split_angle=70,
)  # fmt: skip
QUICK = {"trials": 96, "fresh_runs": 10, "jobs": 1}


@pytest.fixture
def lineage(tmp_path, monkeypatch):
    monkeypatch.setitem(independent.RULE_SETS, "small", RULES)
    return independent.write("small", tmp_path, seed=2, frames=2) / "tree.csv"


def test_a_finished_study_is_forecast_past_its_end_as_it_would_be_with_the_truth_withheld(cli, lineage):
    tested = brwfit.fit(lineage, until=5, forecast=6.5, out="tested", **QUICK).results["colony"].forecast
    assert (tested.method, tested.time, tested.length.inside, tested.tips.inside) == ("grown on", 6.5, 1, 1)
    assert abs(tested.length.error()) < 0.15
    assert tested.map.brier < tested.map.widening_brier

    pd.read_csv(lineage).query("time_h <= 5").to_csv("early.csv", index=False)
    assert brwfit.fit("early.csv", out="early", **QUICK).results["colony"].forecast is None
    outcome = cli("search", "--out", "early", "--forecast", 6.5, "--jobs", 1)
    assert "Total length is expected to grow" in " ".join(outcome.out.split())
    blind = brwfit.Fit("early").results["colony"].forecast
    assert blind.length.over_time == tested.length.over_time
    assert (blind.length.observed, blind.map.brier) == ([], [])
    assert Path("early/forecast-colony.csv").read_bytes() == Path("tested/forecast-colony.csv").read_bytes()
    assert Path("early/figures/forecast-colony.svg").exists()
    assert "<h2>Forecast</h2>" in Path("early/report.html").read_text(encoding="utf-8")


def test_a_model_that_cannot_grow_on_is_scaled_and_says_so(cli, lineage):
    def spokes(values, rng):
        """Six straight branches, whose length doubles from 3.5 to 7 h."""
        units = {"units.step_length": values["speed"] / 10, "units.generation_time": 0.1, "generations": 70}
        plain = {"children": 1, "founders.count": 6, "random_generations": 0, "lapse_chance": 0}
        return brwfit.simulate(brwfit.preset("parent").updated(units | plain), int(rng.integers(1000)))

    own = brwfit.Model("spokes", spokes, {"speed": brwfit.Range(200, 800)})
    fit = brwfit.fit(lineage, models=[own, "paper"], until=3.5, out="own", **QUICK | {"trials": 8})
    assert {(model.forecast.method, model.forecast.map) for model in fit.results.values()} == {("scaled", None)}
    length = fit.results["spokes"].forecast.length.over_time[0].predicted
    assert length[-1] / length[0] == pytest.approx(2, rel=0.01)
    assert "by scaling runs" in fit.report.read_text(encoding="utf-8")
    with pytest.warns(UserWarning, match="'spokes' end at 7 h"):
        brwfit.fit(lineage, models=own, forecast=9, out="longer", **QUICK | {"trials": 8})


def test_a_time_that_cannot_be_forecast_is_explained(cli, lineage):
    assert cli("search", "--target", "colony_fig3a.png", "--forecast", 3).refused("has no times")
    assert cli("search", "--target", lineage, "--forecast", -3).refused("forecast")
    with pytest.warns(UserWarning, match="give --forecast a later time"):
        assert brwfit.fit(lineage, forecast=3, out="early", **QUICK | {"trials": 8}).results["colony"].forecast is None


def test_a_released_study_gets_its_own_forecast_again(cli):
    shutil.copytree(DATA / "timed-format-1", "study")
    then = json.loads(Path("study/summary.json").read_text(encoding="utf-8"))["models"]["colony"]["forecast"]
    assert cli("search", "--out", "study", "--jobs", 1).status == 0
    now = brwfit.Fit("study").results["colony"].forecast
    assert now.method == "scaled"
    for size in ("length", "tips"):
        for field, values in then[size].items():
            np.testing.assert_allclose(getattr(getattr(now, size), field), values, atol=0.11)
