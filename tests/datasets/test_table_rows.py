"""Which rows of an experiment table make one colony, and which columns are options."""

from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from brwfit.common.errors import InputError
from brwfit.data.experiment import read_experiment
from loading import replicates


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def draw(name):
    mask = np.zeros((61, 61), bool)
    mask[28:33, 5:56] = mask[5:56, 28:33] = True
    Image.fromarray(mask).save(name)


def listed(headings, rows):
    """The colonies of a table in which each row has an image of its own."""
    lines = [f"image,{headings}"]
    for number, row in enumerate(rows.split("|")):
        draw(f"f{number}.png")
        lines.append(f"f{number}.png,{row}")
    Path("series.csv").write_text("\n".join(lines), encoding="utf-8")
    return read_experiment(Path("series.csv"))


@pytest.mark.parametrize(
    ("headings", "rows", "names"),
    [
        ("colony,time_h", "a,1|,2|b,1|,2", ["a", "b"]),
        ("condition,colony,time_h", "wt,1,1|,,2|ko,1,1|,,2", ["1", "1"]),
        ("Plate,time_h", "1,1|1,2|2,1|2,2", ["plate 1", "plate 2"]),
        ("dish,time_h", "Dish 1,1|Dish 2,1|Dish 1,2|Dish 2,2", ["Dish 1", "Dish 2"]),
        ("Sample ID,time_h", "x,1|,2|y,1|,2", ["sample x", "sample y"]),
        ("well,plate,time_h", "A1,1,1|A1,,2|A2,,1|A2,,2", ["plate 1, well A1", "plate 1, well A2"]),
        ("plate,colony,time_h", "1,a,1|1,a,2|2,a,1|2,a,2", ["plate 1, colony a", "plate 2, colony a"]),
        ("position,colony,time_h", "1,a,1|2,a,2|3,b,1|4,b,2", ["a", "b"]),
    ],
)
def test_frames_make_a_series_however_their_colony_is_named(headings, rows, names):
    colonies = listed(headings, rows)
    assert [(colony.name, colony.times, colony.warnings) for colony in colonies] == [(n, (1, 2), ()) for n in names]


def test_dates_count_from_each_colonys_own_first():
    colonies = listed("plate,date", "1,2024-05-01|,2024-05-02|2,2024-06-01|,2024-06-03")
    assert [colony.times for colony in colonies] == [(0, 24), (0, 48)]


@pytest.mark.parametrize(
    ("headings", "rows", "times"),
    [
        ("plate,time_h", "1,24|1,24|2,24", (24,)),
        ("plate,note", "1,x|1,y|2,z", None),
        ("colony,note", "a,x|,y|,z", None),
        ("plate,date", "1,2024-05-01|1,2024-05-01|2,2024-05-01", None),
        ("plate,date", "1,last week|1,last week|2,today", None),
        ("note,date", "x,last week|y,last week|z,today", None),
    ],
)
def test_replicates_stay_replicates(headings, rows, times):
    assert [colony.times for colony in listed(headings, rows)] == [times] * 3


def test_dated_images_that_name_no_colony_are_warned_of():
    first, _ = listed("timestamp", "2024-05-01 09:00|2024-05-01 15:00")
    assert "each is taken as a colony of its own" in first.warnings[0]


@pytest.mark.parametrize(
    ("rows", "counts", "words"),
    [
        ("wt,01,1|wt,1,2", [2], "'1' is taken to be '01'"),
        ("WT,a,1|wt,a,2", [2], "'wt' is taken to be 'WT'"),
        ("wt,Plate_1,1|wt,plate 1,2", [2], "taken to be"),
        ("wt,a,1|wt,a,2|wt,,3", [3], "like the row above"),
        ("wt,A,1|wt,A,2|wt,a,1|wt,a,2", [2, 2], "'a' is kept apart from 'A'"),
        ("STE12,1,1|STE12,1,2|ste12,1,1|ste12,1,2", [2, 2], "kept apart"),
    ],
)
def test_a_guess_about_a_name_is_never_silent(rows, counts, words):
    colonies = listed("condition,colony,time_h", rows)
    assert [len(colony.frames) for colony in colonies] == counts
    assert words in replicates(["series.csv"], condition=colonies[-1].condition)[-1].warnings[0]


def test_a_gap_among_conditions_that_are_written_on_every_row_is_refused():
    with pytest.raises(InputError, match="line 4: there is no condition"):
        listed("condition,note", "ko,x|ko,y|,z")


@pytest.mark.parametrize(
    ("row", "words"),
    [("./f0.png,a,2,", "another time"), ("f0.png,b,2,", "another time"), ("f0.png,b,1,", "given twice")],
)
def test_one_picture_is_of_one_time_and_one_colony(row, words):
    draw("f0.png")
    Path("series.csv").write_text(f"image,colony,time_h,crop\nf0.png,a,1,\n{row}")
    with pytest.raises(InputError, match=f"line 3.*{words}.*line 2"):
        read_experiment(Path("series.csv"))
    Path("series.csv").write_text(f"image,colony,time_h,crop\nf0.png,a,1,\n{row}0 0 30 30")
    assert sum(len(colony.frames) for colony in read_experiment(Path("series.csv"))) == 2


@pytest.mark.parametrize(
    ("column", "cell"),
    [("label", "control"), ("crop", "wheat"), ("channel", "GFP"), ("mask", "yes"), ("colonies", "3")],
)
def test_a_users_own_column_may_have_an_options_name(column, cell):
    (colony,) = listed(f"colony,time_h,{column}", f"a,1,{cell}|a,2,{cell}")
    assert getattr(colony.frames[0].options, column) is None
    assert f"'{column}'" in colony.warnings[0]


def test_numbers_under_label_are_pixel_values_only_of_a_label_image():
    Image.fromarray(np.random.default_rng(0).integers(0, 255, (60, 60), np.uint8)).save("photograph.png")
    Image.fromarray(np.kron(np.arange(9, dtype=np.uint8).reshape(3, 3), np.ones((20, 20), np.uint8))).save("labels.png")
    for image, label in (("photograph.png", None), ("labels.png", (7,))):
        Path("series.csv").write_text(f"image,label\n{image},7\n")
        (colony,) = read_experiment(Path("series.csv"))
        assert (colony.frames[0].options.label, bool(colony.warnings)) == (label, label is None)


@pytest.mark.parametrize(("column", "cells"), [("crop", "1 2 3|1 2 3"), ("label", "2|two"), ("mask", "gone.png|")])
def test_a_bad_value_of_an_option_is_still_refused(column, cells):
    with pytest.raises(InputError, match=r"line \d"):
        listed(column, cells)


@pytest.mark.parametrize(
    ("content", "words"),
    [("", "is empty"), ("file,plate\na.png,1\n", "no column 'image'"), ("file,frame_size\na,96\n", "measurements")],
)
def test_a_table_that_lists_no_images_is_refused_by_its_cause(cli, content, words):
    Path("t.csv").write_text(content)
    assert cli("measure", "t.csv").refused(words)
    draw("a.png")
    beside_an_image = cli("measure", "t.csv", "a.png")
    assert (beside_an_image.status, "area_px" in beside_an_image.out) == (2, True)


def test_long_names_in_chinese_are_cut_by_their_bytes(cli):
    for last in "甲乙":
        draw("菌" * 82 + f"{last}.png")
    assert cli("measure", ".", "--details", "out", "--overlays", "out").status == 0
    assert len(list(Path("out").iterdir())) == 6
