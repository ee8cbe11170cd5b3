import json
import shutil
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from PIL import Image

import brwfit
import own_code
from brwfit.common.user_code.checksum import source_checksum
from brwfit.common.user_code.first_checksum import first_checksum
from brwfit.imaging.frame import to_frame
from own_code import QUICK, elongation, model, plates
from small_studies import results

FLAGS = ["--trials", 24, "--batch", 8, "--frame", 64]
EXAMPLES = sorted(Path(__file__).parents[2].glob("examples/*.py"))


@pytest.fixture
def files(cli):
    """The user's script and plates, in the folder that commands run from."""
    shutil.copy(own_code.__file__, "mine.py")
    Path("plates").mkdir()
    for number, plate in enumerate(plates):
        Image.fromarray(np.pad(plate, 10)).save(f"plates/{number}.png")
    Path("quick.toml").write_text('targets = "plates"\nfresh_runs = 10\n')
    return ["search", "--config", "quick.toml", *FLAGS]


@pytest.mark.slow
def test_a_model_gets_a_fit_a_posterior_a_comparison_and_figures(tmp_path):
    fit = brwfit.fit(plates, models=model, out=tmp_path, **QUICK)
    low, high = fit.posterior(simulations=1200, jobs=1).intervals["aspect"]
    comparison = fit.compare(trials=8, repeats=2, jobs=1)
    assert fit.params["aspect"] == pytest.approx(2.05, rel=0.15)
    assert 1.6 < low < 2.05 < high < 2.6
    assert comparison.to_dataframe().loc["with aspect at 1", "finding"] == "matters"
    assert "only 8 trials" in comparison.cautions[0]
    assert fit.summary["models"]["ellipse"]["intervals"]["aspect"] == [low, high]
    assert fit.simulate(seed=1).shape == (81, 81)
    assert fit.figures()["posterior-ellipse"].axes
    assert fit.reproduce(jobs=1).identical


@pytest.mark.slow
def test_a_file_runs_in_workers_resumes_and_reports_without_its_code(cli, files):
    own = ["--model", "mine.py:model", "--observable", "mine.py:elongation"]
    assert "--model=mine.py:model" in cli(*files, *own, "--jobs", 2, "--out", "whole").out
    cli(*files, *own, "--trials", 13, "--jobs", 1, "--out", "parts")
    assert cli("search", "--out", "parts", "--trials", 24).refused("--model FILE.py:NAME")
    assert cli("search", "--out", "parts", *own[:2]).refused("--observable FILE.py:NAME")
    assert cli("search", "--out", "parts", "--trials", 24, *own, "--jobs", 1).status == 0
    assert results(Path("parts")) == results(Path("whole"))
    assert "distance.elongation" in pd.read_csv("whole/trials.csv")

    Path("mine.py").unlink()
    Path("whole/report.html").unlink()
    assert cli("report", "whole").status == 0
    assert "Width over height" in Path("whole/report.html").read_text(encoding="utf-8")
    assert not [path for path in Path("whole").rglob("*") if path.is_file() and b"lognormal" in path.read_bytes()]


@pytest.mark.parametrize(
    ("old", "new", "named"),
    [("< 35", "< 30", "another version"), ("-40:41, ", "-50:51, ", "another version"), ("(1, 4", "(1, 5", "aspect")],
)
def test_an_edited_model_is_refused(cli, files, old, new, named):
    cli(*files, "--model", "mine.py:model", "--trials", 4, "--jobs", 1, "--out", "s")
    Path("mine.py").write_text(Path("mine.py").read_text().replace(old, new))
    assert cli("search", "--out", "s", "--model", "mine.py:model").refused(named, "new --out")


def test_a_new_comment_or_docstring_stops_nothing(cli, files):
    cli(*files, "--model", "mine.py:model", "--trials", 4, "--jobs", 1, "--out", "s")
    explained = 'def grow(values, rng):\n    """An ellipse."""\n    # With some noise.'
    Path("mine.py").write_text(Path("mine.py").read_text().replace("def grow(values, rng):", explained))
    outcome = cli("search", "--out", "s", "--model", "mine.py:model", "--trials", 8, "--jobs", 1)
    assert (outcome.status, "Going on from 4 stored" in outcome.err) == (0, True)


def test_a_study_that_release_0_2_named_for_its_checksums_is_taken_up_by_the_same_command(cli, files, monkeypatch):
    search = [*files, "--model", "mine.py:model", "--jobs", 1, "--trials", 4]
    with monkeypatch.context() as released:
        for module in ("plan", "provenance"):
            released.setattr(f"brwfit.study.{module}.source_checksum", first_checksum)
        cli(*search)
    assert "Going on from 4 stored" in cli(*search).err


def test_the_checksum_follows_constants_and_closures_but_not_counters():
    def scaled(factor):
        calls = 0

        def function(mask):
            nonlocal calls
            calls += 1
            return factor * mask

        return function

    used = scaled(2)
    used(1)
    assert source_checksum([used]) == source_checksum([scaled(2)]) != source_checksum([scaled(3)])


def test_no_study_file_makes_brwfit_load_code(cli, study):
    Path("evil.py").write_text("open('ran', 'w')")
    text = (study / "study.toml").read_text()
    (study / "study.toml").write_text(text.replace('"paper",', '"evil.py:model",'))
    for words in (["search", "--out", study], ["search", "--config", study / "study.toml"], ["report", study]):
        assert cli(*words).refused("--model FILE.py:NAME")
    assert not Path("ran").exists()


