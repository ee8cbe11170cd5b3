"""Studies and tables outlive a release that adds a parameter and an observable."""

import os
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pandas as pd
import pytest

import brwfit
from brwfit.common.files import write_toml
from small_studies import SMALL

ROOT = Path(brwfit.__file__).parents[1]
RELEASED = Path(__file__).parents[1] / "data" / "study-format-1"
ADDED_PARAMETER = '    added: float = parameter(0.0, "Added", "", (0, 1), colony=Range(0, 1), paper=Range(0, 1))\n'
ADDED_OBSERVABLE = '''

@observable("added_family")
def added_fill(shape: Shape) -> float:
    """The share of the bounding box that is filled."""
    return float(shape.mask.mean())
'''
PROGRAM = """
import sys
from brwfit.cli.main import run_command
for line in sys.argv[1:]:
    assert run_command(line.split()) == 0, line
"""


@pytest.mark.slow
def test_a_release_with_one_more_parameter_and_observable_goes_on_with_what_users_stored(cli, finished):
    # The copy keeps the files' dates, so only the two edited files compile again.
    for name in ("brwfit", "targets"):
        shutil.copytree(ROOT / name, Path("later", name))
    params = Path("later/brwfit/model/params.py")
    params.write_text(params.read_text().replace("    kin: Kin = Kin()\n", ADDED_PARAMETER + "    kin: Kin = Kin()\n"))
    with Path("later/brwfit/observables/shape/radial.py").open("a") as file:
        file.write(ADDED_OBSERVABLE)
    shutil.copy(SMALL[-1], "small.toml")
    for name, folder in {"first": RELEASED, "now": finished, "expected": finished}.items():
        shutil.copytree(folder, name)
    cli("search", "--out", "expected", "--trials", 70, "--jobs", 1)

    commands = [
        "search --config small.toml --out now --trials 70 --jobs 1",
        "search --out first --trials 12 --jobs 1",
        "report first",
        "reproduce first --jobs 1",
        "search --config small.toml --target first/targets/measurements.csv --trials 4 --jobs 1 --out table",
        "search --config small.toml --trials 4 --jobs 1 --out new",
    ]
    environment = os.environ | {"PYTHONPATH": str(Path("later").resolve())}
    subprocess.run([sys.executable, "-c", PROGRAM, *commands], env=environment, check=True)

    assert Path("now/trials.csv").read_bytes() == Path("expected/trials.csv").read_bytes()
    has = {
        name: set(pd.read_csv(f"{name}/trials.csv")) & {"added", "distance.added_family"}
        for name in ("first", "table", "new")
    }
    assert has == {"first": set(), "table": {"added"}, "new": {"added", "distance.added_family"}}


def test_a_released_study_goes_on_from_a_file_that_left_its_ranges_to_the_defaults(cli):
    shutil.copytree(RELEASED, "first")
    settings = tomllib.loads(Path("first/study.toml").read_text(encoding="utf-8"))
    del settings["parameters"], settings["format_version"]
    write_toml(Path("short.toml"), settings, 1)
    assert cli("search", "--config", "short.toml", "--out", "first", "--jobs", 1).status == 0
    assert Path("first/trials.csv").read_bytes() == (RELEASED / "trials.csv").read_bytes()
