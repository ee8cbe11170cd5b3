"""`brwfit.measure_all` does what `brwfit measure` does."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from PIL import Image

import brwfit
from brwfit.data.measured_table import read_table
from drawn_scenes import tree

COLONIES = [tree(seed, radius=radius) for seed, radius in enumerate((0.3, 0.4))]
AREAS = [colony.sum() for colony in COLONIES]


@pytest.fixture(autouse=True)
def plates(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("plates").mkdir()
    for name, colony in zip("ab", COLONIES, strict=True):
        Image.fromarray(colony).save(f"plates/{name}.png")


def files_in(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


def test_the_table_and_the_files_are_those_of_the_command(cli):
    cli("measure", "plates", "--pixel-size", 2, "--csv", "rows.csv", "--masks", "cli", "--overlays", "cli")
    table = brwfit.measure_all("plates/*.png", pixel_size=2, masks="python", overlays="python")
    assert list(table["area_um2"]) == [4 * area for area in AREAS]
    assert len(files_in("python")) == 4
    assert files_in("python") == files_in("cli")
    table.to_csv("saved.csv", index=False)
    pd.testing.assert_frame_equal(pd.read_csv("saved.csv"), pd.read_csv("rows.csv").drop(columns="format_version"))
    assert len(read_table(Path("saved.csv"), 256)) == 2


def test_arrays_and_files_keep_their_order_and_options_are_saved():
    table = brwfit.measure_all([COLONIES[1], Path("plates/a.png")], pixel_size=3, save_options=True)
    assert list(table["area_px"]) == AREAS[::-1]
    assert brwfit.measure("plates/a.png")["area_um2"] == 9 * AREAS[0]


def test_a_bad_image_is_named_and_the_rest_are_measured():
    Path("plates/a.png").write_text("no image")
    with pytest.warns(UserWarning, match="a.png: this is not an image"):
        table = brwfit.measure_all("plates")
    assert list(table["area_px"]) == AREAS[1:]
    assert len(table.attrs["errors"]) == 1


def test_rows_of_an_experiment_keep_their_colony_condition_and_time():
    Path("table.csv").write_text("image,colony,time_h,condition\nplates/b.png,x,9,WT\nplates/a.png,x,4,WT\n")
    rows = brwfit.measure_all("table.csv")[["colony", "condition", "time_h", "area_px"]]
    assert rows.to_numpy().tolist() == [["x", "WT", 4, AREAS[0]], ["x", "WT", 9, AREAS[1]]]


@pytest.mark.parametrize(
    ("images", "options", "words"),
    [
        ([], {}, "no images"),
        ("absent.png", {}, "no such file"),
        ([None], {}, "not an image"),
        (np.zeros((50, 50)), {}, "no colony"),
        ("plates", {"masks": "plates"}, "overwritten"),
        ("plates", {"pixelsize": 2}, "pixel_size"),
    ],
)
def test_bad_input_is_refused(images, options, words):
    with pytest.raises(brwfit.InputError, match=words):
        brwfit.measure_all(images, **options)