@pytest.mark.parametrize(
    ("grow", "cause"),
    [
        (lambda values, rng: 1 / 0, r"raised ZeroDivisionError: .*test_own_code.py, line \d+"),
        (lambda values, rng: None, "returned None"),
        (lambda values, rng: np.ones((30, 30, 3), bool), r"shape \(30, 30, 3\)"),
        (lambda values, rng: np.full((30, 30), np.nan), "NaN"),
        (lambda values, rng: rng.random((30, 30)), "grey values"),
        (lambda values, rng: np.zeros((30, 30), bool), "grew nothing"),
    ],
)
def test_nonsense_gets_one_line_with_the_values_and_leaves_no_folder(tmp_path, grow, cause):
    with pytest.raises(brwfit.InputError, match=rf"^the model 'bad' .*{cause}.* with size=2.0; [^\n]*$"):
        brwfit.fit(plates, models=brwfit.Model("bad", grow, {"size": brwfit.Range(1, 3)}), out=tmp_path / "s", **QUICK)
    assert not (tmp_path / "s").exists()


@pytest.mark.slow
def test_a_model_that_fails_in_a_worker_gets_one_line(cli, files):
    failing = '    assert values["aspect"] < 2.6, "too wide"\n    return radii(values'
    Path("mine.py").write_text(Path("mine.py").read_text().replace("    return radii(values", failing))
    outcome = cli(*files, "--model", "mine.py:model", "--jobs", 2, "--out", "s")
    assert outcome.status == 2
    assert "AssertionError: too wide (mine.py, line 16) with aspect=" in outcome.err.splitlines()[-1]
    assert "Traceback" not in outcome.err


@pytest.mark.parametrize(
    ("reference", "remedy"),
    [
        ("mine.py", "FILE.py:NAME"),
        ("mine.py:modl", "did you mean 'model'"),
        ("mine.py:grow", "brwfit.Model("),
        ("absent.py:model", "no such file"),
        ("colny", "did you mean 'colony'"),
    ],
)
def test_a_bad_reference_is_refused(cli, files, reference, remedy):
    assert cli(*files, "--model", reference).refused(remedy)


def test_code_that_cannot_travel_is_refused_by_its_cause(tmp_path):
    lock = threading.Lock()
    locked = brwfit.Model("locked", lambda values, rng: lock and own_code.grow(values, rng), model.ranges)
    with pytest.raises(brwfit.InputError, match="--jobs 1"):
        brwfit.fit(plates, models=locked, out=tmp_path, **QUICK | {"jobs": 2})


def test_an_added_observable_has_the_noise_of_the_replicates_or_else_of_runs(tmp_path):
    def noise(targets, folder):
        fit = brwfit.fit(targets, models=model, extra_observables=elongation, out=folder, **QUICK | {"trials": 4})
        record = json.loads((fit.folder / "provenance.json").read_text())["observables"][-1]
        return record["typical"][0], pd.read_csv(folder / "targets/measurements.csv")["frame.elongation"]

    of_replicates, measured = noise(plates, tmp_path / "three")
    assert of_replicates == pytest.approx(measured.std())
    of_runs = np.std([elongation(to_frame(model.simulate({"aspect": 2}, seed), 64)) for seed in range(200)])
    assert noise(plates[0], tmp_path / "one")[0] == pytest.approx(of_runs, rel=0.5)


@pytest.mark.parametrize(
    ("function", "cause"),
    [(lambda mask: np.nan, "returned nan"), (lambda mask: mask.nope, "AttributeError"), (lambda mask: 1, "the same")],
)
def test_a_useless_observable_gets_one_line(tmp_path, function, cause):
    with pytest.raises(brwfit.InputError, match=f"'mine'.*{cause}"):
        brwfit.fit(plates, models=model, extra_observables={"mine": function}, out=tmp_path, **QUICK)


def test_a_rule_steers_by_its_weight_and_its_own_parameter():
    def toward(tips, values, rng):
        return [np.cos(values["angle"]), np.sin(values["angle"])]

    walk = brwfit.walk_model("led", brwfit.Rule("light", toward, {"angle": brwfit.Range(0, 6)}))
    straight = {"generations": 10, "sibling_variance": 0, "weights.parent": 0, "light.angle": 2.0}
    end = walk.simulate(straight | {"weights.light": 1}).xy[-1]
    np.testing.assert_allclose(end, [10 * np.cos(2), 10 * np.sin(2)], atol=1e-6)
    plain = brwfit.walk_model("plain").simulate({"generations": 10}, seed=3)
    np.testing.assert_array_equal(
        walk.simulate({"generations": 10, "weights.light": 0, "light.angle": 2}, 3).xy, plain.xy
    )


def test_there_is_an_example_of_a_model_a_rule_and_an_observable():
    text = "".join(script.read_text(encoding="utf-8") for script in EXAMPLES)
    assert [word for word in ("brwfit.Model(", "brwfit.Rule(", "extra_observables") if word not in text] == []


@pytest.mark.slow
@pytest.mark.parametrize("script", EXAMPLES, ids=lambda path: path.stem)
def test_the_examples_are_short_and_their_checks_hold(script, tmp_path):
    assert len(script.read_text(encoding="utf-8").splitlines()) < 40
    subprocess.run([sys.executable, script], cwd=tmp_path, check=True)
