"""Nutrient, the dish, and the parts of the body that come from growth."""

import hashlib

import numpy as np
import pytest
from scipy import ndimage
from scipy.spatial import cKDTree
from skimage.morphology import convex_hull_image

import brwfit
from brwfit.imaging.drawing import render
from brwfit.model.body import body_of, stroke_widths
from brwfit.model.built_in import built_in
from brwfit.model.walk.fields.nutrient import NutrientField
from brwfit.model.walk.tree import Tips, Tree
from scripts.verification.layouts import render_dish

SPOKES = brwfit.preset("parent").updated(
    {"children": 1, "random_generations": 0, "parent_variance": 0, "sibling_variance": 0, "lapse_chance": 0}
    | {"founders.count": 8, "founders.radius": 2, "generations": 30, "stroke_width": 2}
)
SWARM = SPOKES.updated(
    {"sibling_variance": 6, "branching.chance": 0.3, "branching.angle": 60, "weights.nutrient": 1, "nutrient.demand": 3}
)


def points(colony):
    return colony.xy @ [1, 1j]


def one_step(field, at, length):
    """Feed a tip that has just stepped along x to `at`."""
    tree, heading = Tree(4), np.array([1 + 0j])
    tree.add(Tips(np.array([-1]), np.array([at - length]), heading, np.ones(1), np.zeros(1, np.int32)), 0)
    tips = Tips(np.array([0]), np.array([at]), heading, np.ones(1), np.zeros(1, np.int32))
    tree.add(tips, 1)
    return field.feed(tips, tree)


@pytest.mark.parametrize(("name", "expected"), [("trypanosome", "8013798c"), ("synthetic-stand-in", "6bcf5290")])
def test_released_presets_grow_the_trees_that_they_did(name, expected):
    colony = brwfit.simulate(brwfit.preset(name), 3)
    assert hashlib.sha256(colony.parent.astype("<i4").tobytes()).hexdigest()[:8] == expected


