"""A runner's rows depend on its seed and the task alone, and its cache changes nothing but the work."""

from dataclasses import replace

import numpy as np
import pytest

from analytic_models import Formula, Numbers
from brwfit.search.evaluate import Simulator
from brwfit.search.runner import RunCache, Runner
from brwfit.search.workers.pool import Pool

VALUES = {"a": 0.25, "b": 0.5}
FAILING = {"a": 1.0, "b": 0.5}


@pytest.fixture
def runner(tmp_path):
    model = Formula(lambda point: 100 * point if point[0] < 1 else None, "ab")
    with Pool(1) as pool:
        yield Runner(Simulator(model, Numbers(2, rough=Numbers(2, bias=7))), 3, pool, RunCache(tmp_path, "code"))


def three_tasks(runner):
    """They differ in length. One is long enough to be cut up, and one fails."""
    return runner.run(
        [runner.task(VALUES, "x", 0, 11), runner.task(FAILING, "x", 1, 1), runner.task(VALUES, "y", 0, 3)]
    )


def one_task(runner, values=VALUES, purpose="x", number=0, runs=2, rough=False):
    return runner.run([runner.task(values, purpose, number, runs, rough)])[0]


def grown(runner):
    return len(runner.simulator.model.runs)


def test_rows_are_the_models_own_with_or_without_a_cache(runner):
    plain = three_tasks(replace(runner, cache=None))
    noise = [np.random.default_rng(seed).normal(size=2) for seed in runner.task(VALUES, "x", 0, 11).seeds]
    np.testing.assert_allclose(plain[0], np.add([25, 50], noise), rtol=1e-6)
    assert np.isnan(plain[1]).all()
    for rows in (three_tasks(runner), three_tasks(runner)):  # They are written, and then read.
        for found, expected in zip(rows, plain, strict=True):
            np.testing.assert_array_equal(found, expected, strict=True)


def test_a_run_depends_neither_on_its_company_nor_on_how_many_follow_it(runner):
    assert np.array_equal(one_task(runner, purpose="y"), three_tasks(runner)[2][:2])


def test_nothing_is_grown_twice_even_by_a_new_runner(runner, tmp_path):
    three_tasks(runner)
    one_task(runner)
    assert grown(runner) == 17
    later = Runner(Simulator(runner.simulator.model, Numbers(2)), 3, runner.pool, RunCache(tmp_path, "code"))
    three_tasks(later)
    one_task(later, dict(reversed(VALUES.items())))
    assert later.run([]) == []
    assert grown(runner) == 17


OTHERS = {
    "values": lambda runner: one_task(runner, VALUES | {"a": 0.250001}),
    "names": lambda runner: one_task(runner, {"b": 0.25, "a": 0.5}),
    "purpose": lambda runner: one_task(runner, purpose="y"),
    "number": lambda runner: one_task(runner, number=1),
    "runs": lambda runner: one_task(runner, runs=3),
    "seed": lambda runner: one_task(replace(runner, seed=4)),
    "rough observer": lambda runner: one_task(runner, rough=True),
    "another observer": lambda runner: one_task(runner.observing(Numbers(2, bias=1))),
}


@pytest.mark.parametrize("change", OTHERS)
def test_another_task_never_meets_a_kept_file(runner, change):
    kept, other = one_task(runner), OTHERS[change](runner)
    assert not np.array_equal(other, kept)
    assert np.array_equal(other, OTHERS[change](replace(runner, cache=None)))
    assert np.array_equal(one_task(runner), kept)


def test_other_code_never_meets_a_kept_file(runner, tmp_path):
    one_task(runner)
    one_task(replace(runner, cache=RunCache(tmp_path, "edited code")))
    assert grown(runner) == 4


@pytest.mark.parametrize("share", [0, 0.5, 0.99])
def test_a_file_that_was_cut_short_is_grown_again_and_mended(runner, tmp_path, share):
    rows = one_task(runner)
    (path,) = tmp_path.iterdir()
    path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])
    for _ in range(2):
        assert np.array_equal(one_task(runner), rows)
        assert grown(runner) == 4


def test_no_damaged_byte_changes_the_rows(runner, tmp_path):
    rows = one_task(runner)
    (path,) = tmp_path.iterdir()
    whole = path.read_bytes()
    for place, byte in enumerate(whole):
        path.write_bytes(whole[:place] + bytes([byte ^ 0xFF]) + whole[place + 1 :])
        assert np.array_equal(one_task(runner), rows), place
