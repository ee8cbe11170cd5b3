"""A release may measure the bundled tables anew. A study of one goes on; a study of a user's changed table does not."""

import json
import shutil
from pathlib import Path

import pytest

from brwfit.data.catalogue import BUNDLED


@pytest.mark.slow
@pytest.mark.parametrize(("target", "status"), [("trypanosome", 0), ("own.csv", 2)])
def test_only_a_bundled_table_may_have_had_another_checksum(cli, target, status):
    shutil.copy(BUNDLED / "trypanosome.csv", "own.csv")
    Path("quick.toml").write_text("format_version = 1\ntrials = 2\nfresh_runs = 10\n")
    command = ("search", "--target", target, "--model", "colony", "--config", "quick.toml", "--jobs", 1, "--out", "s")
    assert cli(*command).status == 0
    provenance = json.loads(Path("s/provenance.json").read_text())
    provenance["sources"][0]["sha256"] = 64 * "0"
    Path("s/provenance.json").write_text(json.dumps(provenance))
    assert cli(*command).status == status
