"""Evaluation on a Dask cluster. Tasks carry all that they need, so workers share no disk with the study."""

import logging
from collections.abc import Iterator, Mapping
from concurrent.futures import CancelledError
from contextlib import contextmanager

import joblib

from brwfit.common.arrays import Array
from brwfit.common.errors import InputError, missing_extra
from brwfit.common.versions import EVALUATING, versions
from brwfit.search.evaluate import Task

CONNECT_SECONDS = 10
WAIT_FOR_WORKERS_SECONDS = 600


@contextmanager
def connected(address: str) -> Iterator[None]:
    try:
        from distributed import Client
    except ImportError:
        raise missing_extra("--scheduler", "dask") from None
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    try:
        client = Client(address, timeout=CONNECT_SECONDS)
    except (OSError, ValueError) as error:
        cause = str(error).partition("\n")[0]
        raise InputError(
            f"cannot reach a Dask scheduler at {address} ({cause}); start one, or drop --scheduler"
        ) from None
    with client:
        try:
            reported = client.run(versions)
        except Exception as error:
            raise InputError(f"the workers cannot run brwfit ({error!r:.80}); install it on every worker") from None
        for theirs in reported.values():
            _check_versions(versions(), theirs)
        with joblib.parallel_config("dask", n_jobs=-1, wait_for_workers_timeout=WAIT_FOR_WORKERS_SECONDS):
            yield


def evaluate(tasks: list[Task]) -> list[Array]:
    """Dask itself gives a dead worker's tasks to the others."""
    from distributed import KilledWorker
    from distributed.comm import CommClosedError

    try:
        parallel = joblib.Parallel(pre_dispatch="all", batch_size=1)
        return parallel(joblib.delayed(_run_checked)(task, versions()) for task in tasks)
    except (KilledWorker, CommClosedError, CancelledError, TimeoutError) as error:
        raise InputError(f"the cluster failed ({type(error).__name__}); mend it and run this again to go on") from None


def _run_checked(task: Task, coordinator: Mapping[str, str]) -> Array:
    _check_versions(coordinator, versions())  # A worker may have joined since the start.
    return task.run()


def _check_versions(coordinator: Mapping[str, str], worker: Mapping[str, str]) -> None:
    for name in EVALUATING:
        if worker.get(name) != coordinator[name]:
            raise InputError(
                f"a worker has {name} {worker.get(name)} and this machine has {coordinator[name]}; "
                "install the same versions everywhere"
            )
