import shutil
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import settings

from brwfit.cli.main import run_command
from small_studies import SMALL

settings.register_profile("quick", max_examples=25, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")

SHARED = Path(__file__).resolve().parents[2] / "shared"


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    def refused(self, *words):
        """True for exit 2 with one line that has these words."""
        assert (self.status, self.out, self.err.count("\n")) == (2, "", 1), self
        return all(word in self.err for word in words)


@pytest.fixture(scope="session")
def shared():
    if not (SHARED / "colonies").is_dir():
        pytest.skip("needs the real images in ../shared, which the project may not ship")
    return SHARED


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs a command in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*words):
        capsys.readouterr()
        return Outcome(run_command([str(word) for word in words]), *capsys.readouterr())

    return run


@pytest.fixture(scope="session")
def finished(tmp_path_factory):
    """A small study of the synthetic stand-in. Do not change it."""
    folder = tmp_path_factory.mktemp("finished") / "study"
    assert run_command([*map(str, SMALL), "--jobs", "1", "--out", str(folder)]) == 0
    return folder


@pytest.fixture
def study(finished, tmp_path):
    return shutil.copytree(finished, tmp_path / "study")
