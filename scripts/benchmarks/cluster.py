"""How busy one coordinator keeps a real Dask cluster on this machine's loopback. Leave the machine otherwise idle.

    python -m scripts.benchmarks.cluster [--workers 32] [--seconds 0.03] [--batch 32] [--compare] [--posterior]

The coordinator runs a default search of the synthetic stand-in, unchanged. The workers only sleep for a run's time and
return noise about the target, so that a few cores can hold them all. They share one process and the scheduler has
another; what Dask itself costs them counts as idle time.
"""

import asyncio
import logging
import multiprocessing
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from multiprocessing.queues import SimpleQueue
from multiprocessing.sharedctypes import Synchronized
from pathlib import Path

import dask.config
import distributed
import numpy as np
import psutil

from brwfit.common.progress import Logged
from brwfit.inference.ablation import Ablate
from brwfit.inference.budgets import COMPARE_REPEATS
from brwfit.inference.posterior.intervals import SamplePosterior
from brwfit.search.evaluate import Simulator
from brwfit.search.workers.pool import Pool
from brwfit.study.analyses import add_analysis, write_summary
from brwfit.study.plan import make_plan
from brwfit.study.run import opened, run_search
from brwfit.study.supplied import Supplied
from scripts.benchmarks.search import Log
from scripts.fitting_tools import STAND_IN, frames_of, observed, parser_for

LOOPBACK = {"host": "127.0.0.1", "dashboard": False, "dashboard_address": "127.0.0.1:0"}
RUNS_PER_TRIAL = 2
LOG_SPREAD = 0.4  # The standard deviation of the logarithm of a run's time.


def schedule(addresses: SimpleQueue) -> None:
    async def serve() -> None:
        async with distributed.Scheduler(port=0, **LOOPBACK) as scheduler:
            addresses.put(scheduler.address)
            await scheduler.finished()

    logging.disable(logging.ERROR)
    asyncio.run(serve())


def work(address: str, count: int, seconds: float, target: np.ndarray, slept: Synchronized) -> None:
    def sleep_instead(simulator: Simulator, values: object, seed: tuple[int, ...]) -> np.ndarray:
        rng = np.random.default_rng(seed)
        duration = seconds / RUNS_PER_TRIAL * rng.lognormal(-(LOG_SPREAD**2) / 2, LOG_SPREAD)
        time.sleep(duration)
        with slept.get_lock():
            slept.value += duration
        return rng.normal(target, simulator.observer.observables.typical)

    async def serve() -> None:
        workers = [await distributed.Worker(address, nthreads=1, memory_limit=0, **LOOPBACK) for _ in range(count)]
        await workers[0].finished()

    Simulator.observe = sleep_instead
    logging.disable(logging.ERROR)
    # Its profiler samples every worker's stack a hundred times a second, here all in one process.
    with dask.config.set({"distributed.worker.profile.enabled": False}):
        asyncio.run(serve())


@contextmanager
def sleeping_cluster(workers: int, seconds: float) -> Iterator[tuple[distributed.Client, Callable[[], list[float]]]]:
    """Yields a client, and a function that reads the clock, the seconds slept, and each process's CPU seconds."""
    context = multiprocessing.get_context("spawn")
    addresses, slept = context.SimpleQueue(), context.Value("d", 0.0)
    processes = [context.Process(target=schedule, args=(addresses,), daemon=True)]
    processes[0].start()
    try:
        (target,) = observed(frames_of(STAND_IN, Path()))
        address = addresses.get()
        processes.append(context.Process(target=work, args=(address, workers, seconds, target, slept), daemon=True))
        processes[1].start()
        with distributed.Client(address) as client:
            client.wait_for_workers(workers)
            watched = [psutil.Process(), *(psutil.Process(process.pid) for process in processes)]
            yield client, lambda: [time.perf_counter(), slept.value, *(sum(each.cpu_times()[:2]) for each in watched)]
    finally:
        for process in processes:
            process.kill()


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--workers", type=int, default=32)
    parser.add_argument("--seconds", type=float, default=0.03, help="that a trial of two runs takes")
    parser.add_argument("--batch", type=int, default=32)
    parser.add_argument("--trials", type=int, help="of each search")
    parser.add_argument("--compare", action="store_true")
    parser.add_argument("--posterior", action="store_true")
    options = parser.parse_args()
    given = {"batch": options.batch} | ({"trials": options.trials} if options.trials else {})
    analyses = [Ablate((), None, COMPARE_REPEATS, 0)] * options.compare + [SamplePosterior(None, 0)] * options.posterior

    def report(name: str, seconds: float, slept: float, *cpu: float) -> None:
        coordinator, scheduler, workers = np.array(cpu) / slept * options.seconds * 1e3
        print(f"{name}: {options.workers} workers were {slept / seconds / options.workers:.0%} busy")
        print(f"  CPU ms a trial: coordinator {coordinator:.2f}, scheduler {scheduler:.2f}, workers {workers:.2f}")

    with (
        sleeping_cluster(options.workers, options.seconds) as (client, reading),
        tempfile.TemporaryDirectory() as scratch,
        Pool(scheduler=client) as pool,
    ):
        log = Log(reading)
        plan = make_plan(["colony_fig3a.png"], Path(scratch), None, given, Supplied(), log)
        with opened(plan, pool, Logged(log)) as study:
            write_summary(study, run_search(study, pool, log), Logged(log))
            report("search", *log.per_trial())
            for analysis in analyses:
                before = np.array(log.reading())
                add_analysis(study, "colony", analysis, pool, log)
                report(analysis.name, *(log.reading() - before))


if __name__ == "__main__":
    main()