@pytest.mark.parametrize("spread", [0.5, 2.0])  # Narrower and wider than the finest cell.
def test_a_step_takes_its_demand_and_the_hollow_spreads_as_diffusion_does(spread):
    field = NutrientField(SPOKES.updated({"nutrient.demand": 0.01, "nutrient.spread": spread, "generations": 40}))
    one_step(field, 0j, 1.5)
    for _ in range(19):
        found = one_step(field, 3 + 0j, 0)
    hollow = (field.is_agar - field.level).astype(float)
    offsets = (np.arange(len(hollow)) - len(hollow) // 2) * field.cell
    wanted = 0.01 * 2 * 1.5  # It is taken at the level that it leaves in its cell.
    assert hollow.sum() * field.cell**2 == pytest.approx(wanted / (1 + wanted / field.cell**2), rel=0.03)
    assert hollow.sum(axis=0) @ offsets**2 / hollow.sum() == pytest.approx(20 * spread**2, rel=0.08)
    assert np.angle(found.uphill[0]) == pytest.approx(0, abs=0.01)


def test_no_nutrient_flows_through_the_wall():
    field = NutrientField(SPOKES.updated({"nutrient.demand": 5, "dish.radius": 8}))
    one_step(field, 7 + 0j, 1)
    left = field.level.sum()
    for _ in range(100):
        one_step(field, 0j, 0)
    assert field.level.sum() == pytest.approx(left, rel=1e-4)
    assert np.ptp(field.level[field.is_agar > 0]) < 1e-3 < 1 - field.level.max()


def test_demand_alone_takes_a_colony_from_compact_to_dendritic():
    masks = [render(brwfit.simulate(SWARM.updated({"nutrient.demand": demand})), 128) for demand in (0.2, 2, 10)]
    compact, between, dendritic = (mask.sum() / convex_hull_image(mask).sum() for mask in masks)
    assert compact > 0.85 > between > 0.5 > dendritic


def test_neighbours_avoid_each_other_through_the_nutrient():
    pair = SWARM.updated({"dish.radius": 50, "dish.inocula": [[-0.25, 0], [0.25, 0]]})

    def share_across_the_middle(params, seed):
        colony = brwfit.simulate(params, seed)
        roots = np.arange(len(colony))
        while (colony.parent[roots] >= 0).any():
            roots = np.where(colony.parent[roots] >= 0, colony.parent[roots], roots)
        return np.mean(colony.xy[:, 0] * colony.xy[roots, 0] < 0)

    climbing = np.mean([share_across_the_middle(pair, seed) for seed in range(3)])
    blind = np.mean([share_across_the_middle(pair.updated({"weights.nutrient": 0}), seed) for seed in range(3)])
    assert climbing < blind / 3


def test_compare_can_switch_the_nutrient_off():
    off = built_in("colony").mechanisms["without nutrient"]
    sparse = SWARM.updated({"generations": 10})
    plain = SPOKES.updated({"generations": 10, "sibling_variance": 6, "branching.chance": 0.3, "branching.angle": 60})
    np.testing.assert_array_equal(brwfit.simulate(sparse.updated(off)).xy, brwfit.simulate(plain).xy)


def test_tips_stop_on_the_wall_and_the_body_is_cut_there():
    colony = brwfit.simulate(SPOKES.updated({"dish.radius": 10.5}))
    np.testing.assert_allclose(np.abs(points(colony)), np.minimum(2 + colony.generation, 10.5))
    assert colony.generation[-1] == 9
    rows, columns = np.nonzero(render_dish(colony, 200))
    assert np.hypot(rows - 99.5, columns - 99.5).max() == pytest.approx(99.7, abs=0.3)


def test_each_inoculum_has_its_founders_its_core_and_its_own_outward():
    places = np.array([0.5j, -0.5 - 0.25j])
    changes = {"dish.radius": 40, "dish.inocula": [[p.real, p.imag] for p in places], "generations": 5}
    colony = brwfit.simulate(SPOKES.updated(changes | {"weights.outward": 5}))
    np.testing.assert_allclose(np.abs(points(colony)[:, None] - 40 * places).min(axis=1), 2 + colony.generation)
    labels, count = ndimage.label(render_dish(colony, 200))
    assert count == 2
    assert labels[50, 100]
    assert labels[125, 50]


@pytest.mark.parametrize("dish", [{"inocula": [[0.1, 0]]}, {"radius": 9, "inocula": [[1, 0.5]]}, {"inocula": [1, 2]}])
def test_inocula_need_a_dish_that_holds_them(dish):
    with pytest.raises(brwfit.InputError, match="dish"):
        brwfit.Params.from_dict({"dish": dish})


def test_unevenness_keeps_its_size_and_persists_over_the_stated_length():
    uneven = SPOKES.updated({"founders.count": 400, "body.unevenness": 0.2, "body.unevenness_length": 3})
    logs = np.log(stroke_widths(brwfit.simulate(uneven)) / 2).reshape(31, 400)
    assert logs.std() == pytest.approx(0.2, rel=0.08)
    assert np.corrcoef(logs[6:].ravel(), logs[:-6].ravel())[0, 1] == pytest.approx(np.exp(-1), abs=0.06)


def test_the_core_bulges_toward_a_branch():
    lobed = SPOKES.updated({"founders.count": 1, "body.core_growth": 0.3, "body.core_lobing": 0.5, "dish.radius": 40})
    colony = brwfit.simulate(lobed)
    (radii,) = body_of(colony).core_radii
    directions = np.exp(2j * np.pi * np.arange(len(radii)) / len(radii))
    assert np.angle(directions[radii.argmax()] / points(colony)[-1]) == pytest.approx(0, abs=0.05)
    assert 2 + 4.5 < radii.min() < 2 + 9 < radii.max() <= 2 + 13.5
    mask = render_dish(colony, 400)
    inside, outside = (199.5 + 199.5j + 5 * (directions * (radii + shift)).conj() for shift in (-0.5, 0.5))
    assert mask[inside.imag.round().astype(int), inside.real.round().astype(int)].all()
    assert mask[outside.imag.round().astype(int), outside.real.round().astype(int)].mean() < 0.05


def test_yielding_strokes_leave_the_gap_and_lone_ones_keep_their_width():
    crowded = SPOKES.updated({"founders.count": 40, "founders.radius": 10, "stroke_width": 2.5, "body.gap": 0.4})
    colony = brwfit.simulate(crowded.updated({"body.yielding": 1}))
    spacing = 2 * np.abs(points(colony)) * np.tan(np.pi / 40)
    np.testing.assert_allclose(2 * body_of(colony).half_widths, np.minimum(spacing - 1, 2.5), atol=0.01)
    assert cKDTree(colony.xy).query(body_of(colony).middles.view(float).reshape(-1, 2))[0].max() < 0.01
