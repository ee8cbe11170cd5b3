"""The search space of a timed target, for trees of known rules from a generator that shares no code with brwfit."""

import math
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import brwfit
from brwfit.common.settings import nest
from brwfit.model.lineage import Lineage
from brwfit.model.starts.growth import Readings, timed_space
from brwfit.observables.tree.readings import readings_of
from scripts.verification.independent_colonies import RULE_SETS, grow


@cache
def trees_of(name):
    tables = [np.array(grow(RULE_SETS[name], seed)) for seed in range(3)]
    return [Lineage(table[:, 1:3], table[:, 0].astype(int), table[:, 3]) for table in tables]


@cache
def readings_for(name):
    return readings_of(trees_of(name))


def params_of(space, values):
    return brwfit.Params.from_dict(nest(space.fixed | values))


def true_values(rules, step, generation):
    """The generator's rules as the walk's parameters, given the length of a step and the time of a generation."""
    values = {"speed": rules.tip_speed * generation / step, "chirality": rules.curvature * step}
    # A uniform turn within ±w has the variance w² / 3.
    values["sibling_variance"] = math.degrees(math.sqrt(3 * 2 * step / rules.persistence_length))
    if rules.split_rate:
        values["branching.chance"] = rules.split_rate / rules.tip_speed * step
        values["branching.angle"] = rules.split_angle
    if rules.side_density:
        values["branching.side_chance"] = rules.side_density * step
        values["branching.side_angle"] = rules.side_angle
        values["branching.side_speed"] = rules.side_speed / rules.tip_speed
    return values


@pytest.mark.parametrize("name", RULE_SETS)
def test_the_ranges_hold_the_true_rules_and_leave_out_a_kind_of_branch_that_is_absent(name):
    rules, space = RULE_SETS[name], timed_space(readings_for(name))
    truth = true_values(rules, space.fixed["units.step_length"], space.fixed["units.generation_time"])
    for parameter, value in truth.items():
        assert space.ranges[parameter].low < value < space.ranges[parameter].high, parameter
    assert ("branching.chance" in space.ranges) == bool(rules.split_rate)
    assert ("branching.side_chance" in space.ranges) == bool(rules.side_density)


def speed_of_slower_arms(rules, tree):
    """A tree does not say which arm of a split is the new one, so the arm that lays its first node later counts."""
    first, last = np.full(len(tree), np.inf), np.zeros(len(tree))
    mothers = tree.parent[tree.parent >= 0]
    waits = tree.time[tree.parent >= 0] - tree.time[mothers]
    np.minimum.at(first, mothers, waits)
    np.maximum.at(last, mothers, waits)
    is_split = (first < last) & (last < (rules.least_delay or np.inf))
    return np.median(rules.node_spacing / last[is_split])


@pytest.mark.parametrize("name", RULE_SETS)
def test_the_start_grows_colonies_with_about_the_true_rules(name):
    rules, target = RULE_SETS[name], readings_for(name)
    space = timed_space(target)
    runs = [brwfit.simulate(params_of(space, space.start), seed).to_lineage() for seed in range(5)]
    assert max(map(len, runs)) < space.max_nodes
    found = readings_of(runs)
    assert found.end_time == pytest.approx(rules.duration, rel=0.01)
    # The narrowest range reaches a factor of 1.4 from the start. These should be right to half of that.
    expected = {"side_speed": rules.side_speed, "side_angle": rules.side_angle} if rules.side_density else {}
    if rules.split_rate:
        expected |= {"tip_speed": speed_of_slower_arms(rules, trees_of(name)[0]), "split_angle": rules.split_angle}
    assert {rule: getattr(found, rule) for rule in expected} == pytest.approx(expected, rel=0.2)
    # A colony doubles about eight times, so a rate that is right to a fifth gives its size to a factor of 3.
    assert found.doubling_time == pytest.approx(target.doubling_time, rel=0.2)
    for size in ("total_length", "tip_count"):
        assert 1 / 3 < getattr(found, size) / getattr(target, size) < 3, size


SPARSE = {
    "one straight line": Readings(0, 10, 0.3, total_length=100, tip_count=1, tip_speed=10),
    "a single split": Readings(0, 10, 0.3, 150, 2, 10, side_share=0, split_angle=179),
    "a tight coil": Readings(0, 10, 0.3, 300, 5, 10, side_share=1, curvature=900, persistence_length=0.01),
    "a thicket": Readings(0, 10, 0.3, 1e5, 1e5, 10, doubling_time=0.6, side_share=0.5, stop_share=0.9),
}


@pytest.mark.parametrize("from_images", [False, True])
@pytest.mark.parametrize("name", [*RULE_SETS, *SPARSE])
def test_the_ranges_hold_the_start_and_their_ends_are_valid(name, from_images):
    space = timed_space(SPARSE.get(name) or readings_for(name), from_images)
    assert space.start.keys() == space.ranges.keys()
    assert not space.fixed.keys() & space.ranges.keys()
    for parameter, span in space.ranges.items():
        assert span.low <= space.start[parameter] <= span.high, parameter
    for end in ("low", "high"):
        params_of(space, {parameter: getattr(span, end) for parameter, span in space.ranges.items()})


@pytest.mark.parametrize("name", RULE_SETS)
def test_images_widen_the_ranges_and_rule_out_neither_kind_of_branch(name):
    of_trees, of_images = (timed_space(readings_for(name), flag).ranges for flag in (False, True))
    assert {"branching.chance", "branching.side_chance"} <= of_images.keys()
    for parameter in ("speed", "sibling_variance", "chirality"):
        assert of_images[parameter].low < of_trees[parameter].low < of_trees[parameter].high < of_images[parameter].high


def numbers_of(space):
    ends = {(name, end): getattr(span, end) for name, span in space.ranges.items() for end in ("low", "high")}
    fixed = {name: float(value) for name, value in space.fixed.items() if not isinstance(value, str)}
    return fixed | space.start | ends | {"max_nodes": space.max_nodes}


# Readings are rounded to significant figures, which only a power of ten leaves as they are.
@pytest.mark.parametrize(("length", "time"), [(1e-3, 1), (1, 100), (1e3, 0.01)])
@pytest.mark.parametrize("name", RULE_SETS)
def test_other_units_change_nothing_but_the_units(name, length, time):
    tree, width = trees_of(name)[0], RULE_SETS[name].pixel_size
    expected = numbers_of(timed_space(readings_of([tree]), stroke_width=width))
    for unit, factor in [("step_length", length), ("generation_time", time), ("lag", time)]:
        expected[f"units.{unit}"] *= factor
    rescaled = replace(tree, xy=tree.xy * length, time=tree.time * time)
    found = numbers_of(timed_space(readings_of([rescaled]), stroke_width=width * length))
    assert found == pytest.approx(expected, rel=2e-3, abs=1e-9)
