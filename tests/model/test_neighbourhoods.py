import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.spatial import cKDTree

import brwfit
from brwfit.model.walk.directions import from_turns
from brwfit.model.walk.spatial.clusters import cluster_labels
from brwfit.model.walk.spatial.neighbours import count_within, offsets_within
from plain_walk import cloud_pieces
from tip_statistics import components, sample, z_scores

clouds = st.builds(
    lambda seed, count, spread, apart: (
        (rng := np.random.default_rng(seed)).normal(0, spread, (count, 2)) + apart * rng.integers(3, size=(count, 2))
    ),
    st.integers(0, 10**6),
    st.sampled_from([1, 2, 40, 300, 3000]),
    st.sampled_from([1e-3, 0.5, 3, 40]),
    st.sampled_from([0, 2, 1e7]),
)


@given(clouds)
def test_counts_are_exact(xy):
    expected = cKDTree(xy).query_ball_point(xy, 1, return_length=True)
    np.testing.assert_array_equal(count_within(xy @ [1, 1j], 1.0), expected)


def test_counts_are_exact_when_dense_and_on_the_lattice():
    rng = np.random.default_rng(0)
    for xy in (rng.normal(0, 0.8, (30_000, 2)), rng.integers(-9, 9, (5000, 2)) + rng.normal(0, 1e-15, (5000, 2))):
        expected = cKDTree(xy).query_ball_point(xy[:2000], 1 + 1e-10, return_length=True)
        np.testing.assert_array_equal(count_within(xy @ [1, 1j], 1.0)[:2000], expected)


@given(clouds, st.floats(0.1, 4))
def test_offsets_are_exact(xy, radius):
    points = xy @ [1, 1j]
    offsets = points - points[:50, None]
    expected = (offsets * (np.abs(offsets) <= radius)).sum(axis=1)
    np.testing.assert_allclose(offsets_within(points, radius)[:50], expected, atol=1e-9 + 1e-10 * np.abs(xy).max())


@given(clouds, st.sampled_from([1e-9, 0.02, 0.2, 1.5]))
def test_clusters_are_exact(xy, radius):
    xy = xy[:1000]
    labels, (count, expected) = cluster_labels(xy @ [1, 1j], radius), components(xy, radius)
    assert labels.max() + 1 == count == len(set(zip(labels, expected, strict=True)))


def test_directions_match_the_exponential():
    turns = np.random.default_rng(0).uniform(-3, 3, 10_000)
    np.testing.assert_allclose(from_turns(turns), np.exp(2j * np.pi * turns), atol=1e-13)


def cloud_draws(params, seeds, every):
    """For sampled parents, where the angle taken falls in its exact distribution, and its k above the least."""
    ranks, excess = [], []
    for seed in seeds:
        colony = brwfit.simulate(params, seed)
        z, tips, t = colony.xy @ [1, 1j], colony.tips, params.generations - 1
        for tip in tips[len(tips) // 2 :: every]:
            origin = z[colony.parent[tip]]
            near = list(tips[: tip - tips[0]][np.abs(z[tips[0] : tip] - origin) < 2])
            degrees = [
                t + 1 - colony.generation[colony.common_ancestor(tip, other)] if params.cloud_radius.uses_kinship else 1
                for other in near
            ]
            placed = [(z[other], params.cloud_radius.at(t, s)) for other, s in zip(near, degrees, strict=True)]
            start, end, k = np.array(cloud_pieces(origin, placed)).T
            angle, density = np.angle(z[tip] - origin) % (2 * np.pi), 0.1 ** (k - k.min())
            ranks.append((np.clip(angle, start, end) - start) @ density / ((end - start) @ density))
            excess.append(k[np.searchsorted(end, angle)] - k.min())
    return ranks, np.mean(excess)


@pytest.mark.parametrize("radius", [0.1, 0.5, "cousin_linear", "cousin_tanh"])
def test_the_exact_cloud_draws_from_the_stated_law(radius):
    params = brwfit.preset("cloud").updated(
        {"cloud_exact": True, "cloud_radius": radius, "sibling_variance": 0, "generations": 8}
    )
    ranks, excess = cloud_draws(params, range(8), 4)
    assert stats.kstest(ranks, "uniform").pvalue > 0.001
    assert excess < 0.25


@pytest.mark.parametrize("name", ["cloud", "equal"])
def test_the_raster_agrees_with_the_exact_cloud_at_high_density(name):
    params = brwfit.preset(name).updated({"generations": 12})
    z = z_scores(
        sample(brwfit.simulate, params, 30), sample(brwfit.simulate, params.updated({"cloud_exact": True}), 30)
    )
    assert np.abs(list(z.values())).max() < 4.5, z
