"""A pool runs tasks in local processes through joblib, or on a Dask cluster. Results never depend on which."""

import os
import signal
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from typing import Any, Self, TypeVar

import joblib
import numpy as np
import psutil
from joblib.externals.loky.process_executor import TerminatedWorkerError
from threadpoolctl import threadpool_limits

from brwfit.common.arrays import Array
from brwfit.common.errors import InputError
from brwfit.common.user_code.watch import follow_parent
from brwfit.search.evaluate import Task
from brwfit.search.workers import cluster

MAX_JOBS = 1024
_ATTEMPTS = 3
_WORKER_DIED = (TerminatedWorkerError, BrokenPipeError)
_RUNS_PER_PIECE = 8
_MOST_PIECES_PER_CHUNK = 8
Item = TypeVar("Item")
Result = TypeVar("Result")


class Pool:
    """A pool is a context manager that holds the workers. `jobs` of None or −1 means every core.

    Where each worker needs `bytes_each` of memory, that is only as many cores as there is memory for.
    """

    def __init__(self, jobs: int | None = None, scheduler: str | None = None, bytes_each: int = 0) -> None:
        if jobs is not None and jobs != -1 and not 1 <= jobs <= MAX_JOBS:
            raise InputError(f"--jobs {jobs} is not valid; give 1 to {MAX_JOBS}, or -1 for every core")
        self.jobs = joblib.cpu_count() if jobs in (None, -1) else jobs
        if bytes_each and jobs in (None, -1):
            self.jobs = max(1, min(self.jobs, psutil.virtual_memory().available // bytes_each))
        self._scheduler = scheduler
        self._context = ExitStack()
        self._compiling: Iterator[Any] = iter(())
        self._running: Iterator[Any] = iter(())

    def __enter__(self) -> Self:
        with ExitStack() as context:
            # With one thread, sums come out the same to the last bit however many cores there are.
            context.enter_context(threadpool_limits(1))
            if self._scheduler:
                self._cluster = context.enter_context(cluster.connected(self._scheduler))
            else:
                config = {"inner_max_num_threads": 1, "initializer": follow_parent, "initargs": (os.getpid(),)}
                context.enter_context(joblib.parallel_config("loky", n_jobs=self.jobs, **config))
            self._context = context.pop_all()
        return self

    def __exit__(self, *failure: Any) -> None:
        with warnings.catch_warnings(action="ignore"):  # joblib warns of work left unfinished.
            self._compiling = self._running = iter(())
        self._context.close()

    def warm_up(self, tasks: Sequence[Task]) -> None:
        """Have one worker fill the models' kernel cache, while this process compiles the observables."""
        self._check_portable(tasks)
        if self.jobs > 1 and not self._scheduler:
            with _starting_workers():
                self._compiling = joblib.Parallel(return_as="generator")([joblib.delayed(_warm_up_each)(tasks)])

    def run(self, tasks: Sequence[Task]) -> list[Array]:
        """Return each task's rows, in order."""
        return self.start(tasks)()

    def start(self, tasks: Sequence[Task]) -> Callable[[], list[Array]]:
        """Hand the tasks to the workers, and return a function that waits for their rows. Call it before starting more.

        Long tasks are cut up, so that every worker has something to do.
        """
        self._check_portable(tasks)
        cuts = [range(0, len(task.seeds), _RUNS_PER_PIECE) for task in tasks]
        pieces = [
            replace(task, seeds=task.seeds[start : start + _RUNS_PER_PIECE])
            for task, starts in zip(tasks, cuts, strict=True)
            for start in starts
        ]
        is_sent = not self._scheduler and self._send(pieces)

        def rows() -> list[Array]:
            results = iter(self._cluster.map(Task.run, pieces) if self._scheduler else self._collect(pieces, is_sent))
            return [np.concatenate([next(results) for _ in starts]) for starts in cuts]

        return rows

    def map(self, function: Callable[[Item], Result], items: Sequence[Item]) -> Iterator[Result]:
        """Yield a function's result for each item in order, from the local workers. Each item may take seconds."""
        done = 0
        for _ in range(_ATTEMPTS):
            with suppress(*_WORKER_DIED):
                with _starting_workers():
                    parallel = joblib.Parallel(return_as="generator", batch_size=1)
                    self._running = parallel(joblib.delayed(function)(item) for item in items[done:])
                for result in self._running:
                    done += 1
                    yield result
                return
        raise InputError(
            "the workers keep dying, from a crash or for lack of memory; "
            "run this again with fewer --jobs, or with --jobs 1 to see the cause"
        )

    def _check_portable(self, tasks: Sequence[Task]) -> None:
        """Pickle here, where a failure is one clear line, and not in joblib's thread."""
        if self.jobs > 1 or self._scheduler:
            for task in tasks:
                task.simulator.pickled  # noqa: B018 (it is computed once, and kept)

    def _send(self, pieces: list[Task]) -> bool:
        """Send the pieces to the local workers, and return False if one has died."""
        with suppress(*_WORKER_DIED):
            list(self._compiling)
            with _starting_workers():
                parallel = joblib.Parallel(return_as="generator", pre_dispatch="all", batch_size=1)
                self._running = parallel(joblib.delayed(_run_each)(chunk) for chunk in _shrinking(pieces, self.jobs))
            return True
        return False

    def _collect(self, pieces: list[Task], is_sent: bool) -> list[Array]:
        for attempt in range(_ATTEMPTS):
            if attempt:
                is_sent = self._send(pieces)
            if is_sent:
                with suppress(*_WORKER_DIED):
                    return [rows for chunk in self._running for rows in chunk]
        raise InputError(
            f"the workers keep dying in the model '{pieces[0].simulator.model.name}', from a crash or for lack of "
            "memory; run this again with fewer --jobs, or with --jobs 1 to see the cause"
        )


def _shrinking(pieces: list[Task], jobs: int) -> Iterator[list[Task]]:
    """Yield large chunks first, to save messages, and small ones last, so that the workers finish together."""
    while pieces:
        size = max(1, min(_MOST_PIECES_PER_CHUNK, len(pieces) // (2 * jobs)))
        yield pieces[:size]
        pieces = pieces[size:]


def _run_each(tasks: list[Task]) -> list[Array]:
    return [task.run() for task in tasks]


def _warm_up_each(tasks: Sequence[Task]) -> None:
    for task in tasks:
        task.simulator.model.warm_up(task.values)


@contextmanager
def _starting_workers() -> Iterator[None]:
    """Have workers inherit a block on Ctrl-C, and silence about the semaphores that a hard stop leaves."""
    filters = os.environ.get("PYTHONWARNINGS")
    os.environ["PYTHONWARNINGS"] = ",".join(filter(None, [filters, "ignore:resource_tracker"]))
    can_block = hasattr(signal, "pthread_sigmask") and joblib.effective_n_jobs(None) > 1
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT}) if can_block else None
    try:
        yield
    finally:
        if before is not None:
            signal.pthread_sigmask(signal.SIG_SETMASK, before)
        if filters is None:
            del os.environ["PYTHONWARNINGS"]
        else:
            os.environ["PYTHONWARNINGS"] = filters
