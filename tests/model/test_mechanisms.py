import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy.spatial import cKDTree
from scipy.stats import kstest

import brwfit
from brwfit.assays.shape.observer import FrameObserver
from brwfit.imaging.drawing import MARGIN, render
from brwfit.model.body import stroke_widths
from brwfit.model.built_in import built_in
from brwfit.model.params import FAMILIES
from brwfit.model.walk.fields.trails import TrailMap, sibling_grace
from brwfit.model.walk.tree import Tips, Tree
from brwfit.search.evaluate import Simulator
from brwfit.search.space import Space

SPOKES = brwfit.preset("parent").updated(
    {"children": 1, "random_generations": 0, "parent_variance": 0, "sibling_variance": 0, "lapse_chance": 0}
    | {"founders.count": 8, "founders.radius": 5, "generations": 20}
)


def steps(colony):
    z = colony.xy @ [1, 1j]
    return np.where(colony.parent >= 0, z - z[colony.parent], z / np.maximum(np.abs(z), 1e-9))


def turns(colony):
    return np.angle(steps(colony) / steps(colony)[colony.parent], deg=True)[colony.parent >= 0]


def broods(colony):
    return np.bincount(colony.parent[colony.parent >= 0], minlength=len(colony))


@given(st.sampled_from(FAMILIES), st.integers(0, 10**6))
def test_any_searchable_colony_is_a_repeatable_tree(family, seed):
    model = built_in(family).within(25_000)
    space = Space.of(model.ranges, model.parameters)
    values = space.complete(space.values(np.random.default_rng(seed).random(len(space.names))))
    colony = model.run(values, seed)
    assume(colony is not None)
    np.testing.assert_array_equal(colony.xy, model.run(values, seed).xy)
    born = colony.parent >= 0
    assert (colony.parent < np.arange(len(colony))).all()
    assert (colony.generation[born] > colony.generation[colony.parent[born]]).all()
    assert (np.diff(colony.generation) >= 0).all()
    assert np.isfinite(Simulator(model, FrameObserver(128)).observe(values, seed)).all()


def test_founders_walk_straight_out_from_the_rim():
    colony = brwfit.simulate(SPOKES)
    np.testing.assert_allclose(np.hypot(*colony.xy.T), 5 + colony.generation)
    np.testing.assert_allclose(np.diff(np.sort(np.angle(colony.xy[:8] @ [1, 1j]))), np.pi / 4)


def test_founders_that_wait_start_at_exponential_times_and_then_walk_as_usual():
    count, mean_wait = 3000, 8
    colony = brwfit.simulate(SPOKES.updated({"founders.count": count, "founders.wait": mean_wait}))
    waits = colony.generation[np.isin(colony.parent, np.arange(count))] - 1
    for t in (2, 8, 16):
        assert np.sum(waits <= t) / count == pytest.approx(1 - np.exp(-(t + 0.5) / mean_wait), abs=0.03)
    lengths = np.hypot(*colony.xy[colony.tips].T) - 5
    np.testing.assert_allclose(np.sort(lengths), np.sort(20 - waits))


def test_a_colony_outlives_its_founders_wait_and_does_not_sprout_in_it():
    waiting = {
        "founders.count": 1,
        "founders.wait": 5,
        "generations": 40,
        "trails.slowdown": 0.1,
        "nutrient.demand": 0.1,
    }
    sprouting = {"branching.side_chance": 1, "branching.side_delay": 1, "culling.max_tips": 4}
    colonies = [brwfit.simulate(SPOKES.updated(waiting | sprouting), seed) for seed in range(8)]
    late = [colony for colony in colonies if colony.generation[1] > 1]
    assert late
    for colony in late:
        assert np.hypot(*colony.xy[1]) == pytest.approx(6, abs=0.1)
        assert broods(colony)[0] == 1


def test_founders_with_a_speed_spread_of_one_grow_fingers_of_evenly_spread_lengths():
    colony = brwfit.simulate(SPOKES.updated({"founders.count": 2000, "founders.speed_spread": 1}))
    lengths = np.hypot(*colony.xy[colony.generation == 20].T) - 5
    assert kstest(lengths, "uniform", (0, 40)).pvalue > 0.01
    assert np.log(lengths).std() == pytest.approx(1, abs=0.1)


