"""This module maps a function over tasks on a Dask cluster. Tasks carry all they need, so workers share no disk.

This uses Dask's client directly. joblib's Dask backend never hears of a task that Dask gave up on, and it runs
everything in the caller when there is one worker.
"""

import asyncio
import concurrent.futures
import gc
import logging
import math
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from typing import Any, TypeVar

from brwfit.common.errors import InputError, missing_extra
from brwfit.common.versions import EVALUATING, versions

CONNECT_SECONDS = 10
# A scheduler that is silent for this long is lost, though its connection may still look open.
ANSWER_SECONDS = 60
# Long enough for Dask to restart a dead worker. The first worker, which may be in a queue, is awaited without limit.
REPLACEMENT_SECONDS = 60
# A key of Dask's configuration, such as "12h", that replaces both of those waits for a worker.
WORKER_TIMEOUT_KEY = "brwfit.worker-timeout"
POLL_SECONDS = 2.0
# These log pages of tracebacks about the failures that this module reports in one line.
_NOISY_LOGGERS = ("distributed", "distributed.client", "tornado.application", "tornado.general")
_GO_ON = "then run this again to go on"

Task = TypeVar("Task")
Result = TypeVar("Result")
# An address such as "tcp://host:8786", or a Dask cluster or client, which brings its own certificates.
Scheduler = Any


@contextmanager
def connected(scheduler: Scheduler) -> Iterator["Cluster"]:
    """Connect to a Dask scheduler. A cluster or client that is passed in stays open afterwards."""
    try:
        from distributed import Client
    except ImportError:
        raise missing_extra("--scheduler", "dask") from None
    with ExitStack() as context:
        context.enter_context(_silenced(_NOISY_LOGGERS))
        client = scheduler
        if not isinstance(client, Client):
            client = _connect(scheduler)
            context.callback(_close, client)
        cluster = Cluster(client)
        cluster.check_workers()
        yield cluster


class Cluster:
    """This stands for the workers behind a Dask client."""

    def __init__(self, client: Any) -> None:
        self._client = client
        self._timeout = _configured_timeout()
        self._has_had_workers = False

    def check_workers(self) -> None:
        """Refuse other versions before any work starts. Workers that join later are checked with each task."""
        if self.count_threads():
            self.map(str, [""])

    def count_threads(self) -> int:
        """Ask the scheduler how many tasks its workers can run at once."""
        with self._reporting_loss():
            count = sum(self._in_background(self._client.nthreads).result(ANSWER_SECONDS).values())
        self._has_had_workers |= count > 0
        return count

    def map(self, function: Callable[[Task], Result], tasks: Sequence[Task]) -> list[Result]:
        """Return `function` of each task, in order."""
        return self.start(function, tasks)()

    def start(self, function: Callable[[Task], Result], tasks: Sequence[Task]) -> Callable[[], list[Result]]:
        """Hand out the tasks, and return a function that waits for `function` of each, in order.

        Both travel by cloudpickle, so they may come from a script or a notebook. Dask gives a dead worker's tasks to
        the others, and an exception that `function` raises is raised here as it is.

        Raises
        ------
        InputError
            If a task keeps killing its workers, no worker is left, or the scheduler is lost.
        """
        check = _pickled(partial(_check_versions, versions()))
        shared = {"check": check, "function": _pickled(function)}
        payloads = [_pickled(task) for task in tasks]
        with self._reporting_loss():
            # Dask would give one priority to all that comes within 100 ms, though the earliest is awaited first.
            futures = self._client.map(_runner(), payloads, pure=False, fifo_timeout="0 ms", **shared)
        return partial(self._gather, futures)

    def _gather(self, futures: list[Any]) -> list[Any]:
        gathering = self._in_background(self._client.gather, futures)
        try:
            self._wait_for(gathering)
            return self._results(gathering, futures)
        finally:
            # This also ends the gathering. Cancelling that instead leaves coroutines that log tracebacks at exit.
            for future in futures:
                future.release()

    def _wait_for(self, gathering: concurrent.futures.Future[Any]) -> None:
        """Wait for the results, but give up on a cluster that has no workers left, where Dask would wait for ever."""
        last_seen, announced = time.monotonic(), False
        while not concurrent.futures.wait([gathering], POLL_SECONDS).done:
            if self.count_threads():
                last_seen, announced = time.monotonic(), False
                continue
            limit = self._timeout or (REPLACEMENT_SECONDS if self._has_had_workers else math.inf)
            if time.monotonic() - last_seen > limit:
                raise self._no_workers(limit)
            if limit > REPLACEMENT_SECONDS and not announced:
                logging.getLogger("brwfit").warning("Waiting for a worker to join the Dask cluster...")
                announced = True

    def _no_workers(self, seconds: float) -> InputError:
        cause = "their jobs ended, or a task killed them" if self._has_had_workers else "none has started"
        return InputError(f"the cluster has had no workers for {seconds:g} s ({cause}); start some, {_GO_ON}")

    def _results(self, gathering: concurrent.futures.Future[Any], futures: list[Any]) -> list[Any]:
        from distributed import KilledWorker

        if not any(future.status == "error" for future in futures):
            with self._reporting_loss():
                results = gathering.result()
            self._has_had_workers |= bool(futures)
            return results
        try:
            return gathering.result()
        except KilledWorker as error:
            raise InputError(
                f"one task killed {error.allowed_failures + 1} workers in turn, perhaps for lack of memory; "
                f"see their logs, or give each more memory, {_GO_ON}"
            ) from None
        except ImportError as error:
            raise InputError(f"a worker lacks a module ({_first_line(error)}); install it on every worker") from None

    def _in_background(self, method: Callable[..., Any], *arguments: Any) -> concurrent.futures.Future[Any]:
        """Call a method of the client on its own event loop, so that this thread can stop waiting for it."""

        async def call() -> Any:
            return await method(*arguments, asynchronous=True)

        with self._reporting_loss():
            return asyncio.run_coroutine_threadsafe(call(), self._client.loop.asyncio_loop)

    @contextmanager
    def _reporting_loss(self) -> Iterator[None]:
        lost = InputError(f"the Dask scheduler was lost; start it and its workers, {_GO_ON}")
        try:
            yield
        except (OSError, concurrent.futures.CancelledError):
            raise lost from None
        except Exception:
            # A client that is closing fails in many ways.
            if self._client.status != "running":
                raise lost from None
            raise


