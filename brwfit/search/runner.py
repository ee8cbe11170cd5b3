"""A runner runs a model at given values, for a named purpose.

A run's seed comes from the runner's seed, its purpose and its number. So no result depends on the workers, on the
order of the work or on an interruption, and runs that were kept can stand in for new ones.
"""

import hashlib
import io
import math
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from brwfit.assays.observer import Observer
from brwfit.common.arrays import Array
from brwfit.common.files import write_atomic
from brwfit.model.interface import Model, Values
from brwfit.search.evaluate import Simulator, Task, seeds_for
from brwfit.search.workers.pool import Pool, keeping_ahead, rows_by_task

# What NumPy raises for a file that is missing, cut short or corrupt.
_DAMAGE = (OSError, ValueError, KeyError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error)
_RUNS_PER_PART, _PARTS_IN_FLIGHT = 500, 16


@dataclass(frozen=True)
class RunCache:
    """This keeps finished runs, in a file for each set of tasks. A file is named for all that decides its content.

    Attributes
    ----------
    path : Path
    fingerprint : str
        It stands for the model's code and the way in which runs are measured.
    """

    path: Path
    fingerprint: str

    def read(self, key: object) -> Array | None:
        """Return the rows that were kept under this key. A damaged file counts as none."""
        with suppress(*_DAMAGE), np.load(self._file(key)) as saved:
            return saved["rows"]
        return None

    def write(self, key: object, rows: Array) -> None:
        buffer = io.BytesIO()
        np.savez_compressed(buffer, rows=rows)
        write_atomic(self._file(key), buffer.getvalue())

    def _file(self, key: object) -> Path:
        digest = hashlib.sha256(repr([self.fingerprint, key]).encode()).hexdigest()
        return self.path / f"{digest[:16]}.npz"


@dataclass(frozen=True, eq=False)
class Runner:
    """A runner grows and measures a model's colonies.

    Attributes
    ----------
    simulator : Simulator
    seed : int
    pool : Pool
    cache : RunCache or None
        With one, an analysis that was stopped goes on where it was, and one that is repeated grows nothing.
    """

    simulator: Simulator
    seed: int
    pool: Pool
    cache: RunCache | None = None

    def task(self, values: Values, purpose: str, number: int, runs: int, rough: bool = False) -> Task:
        """Describe runs on seeds that no other purpose or number shares. A `rough` one has the quicker observer."""
        return Task(self._rough if rough else self.simulator, values, seeds_for(self.seed, purpose, number, runs))

    def run(self, tasks: Sequence[Task]) -> list[Array]:
        """Return each task's rows, of shape (runs, numbers). A run that fails is a row of NaN."""
        return self.start(tasks)()

    def run_in_parts(self, tasks: Sequence[Task]) -> Iterator[list[Array]]:
        """Yield the rows of many equally long tasks, a part at a time. The workers go on while a part is kept."""
        size = math.ceil(_RUNS_PER_PART / len(tasks[0].seeds)) if tasks else 1
        starts = (self.start(tasks[first : first + size]) for first in range(0, len(tasks), size))
        return keeping_ahead(starts, _PARTS_IN_FLIGHT)

    def start(self, tasks: Sequence[Task]) -> Callable[[], list[Array]]:
        """Hand the tasks to the workers. The function that is returned waits for their rows, as `run` does."""
        cache = self.cache
        if cache is None or not tasks:
            return self.pool.start(tasks)
        key = [(sorted(task.values.items()), task.seeds, task.simulator is self.simulator) for task in tasks]
        if (kept := cache.read(key)) is not None:
            return lambda: rows_by_task(tasks, kept)
        wait = self.pool.start(tasks)

        def keep() -> list[Array]:
            rows = wait()
            cache.write(key, np.concatenate(rows))
            return rows

        return keep

    def observing(self, observer: Observer, model: Model | None = None) -> "Runner":
        """Return a runner with the same seeds that measures something else, and so keeps nothing."""
        return replace(self, simulator=Simulator(model or self.simulator.model, observer), cache=None)

    @cached_property
    def _rough(self) -> Simulator:
        observer = self.simulator.observer.rough
        return Simulator(self.simulator.model, observer) if observer else self.simulator
