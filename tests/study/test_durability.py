import errno
import multiprocessing
import os
import random
import signal
import sys
import time
from pathlib import Path

import psutil
import pytest

from brwfit.cli.main import run_command
from brwfit.common.files import write_atomic
from brwfit.study.folder import StudyFolder
from small_studies import SMALL, alive, results, start, stored_trials, wait_until

needs_signals = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and fork")


def searching(folder):
    """A search with two workers that has stored a batch, and all the processes that it started."""
    process = start(*SMALL, "--jobs", 2, "--out", folder, start_new_session=True)
    wait_until(lambda: stored_trials(folder) or process.poll() is not None)
    return process, psutil.Process(process.pid).children(recursive=True)


@needs_signals
@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_kills_at_20_random_points_lose_nothing(cli, finished, tmp_path):
    # Forked from this warm process, so that the kills fall in the work and not in the imports.
    def run(folder, seconds):
        words = [*map(str, SMALL), "--jobs", "1", "--out", str(folder)]
        child = multiprocessing.get_context("fork").Process(target=run_command, args=(words,))
        child.start()
        child.join(seconds)
        child.kill()
        child.join()
        return child.exitcode == -signal.SIGKILL

    started, rng, kills = time.monotonic(), random.Random(0), 0
    assert not run(tmp_path / "timed", 200)
    whole = time.monotonic() - started
    while kills < 20:
        folder = tmp_path / f"after-{kills}"
        for share in (0.05, 0.15, 0.2, 0.2, 0.2, 0.4, 0.8):
            before = stored_trials(folder)
            kills += run(folder, rng.uniform(0, share * whole))
            assert stored_trials(folder) >= before
        assert cli(*SMALL, "--jobs", 1, "--out", folder).status == 0
        assert results(folder) == results(finished)


@needs_signals
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGKILL"])
@pytest.mark.slow
def test_a_signal_leaves_no_worker_and_the_search_resumes(cli, finished, tmp_path, name):
    process, children = searching(tmp_path / "s")
    assert len(children) >= 2
    (os.killpg if name == "SIGINT" else os.kill)(process.pid, getattr(signal, name))  # Ctrl-C reaches the group.
    _, err = process.communicate(timeout=30)
    wait_until(lambda: not any(map(alive, children)), 30)
    assert "Traceback" not in err
    assert stored_trials(tmp_path / "s") < stored_trials(finished)
    if name == "SIGKILL":
        assert process.returncode == -signal.SIGKILL
    else:
        assert process.returncode == 128 + getattr(signal, name)
        assert err.endswith("run the same command again to resume.\n")
    cli(*SMALL, "--jobs", 1, "--out", "s")
    assert results(tmp_path / "s") == results(finished)


@needs_signals
@pytest.mark.slow
def test_a_dead_worker_is_replaced(finished, tmp_path):
    process, children = searching(tmp_path)
    next(child for child in children if "LokyProcess" in " ".join(child.cmdline())).kill()
    assert stored_trials(tmp_path) < stored_trials(finished)  # Or the worker was no longer needed.
    _, err = process.communicate()
    assert process.returncode == 0, err
    assert results(tmp_path) == results(finished)


@pytest.mark.parametrize("kept", [0.001, 0.6])
@pytest.mark.slow
def test_a_torn_journal_and_stale_locks_are_mended(cli, study, finished, kept):
    content = (study / "journal.log").read_bytes()
    (study / "journal.log").write_bytes(content[: int(kept * len(content))])
    for name in ("journal.log.lock", ".lock"):
        (study / name).touch()
    assert cli("search", "--jobs", 1, "--out", study).status == 0
    assert results(study) == results(finished)
    assert stored_trials(study) == 80


@pytest.mark.parametrize("writes", [2, 9, 18])
@pytest.mark.slow
def test_a_full_disk_gets_one_line_and_the_search_resumes(cli, finished, tmp_path, monkeypatch, writes):
    left, fsync = iter(range(writes)), os.fsync

    def until_full(descriptor):
        if next(left, None) is None:
            os.ftruncate(descriptor, max(0, os.fstat(descriptor).st_size - 100))
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        fsync(descriptor)

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", until_full)
        outcome = cli(*SMALL, "--jobs", 1, "--out", "s")
    assert outcome.status == 2
    assert "free space" in outcome.err.splitlines()[-1]
    cli(*SMALL, "--jobs", 1, "--out", "s")
    assert results(tmp_path / "s") == results(finished)


@pytest.mark.slow
def test_a_preview_that_a_viewer_holds_open_stops_nothing_and_is_written_later(cli, finished, tmp_path, monkeypatch):
    replace, refusals = Path.replace, []

    def as_on_windows(self, target):
        if target.name == "best-so-far.png" and stored_trials(tmp_path / "s") < stored_trials(finished):
            refusals.append(target)
            raise PermissionError(errno.EACCES, "Access is denied")
        return replace(self, target)

    monkeypatch.setattr(Path, "replace", as_on_windows)
    assert cli(*SMALL, "--jobs", 1, "--out", "s").status == 0
    assert refusals
    assert results(tmp_path / "s") == results(finished)
    assert Path("s/best-so-far.png").read_bytes() == (finished / "best-so-far.png").read_bytes()


@pytest.mark.skipif(sys.platform == "win32", reason="Windows limits the whole path")
@pytest.mark.parametrize("stem", ["菌" * 83, "a" * 251], ids=["Chinese", "Latin"])
def test_a_name_at_the_file_systems_limit_is_written(tmp_path, stem):
    write_atomic(tmp_path / f"{stem}.csv", "whole")
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {f"{stem}.csv": "whole"}


def test_a_folder_in_use_is_refused(cli, study):
    with StudyFolder(study).held():
        assert cli("search", "--out", study).refused("in use")


def test_other_peoples_files_are_never_overwritten(cli, tmp_path):
    (tmp_path / "report.html").write_text("mine")
    assert cli(*SMALL, "--out", ".").refused("other files")
    assert [path.name for path in tmp_path.iterdir()] == ["report.html"]
