"""The search's throughput, its coordinator's cost, and how both scale. Leave the machine otherwise idle.

python -m scripts.benchmarks.search workers
python -m scripts.benchmarks.search coordinator [--runs 2] [--batch 32] [--cpu]
python -m scripts.benchmarks.search scale
python -m scripts.benchmarks.search delay
"""

import tempfile
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np
import psutil

from brwfit.common.progress import Logged, Progress
from brwfit.model.names import DEFAULT_TRIALS
from brwfit.report.page import write_report
from brwfit.search.evaluate import Task
from brwfit.search.model_search import ModelSearch
from brwfit.search.workers.pool import Pool, chunks_for, rows_by_task
from brwfit.study.analyses import write_summary
from brwfit.study.parameters import EMULATED_TRIALS
from brwfit.study.plan import make_plan
from brwfit.study.run import opened, run_search
from brwfit.study.supplied import Supplied
from scripts.fitting_tools import STAND_IN, finish, frames_of, mean_and_interval, new_search, observed, parser_for

WORKERS = np.array([2, 4, 8, 16, 32, 64, 128])
WARMING_BATCHES = 3
SEEDS = range(5)
USUAL_TRIALS = {"paper": DEFAULT_TRIALS["paper"], "colony": EMULATED_TRIALS}


class TimedWaits(Pool):
    """Runs each colony here, and keeps the clocks that would have passed with each number of `WORKERS` instead.

    The workers take the pool's own chunks in order. All the coordinator's time counts, and none for the network.
    """

    def __init__(self, timer: Callable[[], float]) -> None:
        super().__init__(1)
        self._timer, self._left_at = timer, timer()
        self._free_at = [np.zeros(count) for count in WORKERS]
        self.clocks, self.work, self.coordinating = np.zeros(len(WORKERS)), 0.0, 0.0

    def start(self, tasks: Sequence[Task]) -> Callable[[], list]:
        self._count_coordinator()
        rows, seconds = [], []
        for single in [replace(task, seeds=[seed]) for task in tasks for seed in task.seeds]:
            started = self._timer()
            rows.append(single.run())
            seconds.append(self._timer() - started)
        self.work += sum(seconds)
        done_at = np.zeros(len(WORKERS))
        for size, free_at in enumerate(self._free_at):
            durations = iter(seconds)
            for chunk in chunks_for(tasks, len(free_at)):
                worker, runs = free_at.argmin(), sum(len(piece.seeds) for piece in chunk)
                free_at[worker] = max(free_at[worker], self.clocks[size]) + sum(islice(durations, runs))
                done_at[size] = max(done_at[size], free_at[worker])
        self._left_at = self._timer()

        def wait() -> list:
            self._count_coordinator()
            self.clocks = np.maximum(self.clocks, done_at)
            return rows_by_task(tasks, np.concatenate(rows))

        return wait

    def reading(self) -> list[float]:
        """The coordinator's own seconds, then each clock, then the work that was done by each clock's time."""
        self._count_coordinator()
        queued = [(free_at - now).clip(0).sum() for free_at, now in zip(self._free_at, self.clocks, strict=True)]
        return [self.coordinating, *self.clocks, *(self.work - np.array(queued))]

    def _count_coordinator(self) -> None:
        now = self._timer()
        self.coordinating += now - self._left_at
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


def distance_of(family: str, seed: int, overlaps: bool) -> float:
    """Of a default search of the synthetic stand-in, on fresh seeds."""
    with Pool(1) as pool:
        usual = new_search(pool, family, observed(frames_of(STAND_IN, Path())), seed=seed, models=[family])
        method = replace(usual.method, overlaps=overlaps)
        return finish(ModelSearch(usual.runner, usual.space, usual.settings, usual.objective, method=method)).distance


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("benchmark", choices=["workers", "coordinator", "scale", "delay"])
    parser.add_argument("--runs", type=int, default=2)
    parser.add_argument("--batch", type=int, default=32)
    parser.add_argument("--cpu", action="store_true", help="time by CPU, for a machine that is not idle")
    options = parser.parse_args()
    given = {"runs": options.runs, "batch": options.batch, "fresh_runs": 10}
    if options.benchmark == "workers":
        one, two = Log(time_and_memory), Log(time_and_memory)
        for jobs, log in enumerate((one, two), 1):
            search("colony_fig3a.png", Pool(jobs), log, **given)
        print(f"Two workers give {one.per_trial()[0] / two.per_trial()[0]:.2f} times the throughput of one")
    elif options.benchmark == "coordinator":
        waits = TimedWaits(time.process_time if options.cpu else time.perf_counter)
        log = Log(waits.reading)
        search("colony_fig3a.png", waits, log, **given)
        coordinating, *readings = log.per_trial()
        clocks, works = np.split(np.array(readings), 2)
        print(f"A trial is {works[0] * 1e3:.0f} ms of work, and {coordinating * 1e3:.2f} ms of the coordinator's")
        for count, busy in zip(WORKERS, works / WORKERS / clocks, strict=True):
            print(f"{count} workers would be {busy:.0%} busy")
    elif options.benchmark == "delay":
        for family in USUAL_TRIALS:
            one, two = (np.array([distance_of(family, seed, overlaps) for seed in SEEDS]) for overlaps in (False, True))
            ratio = mean_and_interval(two / one)
            print(f"{family}: distances {one.round(3)} with one batch in flight, and {two.round(3)} with two")
            print(f"Their ratio is {ratio['mean']:.3f} ± {ratio['half_width_95']:.3f}")
    else:
        log, trials = Log(time_and_memory), {name: 10 * count for name, count in USUAL_TRIALS.items()}
        report = search("trypanosome", Pool(2), log, trials=trials)
        seconds, memory = log.per_trial() / log.per_trial(sum(USUAL_TRIALS.values()))
        print(f"Per trial, at 10 times the trials: time × {seconds:.2f}, memory × {memory:.2f}")
        print(f"The coordinator ends at {log.marks[-1][2] / 2**20:.0f} MB, and the report takes {report:.1f} s")


if __name__ == "__main__":
    main()
