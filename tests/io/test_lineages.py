"""Lineage files, and the growth rules of trees whose answers are known by construction."""

import cmath
import json
import math
from pathlib import Path

import numpy as np
import pytest

from brwfit.common.errors import InputError
from brwfit.common.progress import Progress
from brwfit.data.conditions import conditions_of
from brwfit.imaging.options import DigitizeOptions
from brwfit.io.trees.lineages import read_lineage, read_lineages, write_lineage
from brwfit.model.lineage import Lineage
from brwfit.observables.tree.rules import growth_rules
from brwfit.observables.tree.settings import GrowthSettings
from loading import replicates

HEADER = "node,parent,x_um,y_um,time_h\n"


def doubling_tree(generations, hours):
    """Every tip splits at every step, by 60°, and each step is 10 long."""
    points, headings, parents, times = [0j], [0.0], [-1], [0.0]
    for parent in range(2**generations - 1):
        for turn in (-30, 30):
            headings.append(headings[parent] + math.radians(turn))
            points.append(points[parent] + cmath.rect(10, headings[-1]))
            parents.append(parent)
            times.append(times[parent] + hours)
    return Lineage(np.column_stack([np.real(points), np.imag(points)]), np.array(parents), np.array(times))


@pytest.mark.parametrize(("generations", "end_time"), [(7, None), (8, None), (9, None), (9, 4.3)])
def test_a_tree_that_doubles_at_every_step(generations, end_time):
    rules = growth_rules(doubling_tree(generations, 0.5), GrowthSettings(end_time=end_time, direction_length=5))
    assert rules["doubling_time"] == pytest.approx(0.5)
    assert rules["tip_speed"] == pytest.approx(20)
    assert rules["split_angle"] == pytest.approx(60)
    assert rules["side_share"] == 0


def test_rows_in_any_order_and_swc_give_the_same_tree(tmp_path):
    (tmp_path / "tree.csv").write_text(HEADER + "tip,fork,20,5,2\nspore,,0,0,0\nfork,spore,10,0,1\n")
    (tmp_path / "tree.swc").write_text("# id type x y z r parent\n1 1 0 0 0 1 -1\n2 3 10 0 0 1 1\n3 3 20 5 0 1 2\n")
    table, swc = read_lineage(tmp_path / "tree.csv"), read_lineage(tmp_path / "tree.swc")
    assert table.xy.tolist() == swc.xy.tolist() == [[0, 0], [10, 0], [20, 5]]
    assert table.parent.tolist() == swc.parent.tolist() == [-1, 0, 1]
    assert (table.time.tolist(), swc.time) == ([0, 1, 2], None)


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("0,0,1,1,2", "appears twice"),
        ("1,7,1,1,2", "not a node"),
        ("1,2,1,1,2\n2,1,1,1,2", "own ancestor"),
        ("1,0,1,1,0.5", "before its parent"),
    ],
)
def test_a_broken_tree_is_refused_by_its_line(tmp_path, rows, words):
    (tmp_path / "tree.csv").write_text(f"{HEADER}0,-1,0,0,1\n{rows}\n")
    with pytest.raises(InputError, match=f"line 3.*{words}"):
        read_lineage(tmp_path / "tree.csv")


def traced(tmp_path, text, name="tree.csv", pixel_size=None):
    (tmp_path / name).write_text(text, encoding="utf-8")
    return read_lineages(tmp_path / name, pixel_size)


@pytest.mark.parametrize(
    ("headings", "cells"),
    [
        ("generation,Time (h)", ["0,0", "1,1.5", "2,3"]),
        ("generation,t_min", ["0,0", "1,90", "2,180"]),
        ("date,time_h", ["2024-05-01,0", "2024-05-01,1.5", "2024-05-01,3"]),
        ("time", ["23:00", "0:30", "2:00"]),
        ("timestamp", ["2024-05-01 23:00", "2024-05-02 00:30", "2024-05-02 02:00"]),
    ],
)
def test_a_lineages_times_are_read_like_an_experiments(tmp_path, headings, cells):
    rows = [f"{node},{node - 1},{node},0,{cell}" for node, cell in enumerate(cells)]
    (colony,) = traced(tmp_path, "\n".join([f"node,parent,x_um,y_um,{headings}", *reversed(rows)]))
    assert (colony.lineage.time.tolist(), colony.lineage.time_unit) == ([0, 1.5, 3], "h")