def _runner() -> Callable[..., Any]:
    """Return what a worker calls. A nested function travels by value, so the scheduler needs no task's modules."""

    def brwfit_task(task: bytes, check: bytes, function: bytes) -> Any:
        import pickle

        pickle.loads(check)()
        return pickle.loads(function)(pickle.loads(task))

    return brwfit_task


def _pickled(value: object) -> bytes:
    import cloudpickle

    try:
        return cloudpickle.dumps(value)
    except Exception as error:  # An object's own __reduce__ may raise anything.
        raise InputError(
            f"the model cannot be sent to the workers ({_first_line(error)}); keep open files and locks out of it"
        ) from None


def _check_versions(coordinator: Mapping[str, str]) -> None:
    worker = versions()
    for name in EVALUATING:
        if worker.get(name) != coordinator[name]:
            raise InputError(
                f"a worker has {name} {worker.get(name)} and this machine has {coordinator[name]}; "
                "install the same versions everywhere"
            )


def _configured_timeout() -> float | None:
    import dask.config
    from dask.utils import parse_timedelta

    value = dask.config.get(WORKER_TIMEOUT_KEY, None)
    with suppress(ValueError, KeyError, TypeError, IndexError):
        if value is None or parse_timedelta(value) > 0:
            return parse_timedelta(value)
    raise InputError(f"Dask's setting {WORKER_TIMEOUT_KEY} = {value!r} is not valid; give a time such as 30m or 12h")


def _connect(scheduler: Scheduler) -> Any:
    from distributed import Client

    try:
        return Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        cause = _first_line(error)
    # The half-made client closes when it is collected. Left until the exit, that hangs and prints a traceback.
    gc.collect()
    needs_certificates = "TLS" in cause or "SSL" in cause
    remedy = "name its certificates in Dask's configuration" if needs_certificates else "start one, or drop --scheduler"
    raise InputError(f"cannot reach a Dask scheduler at {scheduler} ({cause}); {remedy}")


def _close(client: Any) -> None:
    with suppress(OSError):  # A lost scheduler does not answer, and that has been reported.
        client.close(timeout=CONNECT_SECONDS)


@contextmanager
def _silenced(names: Sequence[str]) -> Iterator[None]:
    with ExitStack() as levels:
        for logger in map(logging.getLogger, names):
            levels.callback(logger.setLevel, logger.level)
            logger.setLevel(logging.CRITICAL + 1)
        yield


def _first_line(error: BaseException) -> str:
    return str(error).partition("\n")[0]
