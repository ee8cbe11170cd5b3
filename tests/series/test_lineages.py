"""Lineage files, and the growth rules of trees whose answers are known by construction."""

import cmath
import math

import numpy as np
import pytest

from brwfit.common.errors import InputError
from brwfit.data.lineages import read_lineage
from brwfit.model.lineage import Lineage
from brwfit.observables.growth import GrowthSettings, growth_rules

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
    (tmp_path / "tree.swc").write_text("# id type x y z r parent\n1 1 0 0 0 1 -1\n2 3 10 0 0 1 1\n3 3 20 5 7 1 2\n")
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
