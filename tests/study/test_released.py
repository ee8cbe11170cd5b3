"""Folders that release 0.2.0 wrote open whole, go on, and reproduce. Never write them anew.

Their reports, figures and tables are left out. They were made from the synthetic colonies in tests/data/inputs.
"""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import brwfit

DATA = Path(__file__).parents[1] / "data"
OWN_CODE = ["--model", "inputs/flower.py:model", "--observable", "inputs/flower.py:elongation"]
QUICK = ["--config", "inputs/quick.toml", "--jobs", 1]
# By folder: the words of the search that made it, and the code that it needs.
STUDIES = {
    "timed-format-1": (["--target", "inputs/synthetic-series/series.csv", "--until", 5], []),
    "lineage-format-1": (["--target", "inputs/synthetic-series/tree.csv"], []),
    "own-model-format-1": (["--target", "inputs/synthetic-shallow"], OWN_CODE),
}
CONTRAST = "contrast-format-1"


@pytest.fixture
def released(cli):
    """Copies of the folders and their inputs, where the commands run."""
    for name in (*STUDIES, CONTRAST, "inputs"):
        shutil.copytree(DATA / name, name)


def stored(folder):
    return json.loads((DATA / folder / "summary.json").read_text(encoding="utf-8"))


def holds(now, then):
    """Whether `now` has all that `then` had. It may have more fields."""
    if isinstance(then, dict):
        return all(name in now and holds(now[name], value) for name, value in then.items())
    if isinstance(then, list):
        return len(now) == len(then) and all(map(holds, now, then))
    return now == then


@pytest.mark.usefixtures("released")
@pytest.mark.parametrize("name", STUDIES)
def test_a_released_study_opens_whole_and_gets_a_report_without_its_code(cli, name):
    assert holds(brwfit.Fit(name).summary, stored(name))
    assert cli("report", name).status == 0
    assert f"{brwfit.Fit(name).distance:.3f}" in Path(name, "report.html").read_text(encoding="utf-8")
    assert Path(name, "figures", "convergence.svg").exists()


@pytest.mark.slow
@pytest.mark.usefixtures("released")
@pytest.mark.parametrize("name", STUDIES)
def test_a_released_study_reproduces_and_goes_on_with_its_first_command(cli, name):
    targets, code = STUDIES[name]
    assert cli("reproduce", name, *code, "--jobs", 1).status == 0
    before = pd.read_csv(DATA / name / "trials.csv")
    assert cli("search", *targets, *code, *QUICK, "--out", name, "--trials", len(before) + 8).status == 0
    after = pd.read_csv(Path(name, "trials.csv"))
    assert len(after) == len(before) + 8
    pd.testing.assert_frame_equal(after[: len(before)], before)


@pytest.mark.slow
@pytest.mark.usefixtures("released")
def test_a_released_study_keeps_its_number_of_new_runs_where_the_command_names_none(cli):
    name, config = "lineage-format-1", Path("inputs/quick.toml")
    lines = config.read_text(encoding="utf-8").splitlines()
    config.write_text("\n".join(line for line in lines if "fresh_runs" not in line), encoding="utf-8")
    before = stored(name)["models"]["colony"]
    assert cli("search", *STUDIES[name][0], *QUICK, "--out", name, "--trials", before["trials"]).status == 0
    assert brwfit.Fit(name).results["colony"].fresh_runs == before["fresh_runs"]


@pytest.mark.usefixtures("released")
def test_a_released_study_refuses_an_edited_model(cli):
    source = Path("inputs/flower.py")
    source.write_text(source.read_text(encoding="utf-8").replace("PETALS = 7", "PETALS = 5"), encoding="utf-8")
    outcome = cli("search", "--out", "own-model-format-1", *OWN_CODE, "--trials", 24, "--jobs", 1)
    assert outcome.refused("another version of 'flower'")


@pytest.mark.slow
@pytest.mark.usefixtures("released")
def test_a_released_posterior_is_said_to_be_of_an_earlier_method_until_a_new_one_replaces_it(cli):
    name = "own-model-format-1"
    assert "only the earlier release" in cli("reproduce", name, *OWN_CODE, "--jobs", 1).err
    assert "without a calibration" in brwfit.Fit(name).results["flower"].posterior.cautions[0]
    assert cli("posterior", name, *OWN_CODE, "--simulations", 300, "--jobs", 1).status == 0
    then, now = stored(name)["models"]["flower"]["intervals"], brwfit.Fit(name).results["flower"].posterior
    assert not now.cautions
    assert all(low <= now.medians[parameter] <= high for parameter, (low, high) in then.items())


@pytest.mark.usefixtures("released")
def test_a_released_contrast_opens_whole():
    contrast = brwfit.Contrast(CONTRAST)
    assert holds(contrast.summary, stored(CONTRAST))
    assert contrast.to_dataframe("colonies").groupby("condition").colony.nunique().tolist() == [4, 4]


@pytest.mark.slow
@pytest.mark.usefixtures("released")
def test_a_released_contrast_reproduces_and_is_taken_up_by_its_first_command(cli):
    assert cli("reproduce", CONTRAST, *OWN_CODE, "--jobs", 1).status == 0
    conditions = ["inputs/synthetic-shallow", "inputs/synthetic-deep"]
    assert cli("contrast", *conditions, *OWN_CODE, *QUICK, "--trials", 24, "--out", CONTRAST).status == 0
    then, now = stored(CONTRAST)["contrasts"]["synthetic-deep"], brwfit.Contrast(CONTRAST).results["synthetic-deep"]
    assert (now.p_value, now.differs) == (then["p_value"], then["differs"])
