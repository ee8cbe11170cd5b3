"""A plate's wall and inocula, from the image to the model. All plates here are synthetic."""

import json
import tomllib
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import brwfit
from brwfit.assays.shape.set_up import shared_layout
from brwfit.imaging.cautions import NO_LAYOUT
from drawn_scenes import SIDE, iou, photograph, radii, tree

PLACES = [(0.32, 0.4), (0.68, 0.4), (0.5, 0.7)]
INOCULA = [(x * SIDE, y * SIDE) for x, y in PLACES]
THREE = np.logical_or.reduce([tree(seed, center=place, radius=0.13, width=0.012) for seed, place in enumerate(PLACES)])
QUICK = ("--trials", 4, "--frame", 96, "--jobs", 1, "--model", "colony", "--config", "quick.toml")


def test_the_wall_is_found_and_counts_only_where_the_colony_reaches_it():
    small, large = (brwfit.measure(photograph(tree(radius=radius))).digitized for radius in (0.3, 0.5))
    assert abs(large.wall.center / SIDE - (0.5 + 0.5j)) < 0.01
    assert large.wall.radius / SIDE == pytest.approx(radii()[large.mask].max(), abs=0.01)
    assert (small.layout, large.layout) == ((), ((0, 0),))


def test_a_given_wall_cuts_a_mask_and_an_off_centre_colony_needs_its_inoculum():
    middle = SIDE / 2
    cut = brwfit.measure(tree(), dish=f"{middle},{middle},{0.2 * SIDE}")
    assert iou(cut.mask, tree() & (radii() <= 0.2)) > 0.99
    assert cut["layout"] == [0, 0]
    aside = (0.75 * SIDE, middle, 0.4 * SIDE)
    assert NO_LAYOUT in brwfit.measure(tree(), dish=aside).warnings
    assert brwfit.measure(tree(), dish=aside, inocula=[(middle, middle)])["layout"] == [-0.625, 0]


def test_the_colonies_of_several_inocula_are_one_plate_also_in_a_crop():
    page = np.pad(photograph(THREE), ((40, 0), (70, 0)), mode="edge")
    plate = brwfit.measure(page, inocula=np.add(INOCULA, (70, 40)).tolist(), crop=(70, 40, SIDE, SIDE)).digitized
    assert iou(plate.mask[40:, 70:], THREE) > 0.85
    expected = [((x - 0.5), (0.5 - y)) for x, y in PLACES] / np.float64(plate.wall.radius / SIDE)
    np.testing.assert_allclose(plate.layout, expected, atol=0.02)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"inocula": "10,20,30"}, "x and y for each"),
        ({"inocula": "10,20"}, "give its wall with --dish"),
        ({"inocula": "10,20", "dish": "200,200,50"}, "outside the dish"),
        ({"inocula": "10,9999"}, "outside the image"),
        ({"inocula": "10,20", "colonies": "each"}, "leave out"),
        ({"dish": "200,200"}, "x, y, radius"),
        ({"dish": "200,200,0"}, "radius must be"),
        ({"dish": "5,5,3"}, "check --dish"),
    ],
)
def test_a_bad_set_up_gets_one_line(options, message):
    with pytest.raises(brwfit.InputError, match=message):
        brwfit.measure(tree(), **options)


def test_replicates_share_a_layout_but_for_a_turn():
    one, turned = ((0.5, 0.0), (-0.2, 0.0)), ((0.0, -0.22), (0.0, 0.48))
    assert shared_layout({"a": one, "b": turned}) == one
    assert shared_layout({"short of the wall": (), "at it": ((0, 0),)}) == ((0, 0),)
    for other in ((), one[:1], ((0.5, 0.0), (0.4, 0.0))):
        with pytest.raises(brwfit.InputError, match="different layouts"):
            shared_layout({"a": one, "b": other})


@pytest.mark.slow
def test_a_search_gives_the_set_up_to_the_model_and_keeps_it(cli):
    Image.fromarray(photograph(THREE)).save("plate.png")
    Path("quick.toml").write_text("fresh_runs = 10\n")
    search = ("search", "--target", "plate.png", "--inocula", " ".join(f"{x},{y}" for x, y in INOCULA), *QUICK)
    assert "wall and 3 inocula" in cli(*search, "--out", "plate").err
    dish = tomllib.loads(Path("plate/best.toml").read_text(encoding="utf-8"))["dish"]
    assert dish["radius"] > 0
    assert len(dish["inocula"]) == 3
    assert cli(*search, "--out", "plate", "--trials", 6).status == 0
    assert cli("reproduce", "plate", "--jobs", 1).status == 0
    assert cli("search", "--target", "plate/targets/measurements.csv", *QUICK, "--out", "table").status == 0
    record = json.loads(Path("table/provenance.json").read_text(encoding="utf-8"))["models"]["colony"]
    assert record["set_up"]["dish.inocula"] == dish["inocula"]
    assert record["set_up"]["founders.speed_spread"] == 0
