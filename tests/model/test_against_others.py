"""The simulator against the authors' program, and against the plain simulator."""

import json
from pathlib import Path

import numpy as np
import pytest

import brwfit
from brwfit.model.radius import RADIUS_FUNCTIONS
from plain_walk import grow_plainly
from tip_statistics import sample, z_scores

REFERENCE = json.loads((Path(__file__).parents[1] / "data" / "reference.json").read_text())["cases"]
LIMIT = 4.5


def only(rule, **changes):
    return brwfit.preset("random").updated(
        {"weights.random": 0, f"weights.{rule}": 1, "generations": 6, "random_generations": 1, **changes}
    )


CASES = {
    **{rule: only(rule) for rule in ("random", "lattice", "bias", "parent", "density", "cluster", "lean", "kin")},
    "parent from the start": only("parent", random_generations=0, bias_angles=[40]),
    "fixed direction": only("parent", **{"weights.fixed_direction": 0.4, "fixed_direction": 110, "chirality": 12}),
    "kin, weak adhesion": only("kin", **{"kin.adhesion": 0.3, "kin.degree": 2, "kin.radius": 2}),
    "average step": brwfit.Params(generations=6, step="average", random_generations=1),
    "independent siblings": brwfit.Params(generations=6, siblings="independent", random_generations=1),
    "cloud, independent": only("cloud", siblings="independent", cloud_radius=0.7, sibling_variance=0, generations=5),
    "zero sums": only("lattice", **{"weights.bias": 1, "bias_angles": [0], "bias_variance": 0, "lapse_chance": 0}),
}
for name, function in RADIUS_FUNCTIONS.items():
    CASES[f"cloud, {name}"] = only("cloud", **{"cloud_radius.function": name, "generations": 5})
    if not function.uses_kinship:
        CASES[f"cluster, {name}"] = only("cluster", **{"cluster_radius.function": name, "generations": 5})


@pytest.mark.parametrize("name", REFERENCE)
def test_the_authors_program(name):
    case = REFERENCE[name]
    theirs = {column: (*values, case["runs"]) for column, values in case["mean_and_sd"].items()}
    z = z_scores(sample(brwfit.simulate, brwfit.Params.from_dict(case["params"]), 200), theirs)
    assert np.abs(list(z.values())).max() < LIMIT, z


@pytest.mark.parametrize("name", CASES)
def test_the_plain_simulator(name):
    z = z_scores(sample(brwfit.simulate, CASES[name], 120), sample(grow_plainly, CASES[name], 120))
    assert np.abs(list(z.values())).max() < LIMIT, z


def test_the_comparison_notices_a_wrong_radius():
    wrong = z_scores(
        sample(brwfit.simulate, only("cloud", cloud_radius=0.3), 120),
        sample(grow_plainly, only("cloud", cloud_radius=0.6), 120),
    )
    assert np.abs(list(wrong.values())).max() > LIMIT


@pytest.mark.parametrize("rule", ["lean", "kin"])
def test_kin_rules_give_the_plain_headings_exactly(rule):
    from plain_walk import Node, _Walk

    params = only(rule, generations=8, random_generations=7, sibling_variance=0, siblings="independent")
    colony = brwfit.simulate(params, 3)
    z, nodes = colony.xy @ [1, 1j], []
    for row, parent in enumerate(colony.parent):
        nodes.append(Node(z[row], np.angle(z[row] - z[parent]), nodes[parent] if parent >= 0 else None))
    walk = _Walk(params, 0)
    walk.nodes = [nodes[row] for row in np.flatnonzero(colony.generation == 7)]
    expected = [(getattr(walk, rule)(nodes[tip].parent), nodes[tip].heading) for tip in colony.tips]
    errors = [abs(np.exp(1j * plain) - np.exp(1j * fast)) for plain, fast in expected if plain is not None]
    assert len(errors) > 200
    assert max(errors) < 1e-6