def test_chirality_split_angles_and_side_branches_turn_as_stated():
    np.testing.assert_allclose(turns(brwfit.simulate(SPOKES.updated({"chirality": 4}))), 4)
    forked = brwfit.simulate(SPOKES.updated({"branching.chance": 0.1, "branching.angle": 50}))
    assert set(turns(forked).round(6)) == {-25, 0, 25}
    sided = brwfit.simulate(
        SPOKES.updated({"branching.side_chance": 0.2, "branching.side_delay": 12, "branching.side_speed": 0.5})
    )
    late = (sided.generation - sided.generation[sided.parent] > 1) & (sided.parent >= 0)
    assert set(turns(sided)[late[8:]].round(6)) == {-60, 60}
    assert set(sided.generation[late] - sided.generation[sided.parent[late]]) == {13}
    np.testing.assert_allclose(np.abs(steps(sided)[late]), 0.5)


def test_speed_is_handed_down_and_changes_only_at_forks():
    colony = brwfit.simulate(SPOKES.updated({"speed_variance": 0.3, "branching.chance": 0.1}))
    later = colony.generation > 1
    change = np.abs(np.log(np.abs(steps(colony) / steps(colony)[colony.parent])))[later]
    np.testing.assert_array_equal(change > 1e-9, broods(colony)[colony.parent[later]] == 2)
    assert 0.2 < change.max() <= 0.3


def test_sensing_trails_matches_all_pairs():
    params = SPOKES.updated({"branching.chance": 0.15, "branching.angle": 70, "sibling_variance": 30})
    trails = params.updated({"trails": {"reach": 3, "contact": 0.5, "slowdown": 0.7, "kin_tolerance": 0.4}}).trails
    colony = brwfit.simulate(params, 1)
    z, heading, sensor, tree = colony.xy @ [1, 1j], steps(colony), TrailMap(trails), Tree(10)
    founder = np.array([[node, *colony.ancestors(node)][-1] for node in range(len(colony))], np.int32)
    stopped = 0
    for t in range(21):
        rows = np.flatnonzero(colony.generation == t)
        tips = Tips(colony.parent[rows], z[rows], heading[rows], np.ones(len(rows)), founder[rows])
        tree.add(tips, t)
        sensed = sensor.sense(tips, tree)
        for i, tip in enumerate(rows):
            seen = (z[: rows[-1] + 1] - z[tip]) / heading[tip]
            distance, angle = np.abs(seen), np.angle(seen)
            weight = (distance > 0) * np.maximum(1 - distance / 3, 0) * (1 + np.cos(angle)) / 3
            weight *= np.where(founder[: len(seen)] == founder[tip], 0.6, 1)
            assert (sensed.crowding[i], sensed.left[i]) == pytest.approx(
                (weight.sum(), weight @ np.sin(angle)), abs=1e-9
            )
            forks = [
                colony.common_ancestor(tip, other)
                for other in np.flatnonzero((distance > 0) & (distance < 1.5) & (np.cos(angle) > 0.5))
            ]
            blocked = any(fork < 0 or t - colony.generation[fork] > sibling_grace(3) for fork in forks)
            assert sensed.pace[i] == pytest.approx(0 if blocked else np.exp(-0.7 * weight.sum()))
            stopped += blocked
    assert stopped > 10


def test_avoidance_keeps_trails_apart():
    def encounters(params):
        colonies = [brwfit.simulate(params, seed) for seed in range(10)]
        return sum(len(cKDTree(colony.xy).query_pairs(0.6)) for colony in colonies)

    wandering = SPOKES.updated({"founders.count": 20, "sibling_variance": 20})
    assert encounters(wandering.updated({"weights.avoid": 1})) < 0.2 * encounters(wandering)


def test_crowding_curbs_branching():
    crowded = SPOKES.updated({"founders.count": 60, "branching.chance": 0.1, "branching.angle": 40})
    assert len(brwfit.simulate(crowded.updated({"branching.crowding": 20})).tips) < 0.5 * len(
        brwfit.simulate(crowded).tips
    )


