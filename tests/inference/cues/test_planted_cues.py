"""Cues that an independent generator planted are found, from its lineages and from pictures of them."""

import json
import math
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import brwfit
from brwfit.inference.cues.comparison import compare_cues
from brwfit.inference.cues.tracks import TimedTree
from brwfit.io.trees.lineages import write_lineage
from brwfit.model.lineage import Lineage
from brwfit.observables.tree.settings import GrowthSettings
from scripts.verification.cues import judged, steering_in
from scripts.verification.independent_colonies import draw
from scripts.verification.steered_colonies import ORGANISMS, Planted, calibration, grow

RULES = replace(ORGANISMS["creeping"], duration=62)
EXAMPLE = Path(__file__).parents[3] / "examples" / "own_cue.py"
AVOIDS = Planted("turn", "trail", -0.6, kernel="gaussian", reach=10, saturates=True)
CURLS, LEANS = Planted("turn", "chirality", 0.4), Planted("turn", "direction", 0.6, angle=120)


@cache
def tree_of(planted, seed=0):
    parent, x, y, time = np.transpose(grow(RULES, planted, seed))
    return Lineage(np.column_stack([x, y]), parent.astype(int), time)


def summary_in(folder):
    return json.loads(Path(folder, "summary.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize(
    "planted",
    [AVOIDS, Planted("turn", "outward", 0.5), Planted("speed", "trail", -0.2), Planted("speed", "mother", 0.9)],
    ids=lambda planted: f"{planted.behaviour}-{planted.cue}",
)
def test_a_planted_cue_is_found_and_no_other(planted):
    assert judged(steering_in([TimedTree(tree_of(planted, seed)) for seed in (0, 1)]), planted) == (True, [])


def test_a_steady_turn_has_its_size_and_a_mirror_reverses_it():
    tree = tree_of(CURLS)
    curvature = math.degrees(calibration(RULES, CURLS)[0]) / RULES.node_spacing
    for sign in (1, -1):
        effect = steering_in([TimedTree(replace(tree, xy=tree.xy * (1, sign)))]).cues["turn"]["chirality"]
        assert effect.found
        assert effect.low < sign * curvature < effect.high


@pytest.mark.parametrize(("matrix", "angle"), [([[1, 0], [0, -1]], 240), ([[0, 1], [-1, 0]], 210)])
def test_a_direction_turns_with_the_lineage(matrix, angle):
    tree = tree_of(LEANS)
    effect = steering_in([TimedTree(replace(tree, xy=tree.xy @ np.array(matrix)))]).cues["turn"]["direction"]
    assert effect.found
    assert abs(effect.angle - angle) <= 15


@pytest.mark.slow
@pytest.mark.parametrize(
    ("change", "angle", "sign"),
    [(Image.Transpose.FLIP_TOP_BOTTOM, 240, -1), (Image.Transpose.ROTATE_90, 210, 1)],
)
def test_angles_and_handedness_are_those_of_the_pictures(tmp_path, change, angle, sign):
    found = {}
    for planted in (LEANS, CURLS):
        nodes, folder = grow(RULES, planted, 0), tmp_path / planted.cue
        folder.mkdir()
        for time in range(22, 63, 8):
            picture = draw(nodes, RULES, time)  # It is drawn with y up.
            picture.transpose(change).save(folder / f"frame{time}.png")
        found[planted] = brwfit.cues(folder, interval=8, out=tmp_path / f"{planted.cue}-out").cues["turn"][planted.cue]
    assert found[LEANS].low > 0
    assert abs(found[LEANS].angle - angle) <= 20
    assert min(found[CURLS].low * sign, found[CURLS].high * sign) > 0
    assert found[CURLS].unit == "°/px"


@pytest.mark.slow
def test_conditions_differ_only_where_their_cues_do():
    chosen = {"reference": CURLS, "same": CURLS, "mutant": Planted()}
    conditions = {
        name: [TimedTree(tree_of(planted, 10 * number + seed)) for seed in range(3)]
        for number, (name, planted) in enumerate(chosen.items())
    }
    conditions["alone"] = conditions["mutant"][:1]
    changes = compare_cues(conditions, GrowthSettings().suited_to(tree_of(CURLS)))
    assert {name: [(each.cue, each.differs) for each in found] for name, found in changes.items()} == {
        "same": [("chirality", False)],
        "mutant": [("chirality", True)],
        "alone": [("chirality", False)],
    }
    assert changes["alone"][0].p_value is None


def test_the_command_says_what_it_found_and_writes_the_fixed_names(cli):
    write_lineage(Path("=<b>one.csv"), tree_of(AVOIDS))
    ran = cli("cues", "=<b>one.csv", "--out", "found")
    assert "Tips turn away from older trail, mostly within about" in ran.out
    cues = summary_in("found")["cues"]
    assert list(cues) == ["turn", "speed", "branch", "stop"]
    assert list(cues["turn"]) == ["trail", "kin", "outward", "direction", "chirality"]
    assert all({"value", "low", "high", "unit", "found"} <= set(one) for each in cues.values() for one in each.values())
    assert 0.5 < cues["turn"]["trail"]["reach"] / (AVOIDS.reach * RULES.node_spacing) < 2
    never_stops = cues["stop"]["direction"]
    assert (never_stops["value"], never_stops["angle"], never_stops["found"]) == (None, None, False)
    assert "seen 0 times" in never_stops["reason"]
    page = Path("found/report.html").read_text(encoding="utf-8")
    assert page.count("data:image/svg") == 2
    assert "<b>one" not in page
    assert "\n=" not in Path("found/cues.csv").read_text(encoding="utf-8")


@pytest.mark.slow
def test_a_cue_of_ones_own_is_asked_like_the_others(cli):
    tree = tree_of(Planted())
    time, waits = tree.time.copy(), tree.time - tree.time[tree.parent]
    for node in np.flatnonzero(tree.parent >= 0):  # Tips are slower in every other stripe.
        time[node] = time[tree.parent[node]] + waits[node] * (1.5 if tree.xy[node, 0] % 60 < 30 else 1)
    write_lineage(Path("tree.csv"), replace(tree, time=time))
    stripes = {"stripe": lambda steps: steps.path.mean(axis=1).real % 60 < 30}
    found = brwfit.cues("tree.csv", out="found", extra_cues=stripes)
    assert found.cues["speed"]["stripe"].found
    assert found.cues["speed"]["stripe"].value == pytest.approx(-math.log(1.5), rel=0.2)
    assert not found.cues["turn"]["stripe"].found
    cli("cues", "tree.csv", "--out", "found", "--cue", f"{EXAMPLE}:food")
    assert list(summary_in("found")["cues"]["turn"])[5:] == ["food"]


@pytest.mark.parametrize(
    ("cue", "message"),
    [
        ({"kin": len}, "already a cue"),
        ({"mine": lambda steps: 1.0}, "for each of the"),
        ({"mine": lambda steps: steps.nothing}, "raised AttributeError"),
        ({"mine": lambda steps: steps.time * np.inf}, "return NaN"),
        (lambda steps: steps.time, "a lambda has no name"),
    ],
)
def test_a_faulty_cue_is_refused_before_anything_is_written(tmp_path, cue, message):
    write_lineage(tmp_path / "tree.csv", tree_of(AVOIDS))
    with pytest.raises(brwfit.InputError, match=message):
        brwfit.cues(tmp_path / "tree.csv", out=tmp_path / "found", extra_cues=cue)
    assert not (tmp_path / "found").exists()


def test_a_tiny_tree_has_no_estimates_and_bad_input_is_refused(cli):
    tiny = Lineage(np.array([[0.0, 0], [5, 0], [9, 1], [5, 4]]), np.array([-1, 0, 1, 1]), np.array([0.0, 1, 2, 2]))
    write_lineage(Path("tiny.csv"), tiny)
    write_lineage(Path("untimed.csv"), replace(tiny, time=None))
    assert "No cue can be estimated" in cli("cues", "tiny.csv", "--out", "found").out
    assert cli("cues", "untimed.csv").refused("has no times")
    assert cli("cues", "tiny.csv", "--out", ".").refused("holds other files")


@pytest.mark.slow
def test_a_search_shows_the_cues_of_its_targets(cli):
    write_lineage(Path("tree.csv"), tree_of(AVOIDS).until(56))
    Path("quick.toml").write_text("fresh_runs = 20\ntrials = 8\n", encoding="utf-8")
    ran = cli("search", "--target", "tree.csv", "--out", "study", "--config", "quick.toml", "--jobs", 1)
    assert ran.status == 0, ran.err
    cli("cues", "tree.csv", "--out", "found")
    assert summary_in("study")["cues"] == summary_in("found")["cues"]
    assert "Tips turn away from older trail" in ran.out
    page = brwfit.Fit("study").write_report().read_text(encoding="utf-8")
    assert page.index("Tips turn away from older trail") < page.index("<h2>")


@pytest.mark.slow
def test_a_contrast_says_which_cue_changed(cli):
    for number, (name, planted) in enumerate({"curled": CURLS, "straight": Planted()}.items()):
        for seed in range(3):
            write_lineage(Path(name, f"{seed}.csv"), tree_of(planted, 20 * number + seed))
    found = brwfit.contrast({name: sorted(Path(name).iterdir()) for name in ("curled", "straight")}, shape_only=True)
    (change,) = found.results["straight"].cues
    assert (change.cue, change.differs) == ("chirality", True)
    assert "turning by a steady turn, from" in found.report.read_text(encoding="utf-8")
    assert found.reproduce(jobs=1).identical
