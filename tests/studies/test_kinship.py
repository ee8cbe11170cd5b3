from dataclasses import replace

import numpy as np
import pytest

from brwfit.common.errors import InputError
from brwfit.model.lineage import Lineage
from brwfit.observables.tree.branches import branches_of
from brwfit.observables.tree.settings import GrowthSettings
from scripts.studies.kinship_test import kinship, relatives
from scripts.studies.kinship_tips import tips_of
from scripts.studies.kinship_trees import Scenario, grow

SETTINGS = GrowthSettings(split_window=0.65, direction_length=50)


def drawn_tree():
    """A founder, two generations of splits and a side branch. Returns the lineage and the site of each tip."""
    position, parent, time, tips = [0j], [-1], [0.0], {}

    def extend(name, node, heading, hours, speed=200, curvature=0.0, delay=0.0):
        tips[name] = position[node] + 150 * np.exp(1j * heading)
        for step in range(round(hours * 10)):
            position.append(position[node] + speed / 10 * np.exp(1j * (heading + curvature * step * speed / 10)))
            time.append(time[node] + 0.1 + delay * (step == 0))
            parent.append(node)
            node = len(parent) - 1
        return node

    fork = extend("founder", 0, 0, 2)
    left, right = extend("left", fork, 0.3, 1.5), extend("right", fork, -1, 2)
    extend("left-on", left, 0.2, 4, speed=300)
    extend("left-new", left, 1.5, 4, curvature=0.001)
    extend("right-on", right, -0.9, 3.5)
    extend("right-new", right, -2.2, 3.5, curvature=-0.002)
    extend("side", 10, 1.6, 3, speed=100, delay=3)
    xy = np.column_stack([np.real(position), np.imag(position)])
    return Lineage(xy, np.array(parent), np.array(time)), tips


@pytest.fixture(scope="module")
def drawn():
    lineage, sites = drawn_tree()
    tips = tips_of(branches_of(lineage, SETTINGS))
    assert len(tips) == len(sites)
    return tips, {name: int(np.abs(50 * tips.site - site).argmin()) for name, site in sites.items()}


def test_traits_of_a_drawn_tree(drawn):
    tips, row = drawn
    names = ["left", "right", "left-on", "left-new", "right-new", "side"]
    turning, speed, branching = (tips.traits[trait][[row[name] for name in names]] for trait in tips.traits)
    assert turning / 50 == pytest.approx([0, 0, 0, 0.001, -0.002, 0], abs=5e-5)
    assert speed * 50 / 0.65 == pytest.approx([200, 200, 300, 200, 200, 100], rel=0.01)
    assert branching.tolist() == [1, 0, 0, 0, 0, 0]
    assert tips.birth_angle[row["right-new"]] == pytest.approx(-1.2, abs=0.05)


def test_a_tip_born_too_late_to_follow_has_no_traits():
    tips = tips_of(branches_of(drawn_tree()[0].until(5.3), SETTINGS))
    followed = np.isfinite(tips.traits["branching"])
    assert sorted(0.65 * tips.birth[followed]) == pytest.approx([2, 2, 3.5, 3.5])


def test_relatives_in_a_drawn_tree(drawn):
    tips, row = drawn
    name = {number: name for name, number in row.items()}
    related, unrelated = relatives(tips, np.column_stack(np.triu_indices(len(tips), 1)))
    assert {(name[a], name[b]) for a, b in related["parent"]} == {
        ("founder", "right"),
        ("founder", "side"),
        ("left", "left-new"),
        ("right", "right-new"),
    }
    siblings, cousins = ({tuple(sorted(map(name.get, pair))) for pair in related[r]} for r in ("sibling", "cousin"))
    assert siblings == {("left", "right"), ("left-new", "left-on"), ("right-new", "right-on")}
    assert cousins == {(f"left-{a}", f"right-{b}") for a in ("on", "new") for b in ("on", "new")}
    assert not len(unrelated)


def test_inherited_speed_is_found_and_nothing_else():
    trees = [grow(Scenario(inheritance=(0, 0.9, 0), tips=1000), 9, colony) for colony in range(2)]
    found = {(result.trait, result.relation) for result in kinship(trees, SETTINGS) if result.found}
    assert found >= {("speed", "parent"), ("speed", "sibling")}
    assert {trait for trait, _ in found} == {"speed"}


def test_an_environment_makes_relatives_alike_but_is_not_kinship():
    results = kinship([grow(Scenario(field_range=300, tips=1000), 10, colony) for colony in range(3)], SETTINGS)
    siblings = next(result for result in results if (result.trait, result.relation) == ("speed", "sibling"))
    assert np.mean([colony.related for colony in siblings.colonies]) > 0.2
    assert not any(result.found for result in results)


def test_units_and_mirroring_change_nothing():
    tree = grow(Scenario(tips=600), 11)
    other = replace(tree, xy=tree.xy * [4, -4], time=tree.time * 2)
    expected = [result.excess for result in kinship([tree], SETTINGS)]
    results = kinship([other], GrowthSettings(split_window=1.3, direction_length=200))
    assert np.isfinite(expected).all()
    assert [result.excess for result in results] == pytest.approx(expected, abs=0.002)


@pytest.mark.parametrize("until", [1, 3, 9])
def test_a_small_tree_gives_no_finding(until):
    results = kinship([drawn_tree()[0].until(until)], SETTINGS)
    assert len(results) == 9
    assert all(np.isnan(result.excess) and not result.found for result in results)


def test_a_lineage_without_times_is_refused():
    with pytest.raises(InputError, match="with times"):
        kinship([replace(drawn_tree()[0], time=None)])
