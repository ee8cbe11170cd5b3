"""Folders, patterns and measured tables as targets. Every image here is drawn."""

import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from PIL import Image

import brwfit
from brwfit.common.errors import InputError
from brwfit.common.png import png_bytes
from brwfit.data.images import expand_each
from brwfit.data.measured_table import MeasuredTable, read_table
from brwfit.observables.shape.fitting import LABELS
from brwfit.study.plan import read_study_file
from loading import replicates
from small_studies import SMALL


def cross(width=5):
    mask = np.zeros((101, 121), bool)
    mask[48 : 48 + width, 15:106] = mask[5:96, 58 : 58 + width] = True
    return mask


def draw(*names):
    for number, name in enumerate(names):
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Image.fromarray(np.where(cross(5 + 2 * number), 200, 40).astype(np.uint8)).save(name)


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def names(*given):
    return [Path(file).as_posix() for files in expand_each(given) for file in files]


def test_patterns_are_expanded_and_literal_names_win():
    draw("p/b.png", "p/a.png", "p/c.tif", "p/deep/d.png", "May [1]/e.png", "f[1].png", "f1.png")
    Path("p/measured.csv").write_text("file,frame_size\na.png,256\n")
    assert names("p/*.png") == ["p/a.png", "p/b.png"]
    assert names("p/*") == names("p") == ["p/a.png", "p/b.png", "p/c.tif"]
    assert names("p/**/[ad].png") == ["p/a.png", "p/deep/d.png"]
    assert names("May [1]/*.png", "f[1].png") == ["May [1]/e.png", "f[1].png"]
    assert [isinstance(source.content, MeasuredTable) for source in replicates(["p/*.csv"])] == [True]
    with pytest.raises(InputError, match="no image matches"):
        names("p/*.jpg")


def test_a_pattern_in_a_study_file_is_relative_to_that_file():
    draw("lab/p/a.png", "lab/p/b.png")
    Path("lab/study.toml").write_text('targets = ["p/*.png"]')
    sources = replicates(read_study_file(Path("lab/study.toml"))["targets"])
    assert [source.name for source in sources] == ["a.png", "b.png"]


def test_a_file_given_twice_is_refused_under_any_name():
    draw("p/a.png")
    os.link("p/a.png", "link.png")
    for again in ("p/../p/a.png", "p", "p/*.png", "link.png"):
        with pytest.raises(InputError, match="given twice"):
            names("p/a.png", again)


def test_what_measure_wrote_into_a_folder_is_no_further_plate(cli):
    plates = ["p/a.bmp", "p/a.tif", "p/b.tif"]
    draw(*plates)
    for folder in ("p", "p", "elsewhere"):
        outcome = cli("measure", "p", "--masks", folder, "--overlays", folder, "--csv", "t.csv")
        assert outcome.status == 0, outcome.err
        assert len(pd.read_csv("t.csv")) == 3
    assert "Left out 6" in outcome.err
    assert names("p") == names("*/*") == plates
    assert names("elsewhere") == ["elsewhere/a-2.png", "elsewhere/a.png", "elsewhere/b.png"]


def test_files_that_are_named_one_by_one():
    draw("a.tif", "a.overlay.png")
    Path("a.png").write_bytes(png_bytes(cross()))
    Path("a.tif.brwfit.toml").touch()
    assert names("a.overlay.png", "a.tif", "a.tif.brwfit.toml") == ["a.tif"]
    assert names("a.overlay.png") == ["a.overlay.png"]
    with pytest.warns(UserWarning, match="counts twice"):
        assert names("a.tif", "a.png") == ["a.tif", "a.png"]


def test_plates_that_only_share_a_name_are_kept():
    draw("p/a.tif", "p/a.png", "p/b.tif", "q/other.tif")
    for name, mask in {"p/b.png": cross()[:90], "p/b-3.png": cross(), "p/c.png": cross(), "q/c.png": cross(7)}.items():
        Path(name).write_bytes(png_bytes(mask))
    assert len(names("p", "q")) == 8


def test_a_mask_that_saved_options_name_is_no_further_plate():
    draw("p/a.tif", "p/traced.tif")
    Path("p/a.tif.brwfit.toml").write_text('mask = "traced.tif"')
    assert names("p") == ["p/a.tif"]


def test_a_studys_own_pictures_are_no_further_plates(finished):
    assert [Path(file).name for file in names(finished / "targets")] == ["000.mask.png"]
    draw("a.tif")
    assert names(".", finished / "targets") == ["a.tif"]


@pytest.fixture(scope="module")
def measurements():
    return [brwfit.measure(cross(width), frame=96) for width in (5, 9)]


@pytest.mark.parametrize("form", ["csv", "german", "upper case", "xlsx"])
def test_rows_from_to_dataframe_are_a_measured_table(measurements, form):
    rows = pd.concat(measured.to_dataframe() for measured in measurements)
    path = Path("t.xlsx" if form == "xlsx" else "t.csv")
    if form == "xlsx":
        rows.to_excel(path)
    elif form == "german":
        path.write_text("sep=;\n" + rows.to_csv(sep=";", decimal=",", index=False))
    else:
        rows.rename(columns=str.upper if form == "upper case" else str).to_csv(path)
    assert replicates([path])[0].content == MeasuredTable(path)
    found = [row.vector(LABELS) for row in read_table(path, 96)]
    np.testing.assert_allclose(found, [measured.in_frame for measured in measurements], rtol=1e-14)


def test_a_row_given_twice_is_refused(cli, measurements):
    first, second = (measured.to_dataframe() for measured in measurements)
    pd.concat([first, second, first]).to_csv("repeats.csv")
    pd.concat([first, second]).to_csv("both.csv")
    first.assign(file="copy.png").round(6).to_csv("rounded.csv")
    assert cli(*SMALL, "--target", "repeats.csv").refused("given twice")
    assert cli(*SMALL, "--target", "both.csv", "rounded.csv").refused("copy.png is given twice")

    Path("a.png").write_bytes(png_bytes(cross()))
    outcome = cli(*SMALL, "--jobs", 1, "--target", "a.png", "both.csv")
    assert outcome.status == 2
    assert "a.png is given twice" in outcome.err


@pytest.mark.parametrize("text", ["# seed = 1\n", "format_version = 1\n[weights]\n"])
def test_an_empty_parameter_file_is_not_the_defaults(cli, text):
    Path("p.toml").write_text(text, encoding="utf-8")
    assert cli("simulate", "--params", "p.toml").refused("sets no parameter")
