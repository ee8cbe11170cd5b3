"""Names from an old disk or archive, whose bytes are Latin-1."""

import json
import os
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

from brwfit.common.files import read_toml
from brwfit.common.shell import command
from brwfit.data.catalogue import BUNDLED, STAND_IN
from brwfit.imaging.options import options_for
from small_studies import SMALL

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="other systems allow only Unicode names")
CAFE = b"caf\xe9".decode(errors="surrogateescape")


@pytest.mark.parametrize("name", [CAFE, f"-{CAFE} 100%s '$x' \\n é", "two\nlines", "a b"])
def test_a_shell_reads_a_printed_command_as_the_same_bytes(name):
    printed = command("printf", "%s", name)
    assert printed.isprintable()
    assert subprocess.run(["sh", "-c", printed], capture_output=True, check=True).stdout == os.fsencode(name)


def test_a_study_file_that_the_first_release_left_unreadable_opens(tmp_path):
    (path := tmp_path / "study.toml").write_text('targets = ["caf\\udce9.png"]')
    assert read_toml(path, 1) == {"targets": [f"{CAFE}.png"]}


@pytest.mark.slow
def test_every_command_works_with_such_a_target_mask_and_folder(cli):
    Path(CAFE).mkdir()
    image, mask, out = f"{CAFE}/{CAFE}.png", f"{CAFE}/masks/{CAFE}.png", Path(CAFE, "study")
    shutil.copy(BUNDLED / STAND_IN, image)
    (measured,) = json.loads(cli("measure", image, "--masks", f"{CAFE}/masks", "--json").out)
    assert measured["file"] == image

    search = [*SMALL, "--model", "paper", "--jobs", 1, "--out", out, "--storage", f"sqlite:///{CAFE}/trials.db"]
    outcome = cli(*search, "--trials", 4, "--target", image, "--mask", mask, "--save-options")
    assert outcome.status == 0, outcome.err
    assert command(out) in outcome.out
    assert options_for(image).mask.samefile(mask)
    assert tomllib.loads((out / "study.toml").read_text("utf-8"))["targets"] == ["caf\\udce9/caf\\udce9.png"]
    for name in ("report.html", "targets/measurements.csv"):
        assert "caf\\udce9.png" in (out / name).read_text("utf-8")

    outcome = cli(
        "search", "--config", out / "study.toml", "--target", image, "--mask", mask, "--out", out, "--jobs", 1
    )
    assert "Going on from 4" in outcome.err
    assert "identical" in cli("reproduce", out, "--jobs", 1).out
