import numpy as np
import pytest
from scipy import optimize, special

import brwfit

FREE = brwfit.preset("off_lattice")


def close_to(values, expected):
    values = np.asarray(values, float)
    return abs(values.mean() - expected) < 4 * values.std(ddof=1) / np.sqrt(len(values))


def runs(params, count):
    return [brwfit.simulate(params, seed) for seed in range(count)]


@pytest.mark.parametrize(
    ("changes", "mean"),
    [
        ({"offspring.law": "poisson"}, 2**6),
        ({"offspring.law": "table", "offspring.table": [1, 1, 0, 2]}, 1.75**6),
        ({"culling.share": 0.3}, 1.4**6),
        ({"children": 1, "branching.chance": 0.5, "branching.stop_chance": 0.2}, 1.2**6),
        ({"children": 1, "offspring.burst": 3, "offspring.burst_time": 1}, np.prod(1 + 3 * np.exp(-np.arange(6)))),
        ({"children": 1, "branching.side_chance": 0.5, "branching.side_delay": 3}, 1 + 3 * 0.5),
    ],
)
def test_mean_population(changes, mean):
    assert close_to([len(colony.tips) for colony in runs(FREE.updated({"generations": 6, **changes}), 400)], mean)


@pytest.mark.parametrize("name", ["off_lattice", "branching_lattice", "simple_lattice"])
def test_mean_squared_radius_is_the_generation(name):
    colonies = runs(brwfit.preset(name).updated({"generations": 9}), 300)
    assert close_to([(colony.xy[colony.tips] ** 2).sum(axis=1).mean() for colony in colonies], 9)


def test_front_speed_of_the_free_walk():
    def slope(theta):
        return special.i1(theta) / special.i0(theta)

    theta = optimize.brentq(lambda theta: theta * slope(theta) - np.log(special.i0(theta)) - np.log(2), 0.1, 20)
    colony = brwfit.simulate(FREE.updated({"generations": 300, "culling.max_tips": 5000, "culling.keep": "leaders"}))
    front = [np.hypot(*colony.xy[colony.generation == t].T).max() for t in (100, 300)]
    assert slope(theta) == pytest.approx(0.7534, abs=1e-4)
    # Keeping N leaders slows the front by a term in 1/ln²N (Brunet and Derrida).
    assert slope(theta) - 0.03 < (front[1] - front[0]) / 200 < slope(theta)


@pytest.mark.parametrize("rule", ["random", "density", "cluster", "cloud", "lean", "kin", "outward", "avoid"])
def test_no_drift_under_an_isotropic_rule(rule):
    colonies = runs(brwfit.preset("random").updated({"weights.random": 0, f"weights.{rule}": 1, "generations": 9}), 150)
    steps = np.array([(c.xy[c.tips] - c.xy[c.parent[c.tips]]).mean(axis=0) for c in colonies])
    assert close_to(steps[:, 0], 0)
    assert close_to(steps[:, 1], 0)


def test_extinction_is_as_likely_as_the_generating_function_says():
    params, chance = FREE.updated({"offspring.law": "table", "offspring.table": [0.4, 0, 0.6], "generations": 8}), 0
    for _ in range(8):
        chance = 0.4 + 0.6 * chance**2
    assert close_to([colony.extinct for colony in runs(params, 600)], chance)
