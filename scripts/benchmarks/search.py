"""The search's throughput, its coordinator's cost, and how both scale. Leave the machine otherwise idle.

python -m scripts.benchmarks.search workers
python -m scripts.benchmarks.search coordinator [--runs 2] [--batch 32]
python -m scripts.benchmarks.search scale
"""

import tempfile
import time
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
import psutil

from brwfit.common.progress import Logged, Progress
from brwfit.model.names import DEFAULT_TRIALS
from brwfit.report.page import write_report
from brwfit.search.evaluate import Task
from brwfit.search.workers.pool import Pool
from brwfit.study.analyses import write_summary
from brwfit.study.parameters import EMULATED_TRIALS
from brwfit.study.plan import make_plan
from brwfit.study.run import opened, run_search
from brwfit.study.supplied import Supplied
from scripts.fitting_tools import parser_for

WORKERS = np.array([2, 4, 8, 16, 32, 64, 128])
WARMING_BATCHES = 3
USUAL_TRIALS = {"paper": DEFAULT_TRIALS["paper"], "colony": EMULATED_TRIALS}


class TimedWaits(Pool):
    """Runs each trial here, and keeps the clocks that would have passed with each number of `WORKERS` instead."""

    def __init__(self) -> None:
        super().__init__(1)
        self.clocks, self.work, self._left_at = np.zeros(len(WORKERS)), 0.0, time.perf_counter()

    def start(self, tasks: Sequence[Task]) -> Callable[[], list]:
        self._count_coordinator()
        rows, free_at = [], [np.zeros(count) for count in WORKERS]
        for task in tasks:
            started = time.perf_counter()
            rows.append(task.run())
            seconds = time.perf_counter() - started
            self.work += seconds
            for workers in free_at:
                workers[workers.argmin()] += seconds
        done_at = self.clocks + [workers.max() for workers in free_at]
        self._left_at = time.perf_counter()

        def wait() -> list:
            self._count_coordinator()
            self.clocks = np.maximum(self.clocks, done_at)
            return rows

        return wait

    def _count_coordinator(self) -> None:
        now = time.perf_counter()
        self.clocks, self._left_at = self.clocks + now - self._left_at, now


class Log(Progress):
    """The trials done after each batch, with what `reading` gives then."""

    def __init__(self, reading: Callable[[], Sequence[float]]) -> None:
        self.reading, self.marks, self.searching = reading, [], False

    def start(self, label: str, total: int, done: int = 0) -> None:
        self.searching = label == "Searching"

    def advance(self, units: int, status: str | None = None) -> None:
        if self.searching:
            self.marks.append(np.array([units + (self.marks[-1][0] if self.marks else 0), *self.reading()]))

    def per_trial(self, trials: int | None = None) -> np.ndarray:
        """The rise of each reading, up to this many trials."""
        last = next(mark for mark in self.marks if mark[0] >= trials) if trials else self.marks[-1]
        rises = last - self.marks[WARMING_BATCHES]
        return rises[1:] / rises[0]


def time_and_memory() -> tuple[float, float]:
    return time.perf_counter(), psutil.Process().memory_info().rss


def search(target: str, pool: Pool, log: Log, **given: object) -> float:
    """Returns the seconds that the report took."""
    with tempfile.TemporaryDirectory() as scratch, pool:
        with opened(make_plan([target], Path(scratch), None, given, Supplied(), log), pool, Logged(log)) as study:
            write_summary(study, run_search(study, pool, log), Logged(log))
            started = time.perf_counter()
            write_report(study.folder)
        return time.perf_counter() - started


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("benchmark", choices=["workers", "coordinator", "scale"])
    parser.add_argument("--runs", type=int, default=2)
    parser.add_argument("--batch", type=int, default=32)
    options = parser.parse_args()
    given = {"runs": options.runs, "batch": options.batch, "fresh_runs": 10}
    if options.benchmark == "workers":
        one, two = Log(time_and_memory), Log(time_and_memory)
        for jobs, log in enumerate((one, two), 1):
            search("colony_fig3a.png", Pool(jobs), log, **given)
        print(f"Two workers give {one.per_trial()[0] / two.per_trial()[0]:.2f} times the throughput of one")
    elif options.benchmark == "coordinator":
        waits = TimedWaits()
        log = Log(lambda: (waits.work, *waits.clocks))
        search("colony_fig3a.png", waits, log, **given)
        work, *clocks = log.per_trial()
        print(f"A trial is {work * 1e3:.0f} ms of work")
        for count, clock in zip(WORKERS, clocks, strict=True):
            print(f"{count} workers would be {work / count / clock:.0%} busy")
    else:
        log, trials = Log(time_and_memory), {name: 10 * count for name, count in USUAL_TRIALS.items()}
        report = search("trypanosome", Pool(2), log, trials=trials)
        seconds, memory = log.per_trial() / log.per_trial(sum(USUAL_TRIALS.values()))
        print(f"Per trial, at 10 times the trials: time × {seconds:.2f}, memory × {memory:.2f}")
        print(f"The coordinator ends at {log.marks[-1][2] / 2**20:.0f} MB, and the report takes {report:.1f} s")


if __name__ == "__main__":
    main()
