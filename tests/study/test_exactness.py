import json
import shutil
from pathlib import Path

import optuna
import pandas as pd
import pytest
from optuna.storages.journal import JournalFileBackend, JournalStorage

import brwfit
from brwfit.common.files import read_toml
from brwfit.data.catalogue import image_path
from brwfit.search.evaluate import seeds_for
from small_studies import SMALL, results, start

RELEASED = Path(__file__).parents[1] / "data" / "study-format-1"


@pytest.mark.slow
def test_two_workers_in_a_new_process_give_the_same_bytes(finished, tmp_path):
    out, err = start(*SMALL, "--jobs", 2, "--out", tmp_path).communicate()
    assert results(tmp_path) == results(finished), err
    assert "synthetic" in out
    assert "report.html" in out
    assert "\x1b" not in out + err


@pytest.mark.parametrize("sampler", ["guided", "cmaes", "tpe", "random"])
@pytest.mark.slow
def test_a_study_extended_in_mid_batch_is_the_longer_study(cli, sampler):
    search = [*SMALL, "--jobs", 1, "--model", "paper", "--sampler", sampler]
    trials = 60 if sampler == "guided" else 28
    cli(*search, "--trials", trials, "--out", "whole")
    cli(*search, "--trials", trials - 9, "--out", "parts")
    assert "stored trials" in cli("search", "--jobs", 1, "--trials", trials, "--out", "parts").err
    assert results(Path("parts")) == results(Path("whole"))
    # Only a batch's centre may come again, where the guided sampler has not moved yet.
    table = pd.read_csv("whole/trials.csv").query("trial % 8 > 0")
    assert not table.duplicated(["sibling_variance", "parent_variance"]).any()


@pytest.mark.slow
def test_a_timeout_reports_on_what_there_is_and_resumes(cli, finished):
    assert "time ran out" in cli(*SMALL, "--jobs", 1, "--timeout", 0.001, "--out", "s").out
    assert len(pd.read_csv("s/trials.csv")) == 16
    assert Path("s/report.html").exists()
    cli(*SMALL, "--jobs", 1, "--out", "s")
    assert results(Path("s")) == results(finished)


def test_no_two_purposes_share_a_seed():
    seeds = [s for p in ("trial", "final 0", "fresh", "posterior") for n in range(9) for s in seeds_for(0, p, n, 9)]
    assert len(set(seeds)) == len(seeds)


@pytest.mark.slow
def test_a_moved_study_reproduces_without_its_photograph(cli):
    shutil.copy(image_path("colony_fig3a.png"), "plate.png")
    search = [*SMALL, "--target", "plate.png", "--model", "paper", "--jobs", 1]
    cli(*search, "--out", "here")
    Path("plate.png").unlink()
    Path("here").rename("there")
    assert cli(*search, "--trials", 20, "--out", "there").status == 0
    assert cli("reproduce", "there", "--jobs", 1).out.startswith("identical")


def test_reproduce_names_what_differs_and_the_likely_cause(cli, study):
    lines = (study / "trials.csv").read_text().splitlines(keepends=True)
    lines[3] = lines[3].replace("paper,2,", "paper,2,9")
    (study / "trials.csv").write_text("".join(lines))
    provenance = json.loads((study / "provenance.json").read_text())
    provenance["versions"]["numba"] = "0.1"
    (study / "provenance.json").write_text(json.dumps(provenance))
    outcome = cli("reproduce", study, "--jobs", 1)
    assert outcome.status == 1
    assert "line 4, where distance was 9" in outcome.out
    assert "numba was 0.1" in outcome.out


@pytest.mark.parametrize(
    ("change", "named"),
    [
        (["--seed", 5], "seed = 0, not 5"),
        (["--target", "other.png"], "checksum"),
        (["--polarity", "light"], "polarity"),
    ],
)
def test_other_settings_or_targets_are_refused_by_name(cli, study, finished, change, named):
    Path("other.png").write_bytes(image_path("colony_fig3a.png").read_bytes() + b"\0")
    assert cli(*SMALL, *change, "--out", study).refused(named, "--out")
    assert results(study) == results(finished)


def test_plain_optuna_reads_the_journal(finished):
    storage = JournalStorage(JournalFileBackend(str(finished / "journal.log")))
    study, table = optuna.load_study(study_name="colony", storage=storage), pd.read_csv(finished / "trials.csv")
    assert [trial.value for trial in study.trials] == table[table["model"] == "colony"]["distance"].tolist()
    assert "branching.chance" in study.best_params
    assert "distance.fractal" in study.best_trial.user_attrs


def test_a_study_of_format_1_opens_whole(cli):
    folder = shutil.copytree(RELEASED, Path("old"))
    fit, stored = brwfit.Fit(folder), (folder / "trials.csv").read_text().splitlines()
    assert fit.params.weights.cloud == read_toml(folder / "best.toml", 1)["weights"]["cloud"]
    assert cli("report", folder).status == 0
    assert cli("simulate", "--params", folder / "best.toml", "--save", "nodes", "--out", "grown").status == 0
    assert cli("search", "--out", folder, "--trials", 12, "--jobs", 1).status == 0
    extended = (folder / "trials.csv").read_text().splitlines()
    assert len(extended) > len(stored)
    assert set(stored) <= set(extended)


def test_a_newer_format_is_refused(cli, study):
    text = (study / "study.toml").read_text()
    (study / "study.toml").write_text(text.replace("format_version = 1", "format_version = 99"))
    assert cli("report", study).refused("format 99", "upgrade")
