import os
import shutil
import socket
import subprocess
import sys
import threading

import optuna
import pandas as pd
import pytest
import sqlalchemy

from brwfit.common import versions
from brwfit.search.workers import cluster
from small_studies import SMALL, results, stored_trials, wait_until

PASSWORD = "s3cr3t-w0rd"


def unused_port():
    with socket.socket() as listener:
        listener.bind(("127.0.0.1", 0))
        return listener.getsockname()[1]


@pytest.fixture
def dask(tmp_path_factory):
    """A scheduler's address, and its two worker processes, which run in a folder of their own."""
    address, folder = f"tcp://127.0.0.1:{unused_port()}", tmp_path_factory.mktemp("elsewhere")

    def launch(*words):
        command = [sys.executable, "-m", "dask", *words, "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        return subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL)

    processes = [launch("scheduler", "--host", address)]
    processes += [launch("worker", address, "--host", "127.0.0.1", "--no-nanny", "--nthreads", "1") for _ in range(2)]
    from distributed import Client

    with Client(address, timeout=60) as client:
        client.wait_for_workers(2, timeout=60)
    yield address, processes[1:]
    for process in processes:
        process.kill()
        process.wait()


@pytest.mark.slow
def test_dask_gives_the_same_bytes_though_a_worker_dies(cli, finished, tmp_path, dask, monkeypatch):
    address, workers = dask

    def kill_midway():
        wait_until(lambda: stored_trials(tmp_path / "s") >= 24)
        workers[0].kill()

    threading.Thread(target=kill_midway, daemon=True).start()
    outcome = cli(*SMALL, "--scheduler", address, "--out", "s")
    assert outcome.status == 0, outcome.err
    assert workers[0].poll() is not None
    assert results(tmp_path / "s") == results(finished)

    compare = ["--model", "paper", "--trials", 4, "--repeats", 2]
    on_dask = cli("compare", "s", *compare, "--scheduler", address).out
    shutil.rmtree(tmp_path / "s/simulations")
    assert on_dask == cli("compare", "s", *compare, "--jobs", 1).out != ""

    monkeypatch.setitem(versions.versions(), "numba", "0.1")
    assert cli(*SMALL, "--scheduler", address, "--out", "other").refused("numba", "0.1", "same versions")


def test_a_scheduler_that_is_not_there(cli, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.3)
    assert cli(*SMALL, "--scheduler", f"tcp://127.0.0.1:{unused_port()}").refused("cannot reach")


@pytest.fixture(params=["sqlite", "postgresql"])
def url(request, tmp_path):
    if request.param == "sqlite":
        return f"sqlite:///{tmp_path / 'trials.db'}"
    if "BRWFIT_TEST_POSTGRES" not in os.environ:
        pytest.skip("set BRWFIT_TEST_POSTGRES to the URL of an empty database, as .ci/run does")
    return os.environ["BRWFIT_TEST_POSTGRES"]


def taken_values(url):
    """The scores of the database's one study, which is then deleted."""
    url = url.replace("postgresql://", "postgresql+psycopg://")
    (name,) = optuna.get_all_study_names(url)
    values = [trial.value for trial in optuna.load_study(study_name=name, storage=url).trials]
    optuna.delete_study(study_name=name, storage=url)
    return values


RACER = """
import sys, optuna, optuna_dashboard
from brwfit.study.journal.database import Database
print("ready", flush=True)
sys.stdin.read()
database = Database(sys.argv[1])
trials = [optuna.trial.create_trial(value=value) for value in range(12)]
for count in (4, 8, 12):
    database.catch_up("race", trials[:count], "a note")
"""


@pytest.mark.slow
def test_searches_that_start_together_share_a_new_database(url):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    racers = [subprocess.Popen([sys.executable, "-c", RACER, url], **pipes) for _ in range(3)]
    for racer in racers:
        racer.stdout.readline()
    for racer in racers:
        racer.stdin.close()
    assert [racer.wait(120) for racer in racers] == [0, 0, 0]
    assert taken_values(url) == list(range(12))


@pytest.mark.slow
def test_a_database_gets_every_trial_once_and_no_file_gets_its_password(cli, tmp_path, url):
    search = [*SMALL, "--model", "paper", "--jobs", 1, "--storage", url, "--out", "s"]
    outcomes = [cli(*search, "--trials", trials) for trials in (9, 20)]
    assert taken_values(url) == pytest.approx(pd.read_csv("s/trials.csv")["distance"].tolist())
    written = b"".join(path.read_bytes() for path in (tmp_path / "s").rglob("*") if path.is_file())
    secret = sqlalchemy.make_url(url).password or url
    assert secret.encode() not in written + repr(outcomes).encode()


@pytest.mark.parametrize(
    "bad_url", ["postgresql://me:{}@127.0.0.1:{}/x", "postgresql://127.0.0.1:{1}/x?password={0}", "no such://me:{}@{}"]
)
def test_a_failing_database_does_not_show_its_password(cli, tmp_path, bad_url):
    outcome = cli(*SMALL, "--storage", bad_url.format(PASSWORD, unused_port()))
    assert outcome.refused("--storage")
    assert PASSWORD not in outcome.err
    assert not list(tmp_path.iterdir())
