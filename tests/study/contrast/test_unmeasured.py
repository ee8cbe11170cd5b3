"""What a shape does not have reaches no table, test or figure, and every warning reaches the report."""

import json
import warnings

import numpy as np
import pytest
from matplotlib.figure import Figure

import brwfit
from brwfit.report.style import saved

QUICK = {"frame": 96, "jobs": 1}


def blob(seed, petals=0.0):
    rng = np.random.default_rng(seed)
    y, x = np.ogrid[-90:91, -90:91]
    angle = np.arctan2(y, x) + rng.uniform(0, 7)
    return np.hypot(x, y * rng.uniform(1, 1.2)) < 45 * (1 + petals * np.cos(11 * angle))


def contrast(conditions, out):
    with warnings.catch_warnings(action="ignore"):
        return brwfit.contrast(conditions, shape_only=True, out=out, **QUICK)


def test_a_disc_has_no_branching_angle_in_a_contrast(tmp_path):
    result = contrast({"disc": [blob(s) for s in range(4)], "star": [blob(s, 0.8) for s in range(4, 8)]}, tmp_path)
    star, colonies = result.results["star"], result.to_dataframe("colonies")
    assert star.p_value == pytest.approx(1 / 35, rel=1e-3)
    assert star.effects["tips"].reference == 0
    assert "branching_angle" not in star.effects
    assert "branching_angle" not in set(colonies[colonies.condition == "disc"].name)
    assert "branching_angle" in star.untested
    assert result.reproduce(jobs=1).identical


def test_an_interval_does_not_run_far_past_every_colony(tmp_path):
    result = contrast({"a": [blob(0, 0.8), blob(1, 0.7)], "b": [blob(2), blob(3, 0.8)]}, tmp_path)
    tips = result.results["b"].effects["tips"]
    assert tips.high is None
    assert -tips.reference <= tips.low < tips.difference
    assert "or more" in result.report.read_text(encoding="utf-8")


@pytest.mark.slow
def test_a_fit_of_discs_shows_no_branching_angle_and_keeps_its_warnings(tmp_path):
    model = brwfit.Model("blob", lambda values, rng: blob(rng, values["petals"]), {"petals": brwfit.Range(0, 0.05)})
    discs = [np.hypot(*np.ogrid[-60:61, -60:61]) < radius for radius in (30, 35, 40, 45)]
    with pytest.warns(UserWarning, match="like frames of one colony") as given:
        fit = brwfit.fit(discs, models=model, trials=8, batch=8, fresh_runs=10, out=tmp_path, **QUICK)
    checks = fit.results["blob"].verdict.observables
    assert "tips" in checks
    assert "branching_angle" not in checks
    assert "branching_angle" not in (tmp_path / "figures" / "residuals.svg").read_text(encoding="utf-8")
    resumed = brwfit.fit(models=model, trials=16, out=tmp_path, jobs=1)
    stored = json.loads((tmp_path / "summary.json").read_text(encoding="utf-8"))["warnings"]
    assert {str(warning.message) for warning in given if warning.category is UserWarning} <= set(stored)
    assert "like frames of one colony" in resumed.report.read_text(encoding="utf-8")


@pytest.mark.parametrize("kind", ["svg", "png"])
def test_a_name_in_chinese_is_drawn_without_warnings(kind):
    figure = Figure()
    figure.suptitle("野生型")
    with warnings.catch_warnings(action="error"):
        assert saved(figure, kind)
