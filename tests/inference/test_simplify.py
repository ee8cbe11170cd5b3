from pathlib import Path

import numpy as np
import pytest

import brwfit
from brwfit import Model, Range
from brwfit.study.plan import read_study_file


def grow(values, rng):
    """Lobes are as deep as two parameters together. Of the other two, one must be 0 and one does nothing."""
    y, x = np.ogrid[-48:49, -48:49]
    angle = np.arctan2(y, x) + rng.uniform(0, 2 * np.pi)
    depth = values["depth"] + values["more_depth"] + rng.normal(0, 0.02)
    return np.hypot(x, y) < 26 * (1 + depth * np.cos(5 * angle) + values["ripple"] * np.cos(12 * angle))


RANGES = {"depth": Range(0, 0.35), "more_depth": Range(0, 0.35), "ripple": Range(0, 0.2), "idle": Range(1, 2)}
FLOWER = Model("flower", grow, RANGES)


@pytest.fixture(scope="module")
def simplified(tmp_path_factory):
    truth = {"depth": 0.14, "more_depth": 0.14, "ripple": 0, "idle": 1}
    synthetic = [FLOWER.simulate(truth, seed) for seed in range(6)]
    out = tmp_path_factory.mktemp("flower")
    fit = brwfit.fit(synthetic, models=FLOWER, trials=96, batch=16, frame=64, fresh_runs=40, jobs=1, out=out)
    return fit, fit.simplify(trials=18, jobs=1)


@pytest.mark.slow
def test_only_a_needed_parameter_stays_free_and_its_twin_is_named(simplified):
    fit, found = simplified
    assert {name for small in (found.smallest, *found.equally_good) for name in small.free} == {"depth", "more_depth"}
    assert len(found.smallest.free) == 1
    assert found.smallest.held["ripple"] == 0
    assert found.smallest.held["idle"] == 1.5
    assert "do not choose between" in fit.report.read_text(encoding="utf-8")


def test_its_study_file_fits_the_same_targets_with_the_held_values(simplified, tmp_path):
    fit, found = simplified
    config = fit.folder / "simplified-flower.toml"
    assert Path(read_study_file(config)["targets"][0]).exists()
    again = brwfit.fit(config=config, models=FLOWER, trials=8, jobs=1, out=tmp_path)
    assert list(again.results["flower"].parameters) == list(found.smallest.free)
    assert again.params["ripple"] == 0
