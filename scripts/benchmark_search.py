"""The search's throughput, its coordinator's cost, and how both scale. Leave the machine otherwise idle.

python scripts/benchmark_search.py workers
python scripts/benchmark_search.py scale
"""

import tempfile
import time
from collections.abc import Sequence
from pathlib import Path

import psutil
from fitting_tools import parser_for

from brwfit.common.progress import Progress
from brwfit.inference.analyses import write_summary
from brwfit.model.names import DEFAULT_MODELS, DEFAULT_TRIALS
from brwfit.report.page import write_report
from brwfit.search.evaluate import Task
from brwfit.search.pool import Pool
from brwfit.study.plan import make_plan
from brwfit.study.run import opened, run_search
from brwfit.study.supplied import Supplied


class TimedPool(Pool):
    waited = 0.0

    def run(self, tasks: Sequence[Task]) -> list:
        started = time.perf_counter()
        results = super().run(tasks)
        self.waited += time.perf_counter() - started
        return results


class Log(Progress):
    """After each batch: trials done, the clock, the time spent waiting for workers, and this process's memory."""

    def __init__(self, pool: TimedPool) -> None:
        self.pool, self.marks, self.searching = pool, [], False

    def start(self, label: str, total: int, done: int = 0) -> None:
        self.searching = label == "Searching"

    def advance(self, units: int, status: str | None = None) -> None:
        if self.searching:
            done = units + (self.marks[-1][0] if self.marks else 0)
            self.marks.append((done, time.perf_counter(), self.pool.waited, psutil.Process().memory_info().rss))

    def per_trial(self, trials: int) -> list[float]:
        """Seconds, seconds of waiting and bytes, up to this many trials; the first batches warm the workers."""
        first, last = self.marks[3], next(mark for mark in self.marks if mark[0] >= trials)
        return [(last[i] - first[i]) / (last[0] - first[0]) for i in (1, 2, 3)]


def search(target: str, jobs: int, **given: object) -> tuple[Log, float]:
    """The log of one search, and the seconds that its report took."""
    with tempfile.TemporaryDirectory() as scratch, TimedPool(jobs) as pool:
        log = Log(pool)
        with opened(make_plan([target], Path(scratch), None, given, Supplied(), log), pool, log) as study:
            write_summary(study, run_search(study, pool, log), pool, log)
            started = time.perf_counter()
            write_report(study.folder)
    return log, time.perf_counter() - started


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("benchmark", choices=["workers", "scale"])
    if parser.parse_args().benchmark == "workers":
        given = {"models": ["colony"], "trials": 640, "fresh_runs": 10}
        one, two = (search("colony_fig3a.png", jobs, **given)[0].per_trial(640) for jobs in (1, 2))
        own = two[0] - two[1]
        print(f"Two workers give {one[0] / two[0]:.2f} times the throughput of one")
        print(f"The coordinator takes {own * 1e3:.1f} ms a trial, {own / two[0]:.0%} of the time with two workers")
        print(f"A trial is {one[1] * 1e3:.0f} ms of work, so {one[1] / own:.0f} workers would be idle half the time")
    else:
        trials = {name: DEFAULT_TRIALS[name] for name in DEFAULT_MODELS}
        log, report = search("trypanosome", 2, trials={name: 10 * count for name, count in trials.items()})
        usual, long = (log.per_trial(factor * sum(trials.values())) for factor in (1, 10))
        print(f"Per trial, at 10 times the trials: time × {long[0] / usual[0]:.2f}, memory × {long[2] / usual[2]:.2f}")
        print(f"The coordinator ends at {log.marks[-1][3] / 2**20:.0f} MB, and the report takes {report:.1f} s")


if __name__ == "__main__":
    main()
