"""Growth rules depend on the colony alone: not on the clock's zero, the image's orientation or the nodes' spacing."""

import json
import math
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from PIL import Image, ImageDraw

import brwfit
from brwfit.assays.growth.preparation import GrowthPreparation
from brwfit.common.progress import Progress
from brwfit.data.experiment import read_experiment
from brwfit.data.specimen import Specimen
from brwfit.imaging.film.series import Series
from brwfit.io.trees.lineages import write_lineage
from brwfit.model.lineage import Lineage
from brwfit.observables.tree.events import EVENT_LABELS
from brwfit.observables.tree.reader import EventReader
from brwfit.observables.tree.rules import growth_rules
from brwfit.observables.tree.settings import GrowthSettings
from brwfit.study.settings import StudySettings
from scripts.verification import independent_colonies as independent

FEATHERY = replace(independent.RULE_SETS["feathery"], duration=20, pixel_size=5, line_width=2)
TIMES = np.array([8.0, 11, 14, 17, 20])
SHIFTS = [-8, 0.1, 48, 1234.567]


@cache
def grown():
    """A synthetic colony with both kinds of branch: its masks and its lineage."""
    nodes = independent.grow(FEATHERY, seed=1)
    parent, x, y, time = np.array(nodes).T
    masks = [np.array(independent.draw(nodes, FEATHERY, hour)) > 0 for hour in TIMES]
    return masks, Lineage(np.column_stack([x, y]), parent.astype(int), time)


def colony_of(kind, shift):
    masks, tree = grown()
    return Series.from_masks(masks, TIMES + shift, 5) if kind == "series" else replace(tree, time=tree.time + shift)


def measured(colony):
    (found,) = brwfit.measure_series(colony)
    return found


def write_table(masks, times, name="a", pixel_sizes=None):
    for number, mask in enumerate(masks):
        Image.fromarray(mask).save(f"f{number}.png")
    rows = {"image": [f"f{number}.png" for number in range(len(masks))], "colony": name, "time_h": times}
    pd.DataFrame(rows | {"pixel_size": pixel_sizes or 5}).to_csv("series.csv", index=False)
    return "series.csv"


@pytest.mark.parametrize("kind", ["series", "lineage"])
@pytest.mark.parametrize("shift", SHIFTS)
def test_the_clocks_zero_moves_no_rule(kind, shift):
    before, after = measured(colony_of(kind, 0)), measured(colony_of(kind, shift))
    assert np.isfinite(list(before.growth.values())).all()
    assert after.growth == pytest.approx(before.growth, rel=1e-6)
    assert after.branch_counts == before.branch_counts
    assert after.lineage.time - shift == pytest.approx(before.lineage.time, abs=1e-6)


@pytest.mark.parametrize("kind", ["series", "lineage"])
@pytest.mark.parametrize("shift", SHIFTS)
def test_the_clocks_zero_moves_nothing_that_a_search_or_a_contrast_reads(cli, kind, shift):
    def read(shift):
        if kind == "lineage":
            return GrowthPreparation({"": [Specimen("a", colony_of(kind, shift))]}, StudySettings(), (), Progress())
        (record,) = read_experiment(Path(write_table(grown()[0], TIMES + shift)))
        return GrowthPreparation({"": [Specimen("a", record)]}, StudySettings(), (), Progress())

    before, after = read(0), read(shift)
    assert after.reader.targets == pytest.approx(before.reader.targets, abs=1e-6)
    assert after.space.start == pytest.approx(before.space.start)
    lag = before.space.fixed["units.lag"] + shift
    assert after.space.fixed == pytest.approx(before.space.fixed | {"units.lag": lag})


def test_growth_before_the_first_frame_is_traced_back():
    # A line that began at 40 h, and grows by 10 pixels an hour.
    times = [43, 44, 46, 49]
    masks = [np.pad(np.arange(120)[None] <= 10 * (time - 40), 5) for time in times]
    found = measured(Series.from_masks(masks, times, center=5 + 5j))
    assert found.lineage.time.min() == pytest.approx(40, abs=0.15)
    assert found.growth["founder_speed"] == pytest.approx(10, rel=0.03)


@pytest.mark.parametrize("zoom", [1, 7])  # The larger is binned before it is traced.
def test_a_mirrored_or_turned_series_has_the_same_rules(zoom):
    masks = [np.kron(mask, np.ones((zoom, zoom), bool)) for mask in grown()[0]]
    upright = measured(Series.from_masks(masks, TIMES))
    assert (upright.series.coarsened().binning > 1) == (zoom > 1)
    for quarters in range(4):
        for hand in (1, -1):
            found = measured(Series.from_masks([np.rot90(mask[:, ::hand], quarters) for mask in masks], TIMES))
            expected = upright.growth | {"curvature": hand * upright.growth["curvature"]}
            assert found.growth == pytest.approx(expected, rel=1e-6, nan_ok=True)
            places = upright.lineage.xy[:, 0] * hand + 1j * upright.lineage.xy[:, 1]
            assert found.lineage.positions == pytest.approx(places * 1j**quarters, abs=1e-6)


def worm_like_tree(persistence, spacing, bends_per_edge, stretch, stretches, founders=1):
    """Worm-like chains, each of which ends in a split of 70°. `stretch` draws their lengths."""
    rng = np.random.default_rng(0)
    step = spacing / bends_per_edge
    points, parents = [0j] * founders, [-1] * founders
    tips = [(root, rng.uniform(0, 2 * math.pi)) for root in range(founders)]
    for _ in range(stretches):
        node, heading = tips.pop(0)
        edges = max(round(stretch(rng) / spacing), 1)
        headings = heading + rng.normal(0, math.sqrt(2 * step / persistence), edges * bends_per_edge).cumsum()
        path = points[node] + (step * np.exp(1j * headings)).cumsum()[bends_per_edge - 1 :: bends_per_edge]
        parents += [node, *range(len(points), len(points) + edges - 1)]
        points += path.tolist()
        tips += [(len(points) - 1, headings[-1] + math.radians(turn)) for turn in (-35, 35)]
    return Lineage(np.column_stack([np.real(points), np.imag(points)]), np.array(parents), None)