@pytest.mark.parametrize(
    ("headings", "pixel_size", "length"),
    [("X (µm),Y (µm)", None, 5), ("x_mm,y_mm", None, 5000), ("x [pixels],y [pixels]", 2, 10), ("x,y", 2, 10)],
)
def test_positions_are_brought_to_micrometres(tmp_path, headings, pixel_size, length):
    (colony,) = traced(tmp_path, f"node,parent,{headings}\n0,-1,0,0\n1,0,3,4\n", pixel_size=pixel_size)
    assert (colony.lineage.edge_lengths.sum(), colony.lineage.length_unit, colony.warnings) == (length, "µm", ())


@pytest.mark.parametrize(
    "rows",
    [
        "a,0,-1,0,0\nb,0,-1,0,0\na,1,0,3,4\nb,1,0,6,8",
        "a,0,-1,0,0\n,1,0,3,4\nb,0,-1,0,0\n,1,0,6,8",
        "a,0,-1,0,0\nA,1,0,3,4\nb,2,-1,0,0\nb,3,2,6,8",
    ],
)
def test_a_column_colony_parts_the_trees(tmp_path, rows):
    colonies = traced(tmp_path, f"colony,node,parent,x_um,y_um\n{rows}\n")
    assert [(colony.name, colony.lineage.edge_lengths.sum()) for colony in colonies] == [("a", 5), ("b", 10)]


def test_a_column_that_describes_the_nodes_parts_nothing(tmp_path):
    (colony,) = traced(tmp_path, "position,node,parent,x_um,y_um\nbase,0,-1,0,0\ntip,1,0,3,4\n")
    assert (colony.name, len(colony.lineage)) == ("tree", 2)


def test_a_table_of_lineages_has_conditions(tmp_path):
    rows = [
        f"{name},{plate},{node},{node - 1},{node},0" for name in ("wt", "ko") for plate in (1, 2) for node in (0, 1)
    ]
    traced(tmp_path, "\n".join(["condition,plate,node,parent,x_um,y_um", *rows]))
    conditions = conditions_of([tmp_path / "tree.csv"], None, DigitizeOptions(), Progress())
    assert [(condition.name, len(condition.dataset)) for condition in conditions] == [("wt", 2), ("ko", 2)]
    assert [source.name for source in replicates([tmp_path / "tree.csv"], condition="KO")] == ["plate 1", "plate 2"]


FORK = [(1, 1, 0, 0, -1), (2, 3, 30, 40, 1), (3, 3, 30, 90, 2), (4, 3, 80, 40, 2)]  # 150 long, with two tips.


def swc(points=FORK, header="", line="{0} {1} {2} {3} 0 1 {4}"):
    return "\n".join([header, *(line.format(*point) for point in points)])


def scaled(factor):
    return [(name, kind, x * factor, y * factor, parent) for name, kind, x, y, parent in FORK]


SWC_FILES = {
    "a soma of three points": swc([*FORK, (5, 1, 0, 4, 1), (6, 1, 0, -4, 1)]),
    "a branch from the soma's edge": swc([(9, 1, 0, 4, 1), (8, 1, 0, -4, 1), FORK[0], (2, 3, 30, 40, 9), *FORK[2:]]),
    "loose soma points": swc([*FORK, (5, 1, 0, 4, -1)]),
    "a root that is not the soma": swc([(1, 1, 0, 0, 2), (2, 3, 30, 40, 3), (3, 3, 30, 90, -1), FORK[3]]),
    "every point of type 1": swc(line="{0} 1 {2} {3} 0 1 {4}"),
    "ids with decimals": swc(line="{0:.6f} {1:.6f} {2} {3} 0 1 {4}"),
    "ids with exponents": swc(line="{0} {1:e} {2:e} {3:e} 0 1 {4:e}"),
    "a root whose parent is 0": swc([(1, 1, 0, 0, 0), *FORK[1:]]),
    "decimal commas": swc(line="{0} {1} {2},0 {3},0 0,0 1,5 {4}"),
    "commas": swc(line="{0}, {1}, {2}, {3}, 0, 1, {4}"),
    "nanometres": swc(scaled(1000), '# Meta: {"units": "1 nanometer"}'),
    "voxels of 8 nm": swc(scaled(125), "# units = 8 nm"),
    "millimetres": swc(scaled(0.001), "# Coordinates are in mm"),
    "a unit that is not of the points": swc(header="# SOMA_AREA 0.3 mm2\n# slices of 5 mm"),
    "the x-z plane": swc(line="{0} {1} {2} 7 {3} 1 {4}"),
    "the y-z plane": swc(line="{0} {1} 7 {2} {3} 1 {4}"),
}


