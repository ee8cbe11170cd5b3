import json
from pathlib import Path

import numpy as np
import pytest

import brwfit
from brwfit.model.built_in import built_in
from brwfit.observables.shape.fitting import LABELS, USUAL
from brwfit.search.evaluate import succeeded
from brwfit.search.workers.pool import Pool
from brwfit.study.parameters import EMULATORS, emulator_for, resolved
from brwfit.study.settings import StudySettings
from scripts.fitting_tools import new_search

NO_TARGET = np.zeros((1, len(LABELS)))


def test_it_still_predicts_the_models_colonies():
    """If the model or an observable has changed, train a new one."""
    search, rng = new_search(Pool(1), "colony", NO_TARGET), np.random.default_rng(0)
    points = rng.uniform(0.25, 0.65, (12, len(search.space.names)))
    means = np.array([succeeded(search.task(search.space.values(p), "test", 0, 4).run()).mean(axis=0) for p in points])
    emulator = search.emulator_response.emulator
    its_points = [emulator.space.point(search.space.complete(search.space.values(point))) for point in points]
    predicted = emulator.predict(np.array(its_points)).means
    error, spread = (np.median(np.abs(means - guess) / USUAL.typical) for guess in (predicted, means.mean(axis=0)))
    assert error < spread / 2


def test_a_narrowed_space_gets_the_same_predictions_for_the_same_parameters():
    whole = new_search(Pool(1), "colony", NO_TARGET)
    narrowed = new_search(Pool(1), "colony", NO_TARGET, parameters={"chirality": 2.0, "branching.angle": [30, 60]})
    point = np.random.default_rng(0).random(len(narrowed.space.names))
    same = whole.space.point(narrowed.space.complete(narrowed.space.values(point)))
    found, expected = narrowed.emulator_response.predict(point[None]), whole.emulator_response.predict(same[None])
    np.testing.assert_allclose(found, expected, atol=0.3)
    assert np.abs(found - whole.emulator_response.predict(1 - same[None])).max() > 1  # Other parameters would not pass.


@pytest.mark.parametrize(
    "given",
    [
        {"frame": 128},
        {"sampler": "cmaes"},
        {"parameters": {"generations": 12}},
        {"parameters": {"chirality": [-20, 20]}},
        {"parameters": {"nutrient.demand": 0}},
        {"parameters": {"dish.radius": "free"}},
    ],
)
def test_other_colonies_than_it_knows_are_searched_without_it_and_for_longer(given):
    model = built_in("colony")
    settings = resolved(StudySettings.from_dict(given), [model])
    assert emulator_for(settings, model) is None
    assert settings.trials["colony"] == model.trials > resolved(StudySettings(), [model]).trials["colony"]


@pytest.mark.slow
def test_a_study_records_it_and_reproduces_and_an_unknown_one_is_refused(cli):
    fit = brwfit.fit("yeast-50", models="colony", trials=40, fresh_runs=10, jobs=1, out="s")
    assert fit.reproduce(jobs=1).identical
    assert Path("s/best-so-far.png").exists()
    provenance = json.loads(Path("s/provenance.json").read_text())
    assert provenance["models"]["colony"]["emulator"] == EMULATORS["colony"]
    provenance["models"]["colony"]["emulator"] = "../colony-99"
    Path("s/provenance.json").write_text(json.dumps(provenance))
    assert "upgrade brwfit" in cli("reproduce", "s").err
