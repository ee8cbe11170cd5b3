"""The statistics of single steps, for trees whose rules are known."""

import math

import numpy as np
import pytest

import brwfit
from brwfit.model.built_in import built_in
from brwfit.model.lineage import Lineage
from brwfit.model.starts.growth import timed_space
from brwfit.observables.tree.branches import branches_of
from brwfit.observables.tree.forks import Forks
from brwfit.observables.tree.reader import EventReader
from brwfit.observables.tree.readings import readings_of
from scripts.verification.independent_colonies import RULE_SETS, grow


def paper_tree(preset, **changes):
    return brwfit.simulate(brwfit.preset(preset).updated(changes), 0).to_lineage()


def events_of(tree):
    return EventReader.of([tree]).measured(tree)


def test_forks_agree_with_a_plain_count_over_all_pairs():
    tree = paper_tree("equal", generations=7)
    forks = Forks.of(tree, branches_of(tree).successor)
    nodes = np.flatnonzero((tree.time > 0) & (tree.time < 7))
    places, times = tree.positions[nodes], tree.time[nodes]
    assert forks.generation.tolist() == times.tolist()
    near = (np.abs(places[:, None] - places) <= 1) & (times[:, None] == times)
    assert forks.crowd.tolist() == near.sum(axis=1).tolist()
    steps = np.array([tree.positions[tree.parent == node] - tree.positions[node] for node in nodes])
    assert forks.sibling_angle == pytest.approx(np.abs(np.angle(steps[:, 0] / steps[:, 1], deg=True)))


def test_the_parent_rule_turns_as_theory_says():
    found = events_of(paper_tree("parent", sibling_variance=6, parent_variance=60, lapse_chance=0))
    # Two draws from U(±w) lie 2w/3 apart on average.
    assert found["sibling_angle"] == pytest.approx(4, rel=0.07)
    assert found["turn_quantiles[1]"] == pytest.approx(30, rel=0.1)
    assert found["turn_versine"] == pytest.approx(1 - math.sin(math.pi / 3) / (math.pi / 3), rel=0.1)
    assert abs(found["turn_by_crowd[4]"]) < 0.15


@pytest.mark.parametrize(
    ("preset", "label", "sign"),
    [
        ("bias", "heading_harmonics[0]", 1),
        ("lattice", "heading_harmonics[1]", 1),
        ("cluster", "neighbour_agreement[0]", 1),
        ("density", "turn_by_crowd[4]", -1),
    ],
)
def test_each_rule_leaves_its_own_mark(preset, label, sign):
    assert sign * events_of(paper_tree(preset))[label] > 0.25 > abs(events_of(paper_tree("random"))[label])


def test_the_papers_lineages_are_fitted_in_their_own_units_and_ranges():
    def space_for(tree):
        readings = readings_of([tree])
        return built_in("paper").for_timed(readings, timed_space(readings))

    one, other = space_for(paper_tree("equal")), space_for(paper_tree("parent", children=3, generations=5))
    names = ("generations", "children", "units.step_length", "units.generation_time")
    assert [[space.fixed[name] for name in names] for space in (one, other)] == [[10, 2, 1, 1], [5, 3, 1, 1]]
    assert one.ranges == other.ranges
    assert not one.start


def hyphae(**changes):
    usual = {"generations": 50, "children": 1, "founders.count": 8, "branching.chance": 0.07, "branching.angle": 70}
    params = brwfit.preset("parent").updated({"lapse_chance": 0, "parent_variance": 0, "random_generations": 0})
    return brwfit.simulate(params.updated(usual | changes), 0).to_lineage()


def test_steps_give_the_direction_and_the_avoidance_that_grew_a_tree():
    tree = hyphae(**{"weights.fixed_direction": 0.04, "fixed_direction": 120})
    readings = readings_of([tree])
    assert readings.direction == pytest.approx(120, abs=15)
    assert readings.direction_pull == pytest.approx(0.04, rel=0.3)
    assert events_of(tree)["direction_turn[0]"] < 0 < events_of(tree)["direction_turn[1]"]
    ranges = timed_space(readings).ranges
    assert ranges["fixed_direction"].low < 120 < ranges["fixed_direction"].high

    tree = hyphae(**{"weights.avoid": 0.2, "trails.reach": 5, "trails.slowdown": 0.3})
    readings = readings_of([tree])
    found = readings.avoidance, readings.trail_reach, readings.slowdown
    assert all(1 / 2.5 < ratio < 2.5 for ratio in np.divide(found, (0.2, 5, 0.3)))
    assert events_of(tree)["trail_turn[1]"] < 0 < events_of(tree)["trail_slowing"]


@pytest.mark.parametrize("name", RULE_SETS)
def test_a_generator_without_cues_frees_no_parameter_of_one(name):
    table = np.array(grow(RULE_SETS[name], 0))
    tree = Lineage(table[:, 1:3], table[:, 0].astype(int), table[:, 3])
    assert not {"fixed_direction", "trails.slowdown"} & timed_space(readings_of([tree])).ranges.keys()
    assert math.isnan(events_of(tree)["sibling_angle"])
