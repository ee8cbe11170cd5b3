"""Several sets of runs are in flight at once, and that changes no result."""

import os
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from analytic_models import Formula, Numbers, unit_noise
from brwfit.assays.objective import Objective
from brwfit.common.progress import Progress
from brwfit.inference.ablation import refit
from brwfit.search.evaluate import Simulator, Task
from brwfit.search.method import Method
from brwfit.search.model_search import ModelSearch
from brwfit.search.runner import Runner
from brwfit.search.settings import SearchSettings
from brwfit.search.space import Space
from brwfit.search.turns import in_turns
from brwfit.search.workers.pool import Pool, chunks_for, keeping_ahead

OBJECTIVE = Objective.of(np.array([[3.0, 7.0]]), observables=unit_noise(2))
BATCH = 16


class Counting(Pool):
    """It lists how many sets of tasks were in flight at each wait."""

    def __init__(self):
        super().__init__(1)
        self.count, self.at_waits = 0, []

    def start(self, tasks):
        self.count += 1
        wait = super().start(tasks)

        def counted():
            self.at_waits.append(self.count)
            self.count -= 1
            return wait()

        return counted


def search_on(pool, sampler="guided", stored=None, method=None, seed=0):
    model = Formula(lambda point: 10 * point, "ab")
    runner = Runner(Simulator(model, Numbers(2)), seed, pool)
    settings = SearchSettings(sampler=sampler, batch=BATCH, fresh_runs=10)
    return ModelSearch(runner, Space.of(model.ranges, model.parameters), settings, OBJECTIVE, stored, method)


def trials_of(search, count):
    while search.next_batch(count):
        pass
    return search.trials


def points(trials):
    return np.array([trial.point for trial in trials])


@pytest.mark.parametrize(
    ("sampler", "version", "at_waits"), [("guided", 3, [2, 2, 1]), ("guided", 2, [1, 1, 1]), ("cmaes", 3, [1, 1, 1])]
)
def test_the_workers_have_the_next_batch_where_the_method_allows_it(sampler, version, at_waits):
    with Counting() as pool:
        assert len(trials_of(search_on(pool, sampler, method=Method(version)), 40)) == 40
    assert pool.at_waits == at_waits


@pytest.mark.parametrize("sampler", ["guided", "random", pytest.param("tpe", marks=pytest.mark.slow)])
def test_a_search_that_stopped_anywhere_goes_on_as_the_whole_one(sampler):
    with Pool(1) as pool:
        whole = trials_of(search_on(pool, sampler), 100)
        for stop in (5, 16, 63, 64, 83):
            shorter = trials_of(search_on(pool, sampler), stop)
            assert np.array_equal(points(trials_of(search_on(pool, sampler, shorter), 100)), points(whole)), stop


def test_a_batch_is_proposed_from_the_results_up_to_the_one_before_last():
    with Pool(1) as pool:
        whole = trials_of(search_on(pool), 6 * BATCH)
        altered = [replace(trial, runs=trial.runs + 2, sampler_state=None) for trial in whole[3 * BATCH : 4 * BATCH]]
        other = trials_of(search_on(pool, stored=whole[: 3 * BATCH] + altered), 6 * BATCH)
    is_same = (points(other) == points(whole)).all(axis=1)
    assert is_same[: 5 * BATCH].all()
    assert not is_same[5 * BATCH :].any()


def test_searches_that_take_turns_find_what_each_finds_alone():
    def jobs(pool):
        return [
            refit(search_on(pool, method=Method(overlaps=False), seed=n), 20 + 20 * n, Progress()) for n in range(3)
        ]

    with Counting() as pool:
        alone = [in_turns([job])[0] for job in jobs(pool)]
        assert max(pool.at_waits) == 1
        assert in_turns(jobs(pool)) == alone
        assert max(pool.at_waits) == 3


def test_jobs_beyond_the_limit_wait_for_a_place_and_results_keep_their_order():
    active, most = set(), []

    def job(number):
        active.add(number)
        for _ in range(number * 7 % 5):
            most.append(len(active))
            yield
        active.remove(number)
        return number

    assert in_turns(map(job, range(200))) == list(range(200))
    assert 1 < max(most) <= 32


def test_many_tasks_come_in_parts_that_overlap():
    with Counting() as pool:
        runner = search_on(pool).runner
        tasks = [runner.task({"a": 0.5, "b": 0.5}, "x", number, 100) for number in range(12)]
        rows = [each for part in runner.run_in_parts(tasks) for each in part]
        assert pool.at_waits == [3, 2, 1]
        assert np.array_equal(rows, runner.run(tasks))


def test_work_is_handed_out_only_a_little_ahead_of_its_use():
    started = []

    def start(number):
        started.append(number)
        return lambda: number

    seen = [(result, len(started)) for result in keeping_ahead(map(start, range(5)), 2)]
    assert seen == [(0, 3), (1, 4), (2, 5), (3, 5), (4, 5)]


@pytest.mark.parametrize("seed", range(30))
def test_chunks_hold_each_run_once_in_order_and_leave_no_worker_without_one(seed):
    rng = np.random.default_rng(seed)
    workers, lengths = int(2 ** rng.uniform(0, 8)), rng.integers(1, 60, rng.integers(1, 40))
    tasks = [Task(None, {"task": number}, range(length)) for number, length in enumerate(lengths)]

    def runs(pieces):
        return [(piece.values["task"], run) for piece in pieces for run in piece.seeds]

    chunks = chunks_for(tasks, workers)
    assert runs(piece for chunk in chunks for piece in chunk) == runs(tasks)
    assert len(chunks) >= min(workers, sum(lengths))


@pytest.mark.slow
def test_a_worker_that_dies_with_two_sets_in_flight_loses_neither(tmp_path):
    has_died = tmp_path / "has died"

    class Dying:
        pickled, model = b"", SimpleNamespace(name="dying")

        def observe(self, values, seed):
            if seed == 3 and not has_died.exists():
                has_died.touch()
                os._exit(1)
            return [seed]

    with Pool(2) as pool:
        waits = [pool.start([Task(Dying(), {}, seeds)]) for seeds in (range(40), range(40, 80))]
        assert np.concatenate([wait()[0] for wait in waits]).ravel().tolist() == list(range(80))
    assert has_died.exists()


@pytest.mark.slow
def test_workers_that_are_used_again_read_relative_paths_where_the_caller_now_is(tmp_path, monkeypatch):
    for name in ("first", "second"):
        (tmp_path / name).mkdir()
        monkeypatch.chdir(tmp_path / name)
        Path("plate").write_text(name)
        with Pool(2) as pool:
            assert list(pool.map(Path.read_text, [Path("plate")] * 3)) == [name] * 3