@pytest.mark.parametrize("form", SWC_FILES)
def test_every_form_of_swc_gives_the_same_tree(tmp_path, form):
    (colony,) = traced(tmp_path, SWC_FILES[form], "tree.swc")
    assert colony.lineage.parent.tolist() == [-1, 0, 1, 1]
    np.testing.assert_allclose(colony.lineage.xy, [point[2:4] for point in FORK], atol=1e-9)
    assert bool(colony.warnings) == ("plane" in form)


def test_the_length_that_lies_in_depth_is_told(tmp_path):
    arms = [(2, 3, 40, 0, 1, 30), (3, 3, -40, 0, 1, 30), (4, 3, 0, 40, 1, 30), (5, 3, 0, -40, 1, 30)]
    arms += [(6, 3, 50, 0, 1, 0), (7, 3, 0, 50, 1, 0)]
    (colony,) = traced(tmp_path, swc([(*FORK[0], 0), *arms], line="{0} {1} {2} {3} {5} 1 {4}"), "tree.swc")
    assert colony.lineage.edge_lengths.sum() == 260
    assert "loses 13% of its length" in colony.warnings[0]


@pytest.mark.parametrize(
    ("header", "length", "words"),
    [("", 750, "taken to be in pixels"), ("# unit: pixel", 750, ""), ("# units: µm", 150, "not applied")],
)
def test_a_pixel_size_is_applied_to_swc_or_warned_of(tmp_path, header, length, words):
    (tmp_path / "tree.swc").write_text(swc(header=header), encoding="utf-8")
    (source,) = replicates([tmp_path / "*.swc"], options=DigitizeOptions(pixel_size=5))
    assert source.content.edge_lengths.sum() == length
    assert [words in warning for warning in source.warnings] == [True] * bool(words)


def test_files_of_one_name_get_distinct_names_and_keep_their_identity(cli):
    for folder in ("wt", "ko"):
        Path(folder).mkdir()
        traced(Path(folder), f"{HEADER}0,-1,0,0,0\n1,0,3,4,1\n")
    assert [found["colony"] for found in json.loads(cli("measure", "*/tree.csv", "--json").out)] == [
        "ko/tree",
        "wt/tree",
    ]
    sources = replicates(["*/tree.csv"])
    assert [source.name for source in sources] == ["ko/tree.csv", "wt/tree.csv"]
    assert sources[0].identity() == replicates(["ko/tree.csv"])[0].identity()


@pytest.mark.parametrize("units", [("µm", "h"), ("px", "h"), ("steps", "generations")])
def test_a_written_tree_is_read_at_once_as_it_is_cell_by_cell(tmp_path, units):
    tree = doubling_tree(4, 0.3)
    write_lineage(tmp_path / "tree.csv", Lineage(tree.xy, tree.parent, tree.time - 0.5, *units))
    quick, (checked,) = read_lineage(tmp_path / "tree.csv"), read_lineages(tmp_path / "tree.csv")
    assert {name: list(column) for name, column in quick.columns().items()} == {
        name: list(column) for name, column in checked.lineage.columns().items()
    }


@pytest.mark.parametrize("last", ["1,1,1,0,2", "1,7,1,0,2", "1,0,nan,0,2", "1,0,1,0,0.5", "1,0.5,1,0,2", "0,0,1,0,2"])
def test_a_damaged_written_tree_is_refused_by_its_line(tmp_path, last):
    (tmp_path / "tree.csv").write_text(f"{HEADER}0,-1,0,0,1\n{last}\n")
    with pytest.raises(InputError, match=r"(line|row) 3"):
        read_lineage(tmp_path / "tree.csv")