LAYOUTS = {
    "random forks": {"stretch": lambda rng: rng.exponential(400), "stretches": 1500},
    "regular forks": {"stretch": lambda rng: 400, "stretches": 1500},
    "no forks": {"stretch": lambda rng: 20_000, "stretches": 30, "founders": 30},
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("spacing", [10, 40, 100])
@pytest.mark.parametrize("bends_per_edge", [1, 10])
@pytest.mark.parametrize("persistence", [500, 3000])
def test_the_persistence_length_of_worm_like_chains_without_times(layout, spacing, bends_per_edge, persistence):
    tree = worm_like_tree(persistence, spacing, bends_per_edge, **LAYOUTS[layout])
    assert growth_rules(tree)["persistence_length"] == pytest.approx(persistence, rel=0.15)


def test_a_rule_from_a_handful_of_branches_gives_their_number(cli):
    # Three straight founders, which never fork.
    xy = [[speed * hour * math.cos(speed), speed * hour * math.sin(speed)] for speed in (1, 2, 4) for hour in range(5)]
    parent = np.where(np.arange(15) % 5, np.arange(15) - 1, -1)
    write_lineage(Path("few.csv"), Lineage(np.array(xy), parent, np.arange(15) % 5.0))
    outcome = cli("measure", "few.csv")
    assert "2 µm/h  (from only 3 branches)" in outcome.out
    assert "founder_speed on 3" in " ".join(outcome.err.split())
    assert json.loads(cli("measure", "few.csv", "--json").out)[0]["growth"]["founder_speed"]["branches"] == 3
    cli("measure", "few.csv", "--csv", "rules.csv")
    table = pd.read_csv("rules.csv", index_col="rule")
    assert table.branches["founder_speed"] == 3
    assert table.loc["side_angle", ["value", "branches"]].isna().all()


def test_a_rule_from_many_branches_has_no_warning():
    found = measured(grown()[1])
    assert found.branch_counts["side_share"] == found.growth["tip_count"] - FEATHERY.founders
    assert "side_share" not in " ".join(found.warnings)


def test_what_a_tree_lacks_is_never_given_as_measured():
    whole = grown()[1]
    line = Lineage(np.array([[0.0, 0], [50, 0], [99, 9]]), np.array([-1, 0, 1]), np.array([0.0, 10, 20]))
    reader, column = EventReader.of([whole, line], GrowthSettings().suited_to(whole)), EVENT_LABELS.index("side_angle")
    assert math.isnan(reader.measured(line)["side_angle"])
    assert (
        reader.events.comparable(np.array(list(reader.measured(whole).values())))[column] == reader.targets[1, column]
    )
    later = replace(whole, xy=whole.xy * [1, 1.2])
    runs = np.array([reader.vector(line), reader.vector(later)], np.float32)
    assert np.isnan(reader.measured_only(EVENT_LABELS, runs)[:, column]).tolist() == [True, False]


def test_the_area_curve_is_each_frames_own_area(cli):
    masks = []
    for length, has_lobe, zoom in ((30, False, 2), (60, True, 1), (150, False, 1)):
        image = Image.new("1", (240 * zoom, 120 * zoom))
        pen = ImageDraw.Draw(image)
        pen.rectangle([zoom * corner for corner in (30, 55, 30 + length, 63)], fill=1)
        if has_lobe:  # It is gone from the last frame.
            pen.rectangle((50, 45, 58, 55), fill=1)
        masks.append(np.array(image))
    (found,) = brwfit.measure_series(write_table(masks, [1, 2, 3], pixel_sizes=[2.5, 5, 5]))
    areas = [masks[0].sum() * 2.5**2, masks[1].sum() * 25, masks[2].sum() * 25]
    assert found.curves.area.tolist() == areas
    found.series.until(2).save(Path("early.npz"))
    assert Series.load(Path("early.npz")).areas.tolist() == areas[:2]
    assert Series.from_masks([masks[1], masks[2]], [2, 3], 5).areas.tolist() == areas[1:]


def test_long_names_in_chinese_get_files_of_their_own(cli):
    masks, _ = grown()
    table = pd.read_csv(write_table(masks[:3], TIMES[:3]))
    for number, mask in enumerate(masks[2:]):
        Image.fromarray(mask).save(f"later-f{number}.png")
    names = ["菌" * 60 + middle + "落" * 60 for middle in "甲乙"]
    other = table.assign(colony=names[1], image="later-" + table.image)
    pd.concat([table.assign(colony=names[0]), other]).to_csv("series.csv", index=False)
    assert cli("measure", "series.csv", "--out", "out", "--masks", "masks").status == 0
    assert (len(list(Path("out").glob("*.lineage.csv"))), len(list(Path("masks").iterdir()))) == (2, 6)


def test_a_tree_traced_back_before_zero_is_read_again(cli):
    assert cli("measure", write_table(grown()[0], TIMES - TIMES[0]), "--out", "out").status == 0
    (again,) = brwfit.measure_series("out/a.lineage.csv")
    assert again.lineage.time.min() < 0
    assert again.growth["side_speed"] == pytest.approx(measured(colony_of("series", 0)).growth["side_speed"], rel=0.02)
