"""A pool runs tasks in local processes through joblib, or on a Dask cluster. Results never depend on which."""

import atexit
import gc
import os
import signal
import warnings
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from functools import partial
from itertools import chain, islice
from pathlib import Path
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
_MOST_RUNS_PER_PIECE = 8
_MOST_PIECES_PER_CHUNK = 8
_ITEMS_AHEAD_EACH = 3
Item = TypeVar("Item")
Result = TypeVar("Result")


class Pool:
    """A pool is a context manager that holds the workers. `jobs` of None or −1 means every core.

    Where each worker needs `bytes_each` of memory, that is only as many cores as there is memory for.
    """

    def __init__(self, jobs: int | None = None, scheduler: str | None = None, bytes_each: int = 0) -> None:
        if jobs is not None and jobs != -1 and not 1 <= jobs <= MAX_JOBS:
            raise InputError(f"--jobs {jobs} is not valid; give 1 to {MAX_JOBS}, or -1 for every core")
        self.jobs_given = jobs
        self.jobs = joblib.cpu_count() if jobs in (None, -1) else jobs
        if bytes_each and jobs in (None, -1):
            self.jobs = max(1, min(self.jobs, psutil.virtual_memory().available // bytes_each))
        self._scheduler = scheduler
        self._context = ExitStack()
        self._compiling: Iterator[Any] = iter(())
        self._running: dict[object, Iterator[Any]] = {}  # joblib's unfinished work, which ends when it is dropped.

    def __enter__(self) -> Self:
        with ExitStack() as context:
            # With one thread, sums come out the same to the last bit however many cores there are.
            context.enter_context(threadpool_limits(1))
            if self._scheduler:
                self._cluster = context.enter_context(cluster.connected(self._scheduler))
            self._context = context.pop_all()
        return self

    def __exit__(self, *failure: Any) -> None:
        with warnings.catch_warnings(action="ignore"):  # joblib warns of work left unfinished.
            self._compiling = iter(())
            self._running.clear()
        self._context.close()

    def warm_up(self, tasks: Sequence[Task]) -> None:
        """Have one worker fill the models' kernel cache, while this process compiles the observables."""
        self._check_portable(tasks)
        self._prepare([joblib.delayed(_warm_up_each)(tasks)])

    def wake(self, warm_up: Callable[[], None]) -> None:
        """Start the local workers while this process is busy. Each imports the module of `warm_up`; one calls it."""
        self._prepare([joblib.delayed(warm_up)(), *[joblib.delayed(_receive)(warm_up)] * (self.jobs - 1)])

    def _prepare(self, calls: list[Any]) -> None:
        """Hand the local workers calls that must finish before any run starts."""
        if self.jobs > 1 and not self._scheduler:
            with _starting_workers(self.jobs):
                parallel = joblib.Parallel(return_as="generator", batch_size=1)
                self._compiling = chain(self._compiling, parallel(calls))

    def run(self, tasks: Sequence[Task]) -> list[Array]:
        """Return each task's rows, in order."""
        return self.start(tasks)()

    def start(self, tasks: Sequence[Task]) -> Callable[[], list[Array]]:
        """Hand the tasks to the workers, and return a function that waits for their rows.

        More may be started before these are awaited.
        """
        if not tasks:
            return list
        self._check_portable(tasks)
        if self._scheduler:
            workers = self._cluster.count_threads() or MAX_JOBS  # Those that are still in a queue may be many.
            wait = self._cluster.start(_run_each, chunks_for(tasks, workers))
        else:
            where = f" in the model '{tasks[0].simulator.model.name}'"
            wait = self._start_locally(_run_each, chunks_for(tasks, self.jobs), where)
        return lambda: rows_by_task(tasks, np.concatenate(wait()))

    def map(self, function: Callable[[Item], Result], items: Sequence[Item]) -> Iterator[Result]:
        """Yield a function's result for each item in order, from the local workers. Each item may take seconds.

        The workers keep only a little ahead of the caller, so that results do not pile up in memory.
        """
        here = partial(_in_folder, Path.cwd(), function)
        starts = (self._start_locally(here, [item]) for item in items)
        return (result for (result,) in keeping_ahead(starts, _ITEMS_AHEAD_EACH * self.jobs))

    def _check_portable(self, tasks: Sequence[Task]) -> None:
        """Pickle here, where a failure is one clear line, and not in joblib's thread."""
        if self.jobs > 1 or self._scheduler:
            for task in tasks:
                task.simulator.pickled  # noqa: B018 (it is computed once, and kept)

    def _start_locally(
        self, function: Callable[[Item], Result], items: Sequence[Item], where: str = ""
    ) -> Callable[[], list[Result]]:
        """Send the items to the local workers. The function that waits for them sends them again if a worker dies."""
        ticket = object()

        def send() -> None:
            with suppress(*_WORKER_DIED):
                list(self._compiling)
                with _starting_workers(self.jobs):
                    parallel = joblib.Parallel(return_as="generator", pre_dispatch="all", batch_size=1)
                    self._running[ticket] = parallel(joblib.delayed(function)(item) for item in items)

        def wait() -> list[Result]:
            for attempt in range(_ATTEMPTS):
                if attempt:
                    send()
                if ticket in self._running:
                    with suppress(*_WORKER_DIED):
                        return list(self._running.pop(ticket))
            raise InputError(
                f"the workers keep dying{where}, from a crash or for lack of memory; "
                "run this again with fewer --jobs, or with --jobs 1 to see the cause"
            )

        send()
        return wait


def keeping_ahead(starts: Iterator[Callable[[], Result]], count: int) -> Iterator[Result]:
    """Yield results in order, with `count` in flight. To take an item of `starts` is to hand out its work."""
    running = deque(islice(starts, count))
    while running:
        result = running.popleft()()
        running.extend(islice(starts, 1))
        yield result


def chunks_for(tasks: Sequence[Task], workers: int) -> list[list[Task]]:
    """Divide the runs, in order, into chunks that are each one message to a worker.

    Long tasks are cut up, so that every worker has something to do. Large chunks come first, to save messages, and
    small ones last, so that the workers finish together.
    """
    runs_each = sum(len(task.seeds) for task in tasks) // workers
    runs = max(1, min(runs_each, _MOST_RUNS_PER_PIECE))
    pieces = [
        replace(task, seeds=task.seeds[first : first + runs])
        for task in tasks
        for first in range(0, len(task.seeds), runs)
    ]
    chunks = []
    while pieces:
        size = max(1, min(_MOST_PIECES_PER_CHUNK, len(pieces) // (2 * workers)))
        chunks.append(pieces[:size])
        del pieces[:size]
    return chunks


def rows_by_task(tasks: Sequence[Task], rows: Array) -> list[Array]:
    """Split the rows of all these tasks' runs into those of each."""
    return np.split(rows, np.cumsum([len(task.seeds) for task in tasks[:-1]], dtype=int))


def _begin_worker(parent: int) -> None:
    """Set a worker up. To find this function it imports the models, so that is done before it has any work."""
    follow_parent(parent)
    atexit.register(gc.freeze)  # The parent waits for its exit, which collecting garbage would slow.


def _run_each(tasks: list[Task]) -> Array:
    return np.concatenate([task.run() for task in tasks])


def _in_folder(folder: Path, function: Callable[[Item], Result], item: Item) -> Result:
    os.chdir(folder)  # Workers outlive a call, and the caller's relative paths may since have come to mean others.
    return function(item)


def _receive(function: Callable[[], None]) -> None:
    """Do nothing. A worker that receives a function has imported its module."""


def _warm_up_each(tasks: Sequence[Task]) -> None:
    for task in tasks:
        task.simulator.model.warm_up(task.values)


@contextmanager
def _starting_workers(jobs: int) -> Iterator[None]:
    """Have workers inherit a block on Ctrl-C, and silence about the semaphores that a hard stop leaves.

    Each call gets a backend of its own on the same workers, since joblib unsets a backend's workers when a call ends.
    """
    config = {"inner_max_num_threads": 1, "initializer": _begin_worker, "initargs": (os.getpid(),)}
    filters = os.environ.get("PYTHONWARNINGS")
    os.environ["PYTHONWARNINGS"] = ",".join(filter(None, [filters, "ignore:resource_tracker"]))
    can_block = hasattr(signal, "pthread_sigmask") and jobs > 1
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT}) if can_block else None
    try:
        with joblib.parallel_config("loky", n_jobs=jobs, **config):
            yield
    finally:
        if before is not None:
            signal.pthread_sigmask(signal.SIG_SETMASK, before)
        if filters is None:
            del os.environ["PYTHONWARNINGS"]
        else:
            os.environ["PYTHONWARNINGS"] = filters
