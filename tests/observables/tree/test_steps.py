"""Single steps, against geometry and against a search of all pairs."""

from dataclasses import replace

import numpy as np
import pytest

from brwfit.model.lineage import Lineage
from brwfit.observables.tree.branches import branches_of
from brwfit.observables.tree.steps import steps_of


def random_tree(seed: int, nodes: int = 400) -> Lineage:
    rng = np.random.default_rng(seed)
    parent = np.array([-1, *(node - 1 if rng.random() < 0.9 else rng.integers(node) for node in range(1, nodes))])
    place, angle, time = np.zeros(nodes, complex), np.zeros(nodes), np.zeros(nodes)
    for node, before in list(enumerate(parent))[1:]:
        angle[node] = angle[before] + rng.normal(0, 0.3 if before == node - 1 else 1.5)
        place[node] = place[before] + 10 * np.exp(1j * angle[node])
        time[node] = time[before] + rng.uniform(0.5, 1.5)
    return Lineage(np.column_stack([place.real, place.imag]), parent, time)


def test_an_anticlockwise_arc_has_its_curvature_and_speed() -> None:
    angles = np.linspace(0, 3, 601)
    arc = Lineage(100 * np.column_stack([np.cos(angles), np.sin(angles)]), np.arange(601) - 1, angles * 2)
    steps = steps_of(branches_of(arc), chord=20)
    assert steps.turn[1:-1] == pytest.approx(0.2, rel=1e-3)
    assert steps.speed[:-1] == pytest.approx(50, rel=1e-3)
    assert steps.age == pytest.approx(0.4 * np.arange(15), rel=1e-3)


def test_nodes_of_one_frame_share_its_interval_and_a_side_branch_starts_late() -> None:
    xy = np.array([[0, 0], [10, 0], [20, 0], [30, 0], [40, 0], [10, 10], [10, 20]])
    tree = Lineage(xy, np.array([-1, 0, 1, 2, 3, 1, 5]), np.array([0, 2, 2, 4, 4, 9, 10.0]))
    steps = steps_of(branches_of(tree), chord=10)
    assert steps.time == pytest.approx([0, 1, 2, 3, 8, 9])
    assert steps.sides.tolist() == [1, 0, 0, 0, 0, 0]
    assert steps.stopped.tolist() == [False, False, False, True, False, False]
    assert steps.of_mother(np.arange(6.0))[4:] == pytest.approx(2)


@pytest.mark.parametrize("seed", range(3))
def test_the_surroundings_are_those_of_all_pairs(seed: int) -> None:
    steps = steps_of(branches_of(random_tree(seed)), chord=23, rings=7)
    pieces, mother, found = steps.pieces, steps.branches.mother, steps.surroundings
    assert steps.length.sum() == pytest.approx(steps.branches.length.sum())
    for row in np.flatnonzero(steps.number > 0)[::5]:
        own, other = steps.branch[row], pieces.branch
        offsets = (pieces.position - steps.position[row]) / steps.heading[row]
        behind = (other == own) | ((other == mother[own]) & (pieces.step <= steps.step_of_fork[own]))
        related = (other == mother[own]) | (mother[other] == own) | (mother[other] == mother[own])
        bins = np.append(0, found.edges), np.linspace(0, 2 * np.pi, 13)
        for board, whose in ((found.trail, other != own), (found.kin, related & ~behind), (found.own, behind)):
            weights = pieces.length * whose * (pieces.time < steps.time[row]) / steps.chord
            expected = np.histogram2d(abs(offsets), np.angle(offsets) % (2 * np.pi), bins, weights=weights)[0]
            assert board[row] == pytest.approx(expected, abs=1e-5)


def test_a_mirror_image_turns_the_other_way_and_has_its_trail_on_the_other_side() -> None:
    tree = random_tree(0)
    steps, mirrored = (steps_of(branches_of(each), 23) for each in (tree, replace(tree, xy=tree.xy * (1, -1))))
    assert mirrored.turn == pytest.approx(-steps.turn, nan_ok=True)
    later = steps.number > 0
    assert mirrored.surroundings.trail[later, :7] == pytest.approx(steps.surroundings.trail[later, :7, ::-1], abs=1e-5)


def test_a_tree_that_never_grew_has_no_steps() -> None:
    steps = steps_of(branches_of(Lineage(np.zeros((1, 2)), np.array([-1]), np.zeros(1))))
    assert (
        len(steps.turn) == len(steps.stopped) == len(steps.surroundings.trail) == len(steps.of_mother(steps.age)) == 0
    )