@pytest.mark.parametrize("exponent", [-0.3, 0.3])
def test_offspring_follow_density_of_either_sign(exponent):
    colony = brwfit.simulate(
        brwfit.preset("random").updated(
            {"generations": 5, "founders.count": 40, "founders.radius": 9, "offspring.density_exponent": exponent}
        )
    )
    parents = colony.generation == 4
    near = cKDTree(colony.xy[parents]).query_ball_point(colony.xy[parents], 1, return_length=True)
    assert np.abs(broods(colony)[parents] - np.minimum(2 * near**exponent, 10)).max() < 1


def test_offspring_follow_the_last_five_ancestors():
    changes = {
        "generations": 8,
        "children": 1,
        "offspring.burst": 2,
        "offspring.burst_time": 1,
        "offspring.ancestors": 0.7,
    }
    colony = brwfit.simulate(brwfit.preset("random").updated(changes | {"founders.count": 5}))
    counts, parents = broods(colony), np.flatnonzero(colony.generation == 7)
    means = np.array([0.3 * (1 + 2 * np.exp(-7)) + 0.7 * counts[colony.ancestors(node)[:5]].mean() for node in parents])
    assert np.abs(counts[parents] - means).max() < 1
    assert counts[parents].mean() == pytest.approx(means.mean(), abs=0.05)


def test_culling_keeps_the_leaders_and_the_living_ancestry_is_whole():
    whole = brwfit.simulate(brwfit.Params(generations=7))
    leaders = brwfit.simulate(
        brwfit.Params.from_dict({"generations": 7, "culling": {"max_tips": 64, "keep": "leaders"}})
    )
    np.testing.assert_array_equal(
        np.sort(np.hypot(*leaders.xy[leaders.tips].T)), np.sort(np.hypot(*whole.xy[whole.tips].T))[64:]
    )
    params = brwfit.Params.from_dict({"generations": 200, "culling": {"max_tips": 500}})
    every, living = brwfit.simulate(params), brwfit.simulate(params.updated({"keep": "living"}))
    needed = np.unique(np.concatenate([every.tips, *map(every.ancestors, every.tips)]))
    np.testing.assert_array_equal(living.xy, every.xy[needed])
    np.testing.assert_array_equal(needed[living.parent[1:]], every.parent[needed[1:]])
    assert len(living) < len(every) / 10


def test_variability_changes_runs_by_the_stated_spread():
    widths = [
        brwfit.simulate(SPOKES.updated({"variability": 0.3, "generations": 1}), seed).params.stroke_width
        for seed in range(300)
    ]
    assert np.log(widths).std() == pytest.approx(0.3, rel=0.15)


def test_strokes_thicken_and_taper_and_the_mask_has_their_area():
    shaped = brwfit.simulate(
        SPOKES.updated({"stroke_width": 2, "body": {"thickening": 1, "taper": 0.5, "taper_time": 1}})
    )
    assert stroke_widths(shaped)[[0, -1]] == pytest.approx([2 * np.e, 1])
    colony = brwfit.simulate(SPOKES.updated({"stroke_width": 1, "body.core_growth": 0.25}))
    mask = render(colony, 1000)
    scale = 1000 * (1 - 2 * MARGIN) / (2 * np.abs(colony.xy).max() + 1)
    assert mask.sum() / scale**2 == pytest.approx(np.pi * 10**2 + 8 * (15 + np.pi / 8), rel=0.005)
    assert not mask[:30].any()


def test_rounding_is_close_to_a_gaussian_blur():
    from scipy.ndimage import gaussian_filter

    sharp = SPOKES.updated({"stroke_width": 3})
    colony = brwfit.simulate(sharp.updated({"body.rounding": 0.5}))
    plain, sigma = render(brwfit.simulate(sharp), 400), 1.5 * 400 * (1 - 2 * MARGIN) / (2 * np.abs(colony.xy).max() + 3)
    blurred = gaussian_filter(plain.astype(float), sigma) > 0.5
    assert (render(colony, 400) != blurred).sum() < 0.3 * (plain != blurred).sum()
