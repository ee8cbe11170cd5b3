import re

import numpy as np
import pytest

import brwfit
from brwfit.model.params import Weights
from brwfit.model.presets import params_text, preset_names, read_params
from brwfit.model.walk.rules import RULES


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"generatons": 3}, "did you mean 'generations'"),
        ({"weights": {"clod": 1}}, "did you mean 'weights.cloud'"),
        ({"weights": {"cloud": -1}}, "greater than or equal to 0"),
        ({"weights": {"cloud": float("nan")}}, "weights.cloud"),
        ({"weights": 3}, "table"),
        ({"children": True}, "number"),
        ({"cloud_radius": "__import__('os')"}, "no such radius function"),
        ({"cluster_radius": "cousin_linear"}, "t alone"),
        ({"offspring": {"law": "table"}}, "give a table"),
        ({"keep": "living", "weights": {"avoid": 1}}, "keep = 'all'"),
    ],
)
def test_bad_parameters_get_one_line(values, message):
    with pytest.raises(brwfit.InputError, match=message) as refusal:
        brwfit.Params.from_dict(values)
    assert "\n" not in str(refusal.value)


def test_every_weight_has_a_rule_and_only_ratios_matter():
    assert set(RULES) == set(Weights.model_fields)
    scaled = brwfit.Params.from_dict({"weights": {name: 4 * weight for name, weight in Weights()}})
    np.testing.assert_array_equal(brwfit.simulate(scaled, 5).xy, brwfit.simulate(brwfit.Params(), 5).xy)


def test_a_newly_named_radius_function_is_not_scaled_by_the_default():
    assert brwfit.Params().cluster_radius.at(3) == pytest.approx(0.012 * 7 / 4)
    assert brwfit.Params().updated({"cloud_radius.function": "geometric"}).cloud_radius.at(2) == pytest.approx(0.81)
    assert brwfit.Params.from_dict({"cluster_radius": "log_falling"}).cluster_radius.at(40) == 0


@pytest.mark.parametrize("name", preset_names())
def test_presets_grow_and_survive_a_file(name, tmp_path):
    for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be"):
        (tmp_path / "p.toml").write_bytes(params_text(brwfit.preset(name)).replace("\n", "\r\n").encode(encoding))
        assert read_params(tmp_path / "p.toml") == brwfit.preset(name)
    assert len(brwfit.simulate(brwfit.preset(name))) > 100


@pytest.mark.parametrize(("generations", "size"), [(30, "2,147,483,647"), (5000, "2.8e1505")])
def test_a_run_past_the_node_limit_is_refused_with_its_size(generations, size):
    with pytest.raises(brwfit.InputError, match=f"{size} nodes.*culling"):
        brwfit.simulate({"generations": generations})


@pytest.mark.parametrize("values", [{"children": 0}, {"culling": {"share": 1}}, {"branching": {"stop_chance": 1}}])
def test_extinction_is_a_result(values):
    colony = brwfit.simulate(values)
    assert (colony.extinct, len(colony), len(colony.tips)) == (True, 1, 0)
    assert colony._repr_png_().startswith(b"\x89PNG")


def test_genealogy_of_a_binary_tree():
    colony = brwfit.simulate({"generations": 3})
    assert colony.ancestors(12).tolist() == [5, 2, 0]
    assert [colony.common_ancestor(7, other) for other in (7, 8, 9, 11, 1)] == [7, 3, 1, 0, 1]
    assert colony.hue[colony.tips].tolist() == [i / 8 for i in range(8)]
    assert colony.to_dataframe().loc[12, ["parent", "generation"]].tolist() == [5, 3]
    assert brwfit.simulate({"generations": 2}).to_newick() == "((n3:1,n4:1)n1:1,(n5:1,n6:1)n2:1)n0:0;\n"


def test_newick_of_several_founders_and_of_a_deep_line():
    colony = brwfit.simulate({"generations": 1, "founders": {"count": 2}})
    assert colony.to_newick() == "((n2:1,n3:1)n0:0,(n4:1,n5:1)n1:0);\n"
    assert colony.common_ancestor(2, 5) == -1
    deep = brwfit.simulate(brwfit.preset("simple_lattice").updated({"generations": 3000}))
    assert len(re.findall(r"n\d+", deep.to_newick())) == 3001
