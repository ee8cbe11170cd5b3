"""A run that starts from an observed tree, against geometry, theory and the tree's own true future."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import brwfit
from brwfit.inference.forecast.sizes import grown_sizes, sizes_at
from brwfit.inference.forecast.state import observed_colony
from brwfit.model.lineage import Lineage
from brwfit.model.walk.engine import grow
from brwfit.model.walk.history import History
from brwfit.model.walk.steady import steady_rates
from brwfit.observables.tree.branches import branches_of
from brwfit.observables.tree.settings import GrowthSettings
from scripts.verification import independent_colonies as independent

STRAIGHT = brwfit.preset("parent").updated(
    {"children": 1, "random_generations": 0, "parent_variance": 0, "sibling_variance": 0, "lapse_chance": 0}
    | {"generations": 20, "per_length": True, "branching.inherit_speed": False}
)
BRANCHING = STRAIGHT.updated(
    {"founders.count": 8, "sibling_variance": 15, "generations": 36, "branching.speed_spread": 0.3}
    | {"branching.chance": 0.06, "branching.angle": 70, "branching.crowding": 0.5, "trails.contact": 0.2}
    | {"branching.side_chance": 0.15, "branching.side_delay": 2, "branching.side_wait": 10}
)
SETTINGS = GrowthSettings(split_window=1.2, direction_length=1, least_lifetime=2, start_time=0)


def lines(*paths):
    """A tree of separate branches. Each is a start, a step, and the number of hours for which it took one."""
    places = np.concatenate([start + step * np.arange(hours + 1) for start, step, hours in paths])
    time = np.concatenate([np.arange(hours + 1.0) for *_, hours in paths])
    return Lineage(np.column_stack([places.real, places.imag]), np.where(time, np.arange(len(time)) - 1, -1), time)


def grown_on(tree, time, params, seed=0):
    return grow(params, seed, history=History.of(observed_colony(tree, time, SETTINGS), params.units))


def test_living_tips_keep_their_own_velocities_in_the_models_units():
    tree = lines((0j, 3 + 4j, 10), (0j, -2 + 0j, 10), (0j, -7j, 9))
    units = {"units.step_length": 2.5, "units.generation_time": 0.4, "units.lag": 0.8, "generations": 33}
    run = grown_on(tree, 10, STRAIGHT.updated(units))
    np.testing.assert_allclose(run.to_lineage().positions[run.tips], [14 * (3 + 4j), -28])


def test_a_tip_stops_at_trail_that_was_observed():
    tree = lines((0j, 1 + 0j, 10), (15 - 4j, 1j, 8))
    assert grown_on(tree, 10, STRAIGHT).xy[:, 0].max() == pytest.approx(20)
    assert grown_on(tree, 10, STRAIGHT.updated({"trails.contact": 0.5})).xy[-1].tolist() == pytest.approx([14, 0])


def test_a_speed_that_was_seen_in_a_crowd_is_not_slowed_again():
    tree = lines((0j, 1 + 0j, 10), (1j, 1 + 0j, 10))
    run = grown_on(tree, 10, STRAIGHT.updated({"trails.slowdown": 2, "trails.reach": 2}))
    np.testing.assert_allclose(run.xy[run.tips, 0], 20)


def test_old_trail_bears_the_side_branches_that_are_still_due():
    """A bud that is set at t starts at t + delay + wait + 1. Those that would have started by the cut never do."""
    buds = {"branching.side_chance": 5, "branching.side_delay": 2, "branching.side_wait": 12, "generations": 30}
    tree, params = lines(*[(50j * row, 1 + 0j, 15) for row in range(20)]), STRAIGHT.updated(buds)
    run = grown_on(tree, 20, params)
    on_old_trail = np.count_nonzero((run.generation > 20) & (run.generation[run.parent] <= 15))
    wait, laid = stats.lognorm(params.branching.side_wait_spread, scale=12), np.arange(1, 15)
    expected = 20 * 5 * (wait.cdf(30 - laid - 2.5) - wait.cdf(20 - laid - 2.5)).sum()
    assert on_old_trail == pytest.approx(expected, abs=3 * expected**0.5)
    assert np.count_nonzero(run.generation <= 20) == len(tree)


def test_a_run_that_is_cut_and_grown_on_ends_as_large_as_it_really_did():
    errors, end = [], np.array([36.0])
    for seed in range(40):
        tree = brwfit.simulate(BRANCHING, seed).to_lineage()
        run = grown_on(tree, 22, BRANCHING, 100 + seed).to_lineage()
        errors.append(np.log(grown_sizes(observed_colony(tree, 22, SETTINGS), run, end) / sizes_at(tree, end)))
    assert np.abs(np.mean(errors, axis=0)).max() < 0.05


def test_the_living_tips_of_an_independent_colony_are_those_that_grow_later():
    rules = replace(independent.RULE_SETS["forking"], duration=7, stop_rate=0.2, founders=12)
    nodes = np.array(independent.grow(rules, 0))
    tree = Lineage(nodes[:, 1:3], nodes[:, 0].astype(int), nodes[:, 3])
    settings = GrowthSettings(end_time=6).suited_to(tree)
    state, tips = observed_colony(tree, 6, settings), branches_of(tree, settings).last_node
    grows_later = np.isin(tips, tree.parent)  # The nodes are in order of time, so cutting keeps their rows.
    assert 0.6 < grows_later.mean() < 0.9
    assert np.mean((state.velocity != 0) == grows_later) > 0.95
    assert np.median(np.abs(state.velocity[grows_later])) == pytest.approx(rules.tip_speed, rel=0.05)


def test_steady_rates_are_those_that_can_be_counted_at_the_end_of_the_runs():
    params = BRANCHING.updated({"branching.early": 1, "branching.early_time": 30, "branching.speed_spread": 0})
    runs = [brwfit.simulate(params, seed) for seed in range(12)]
    children = []
    for run in runs:
        prompt = run.parent[run.generation == run.generation[run.parent] + 1]
        children += np.bincount(prompt, minlength=len(run))[(run.generation >= 30) & (run.generation < 36)].tolist()
    stopped, single, split = np.bincount(children)
    rates = steady_rates(params, runs)
    assert rates["branching.stop_chance"] == pytest.approx(stopped / len(children))
    assert rates["branching.chance"] == pytest.approx(split / (single + split), rel=3 / split**0.5)
    assert not params.updated(rates).senses_trails
