"""A Dask cluster that fails in each way. Every scheduler and worker here is the test's own, on loopback."""

import os
import signal
import subprocess
import sys
import threading

import pytest

from brwfit.common.errors import InputError
from brwfit.search.workers import cluster
from small_studies import wait_until

dask = pytest.importorskip("dask")
distributed = pytest.importorskip("distributed")


@pytest.fixture(autouse=True)
def _poll_often(monkeypatch):
    monkeypatch.setattr(cluster, "POLL_SECONDS", 0.05)


def local_cluster(workers, processes=False):
    options = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    return distributed.LocalCluster(n_workers=workers, processes=processes, **options)


@pytest.fixture(scope="module")
def one_worker():
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 1}),
        local_cluster(1, processes=True) as local,
    ):
        yield local


def test_a_single_worker_does_the_work_of_a_local_function(one_worker):
    offset = 10
    with cluster.connected(one_worker.scheduler_address) as workers:
        results = workers.map(lambda number: (number + offset, os.getpid()), range(5))
    assert [number for number, _ in results] == [10, 11, 12, 13, 14]
    assert os.getpid() not in {process for _, process in results}


@pytest.mark.parametrize("error", [InputError("no colony; try another"), TimeoutError("the model's own")])
def test_a_tasks_own_error_passes_through(one_worker, error):
    def fail(_):
        raise error

    with cluster.connected(one_worker) as workers, pytest.raises(type(error), match=f"^{error}$"):
        workers.map(fail, [1, 2])


def test_what_cannot_reach_a_worker_is_named(one_worker, tmp_path, monkeypatch):
    (tmp_path / "only_here.py").write_text("def grow(task): return task")
    monkeypatch.syspath_prepend(tmp_path)
    from only_here import grow

    with distributed.Client(one_worker) as client:
        with cluster.connected(client) as workers:
            with pytest.raises(InputError, match=r"lacks a module .*only_here"):
                workers.map(grow, [1])
            with pytest.raises(InputError, match="cannot be sent"):
                workers.map(str, [threading.Lock()])
        assert client.status == "running"


def test_a_task_that_keeps_killing_its_workers_ends_the_run(one_worker):
    with cluster.connected(one_worker) as workers, pytest.raises(InputError, match="killed 2 workers"):
        workers.map(lambda _: os._exit(1), [1])


def test_the_first_worker_is_awaited_and_the_last_is_not(monkeypatch, caplog):
    monkeypatch.setattr(cluster, "REPLACEMENT_SECONDS", 0.1)
    with local_cluster(0) as local, cluster.connected(local) as workers:
        threading.Timer(1, local.scale, [1]).start()
        assert workers.map(abs, [-1]) == [1]
        assert "Waiting for a worker" in caplog.text

        local.scale(0)
        wait_until(lambda: not local.scheduler.workers)
        with pytest.raises(InputError, match=r"no workers for 0\.1 s \(their jobs ended"):
            workers.map(abs, [-1])


def test_the_wait_for_workers_can_be_set():
    with local_cluster(0) as local:
        with (
            dask.config.set({"brwfit.worker-timeout": "200ms"}),
            cluster.connected(local) as workers,
            pytest.raises(InputError, match=r"no workers for 0\.2 s \(none has started"),
        ):
            workers.map(abs, [-1])
        with (
            dask.config.set({"brwfit.worker-timeout": "soon"}),
            pytest.raises(InputError, match="give a time"),
            cluster.connected(local),
        ):
            pass


SCHEDULER = """
import distributed, signal, time
signal.signal(signal.SIGINT, signal.default_int_handler)
local = distributed.LocalCluster(
    n_workers=1, processes=False, host="127.0.0.1", protocol="tcp://", dashboard_address="127.0.0.1:0"
)
print(local.scheduler_address, flush=True)
try:
    # Short sleeps, because a signal that another thread receives does not wake this one.
    for _ in range(6000):
        time.sleep(0.1)
finally:
    local.sync(local.scheduler.close)
"""
COORDINATOR = """
import os, sys, time
from brwfit.common.errors import InputError
from brwfit.search.workers import cluster
cluster.CONNECT_SECONDS, cluster.ANSWER_SECONDS, cluster.POLL_SECONDS = 3, 3, 0.05
try:
    with cluster.connected(sys.argv[1]) as workers:
        workers.map(lambda number: (os.kill(os.getpid(), number), time.sleep(600)), [int(sys.argv[2])])
except InputError as error:
    sys.exit(str(error))
"""


@pytest.mark.slow
@pytest.mark.skipif(os.name == "nt", reason="needs POSIX signals")
@pytest.mark.parametrize("ending", ["SIGINT", "SIGKILL", "SIGSTOP"])
def test_a_lost_scheduler_gives_one_line(ending):
    """The worker shares the scheduler's process, so the task's signal ends or freezes both. The task never returns."""
    with subprocess.Popen([sys.executable, "-c", SCHEDULER], stdout=subprocess.PIPE, text=True) as scheduler:
        try:
            words = [scheduler.stdout.readline().strip(), str(int(getattr(signal, ending)))]
            done = subprocess.run([sys.executable, "-c", COORDINATOR, *words], capture_output=True, timeout=120)
        finally:
            scheduler.kill()
    assert done.stderr.count(b"\n") == 1, done.stderr.decode()
    assert b"scheduler was lost" in done.stderr
