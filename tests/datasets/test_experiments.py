"""Experiment tables and time-lapse files, from their rows to what `brwfit measure` writes."""

import cmath
import json
import math
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image
from scipy import ndimage

import brwfit
from brwfit.common.errors import InputError
from brwfit.data.experiment import is_experiment, read_experiment
from brwfit.data.frames.series import load_series
from brwfit.imaging.film.motion import Motion
from brwfit.imaging.film.registration import register
from brwfit.imaging.film.series import MAX_FRAMES, Series
from brwfit.imaging.options import DigitizeOptions
from brwfit.io.trees.lineages import read_lineage
from brwfit.report.growth.pictures import curves_chart, growth_strip
from drawn_scenes import photograph, radii, tree
from scripts.verification import independent_colonies

TIMES = (12, 15, 17, 20)
PIXEL = 5


@cache
def frames(width=2):
    """A synthetic colony of about 60 branches, on a canvas with room to move it."""
    rules = replace(independent_colonies.RULE_SETS["feathery"], duration=20, pixel_size=PIXEL, line_width=width)
    nodes = independent_colonies.grow(rules, seed=1)
    return [np.pad(np.array(independent_colonies.draw(nodes, rules, time)) > 0, 30) for time in TIMES]


def table(folder, masks, times=TIMES, pixels=None):
    lines = ["image,colony,time_h,pixel_size"]
    for number, (mask, time) in enumerate(zip(masks, times, strict=True)):
        Image.fromarray(mask).save(folder / f"f{number}.png")
        lines.append(f"f{number}.png,a,{time},{pixels[number] if pixels else PIXEL}")
    (folder / "series.csv").write_text("\n".join(lines))
    return folder / "series.csv"


def loaded(path):
    (colony,) = read_experiment(path)
    return load_series(colony)


def moved(mask, degrees, shift):
    return np.array(Image.fromarray(mask).rotate(degrees, translate=shift))


def agreement(series):
    """The share of the colony that has its true arrival."""
    true = Series.from_masks(frames(), TIMES)
    return (series.arrival == true.arrival)[true.mask()].mean()


def test_rows_in_any_order_are_grouped_by_condition_and_colony(tmp_path):
    table(tmp_path, frames())
    path = tmp_path / "saved.csv"
    rows = ["Image;Condition;Colony;Time_h;Pixel size;crop", "f1.png;wt;1;7,5;;", "f2.png;ko;1;3;2,5;0 0 90 80"]
    path.write_text("\r\n".join([*rows, "f0.png;wt;1;2;;", "f3.png;wt;;2;;"]), encoding="utf-8-sig")
    wild, mutant, single = read_experiment(path, DigitizeOptions(pixel_size=9))
    assert (wild.condition, wild.times, wild.frames[0].image.name) == ("wt", (2, 7.5), "f0.png")
    assert wild.frames[0].options.pixel_size == 9
    assert mutant.frames[0].options == DigitizeOptions(pixel_size=2.5, crop=(0, 0, 90, 80))
    assert (single.name, single.is_series) == ("f3", False)


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("f1.png,a,12,", "line 3.* at 12 h in .*line 2"),
        ("gone.png,a,13,", "line 3.*no file 'gone.png'"),
        ("f1.png,a,,", "line 3.*no time"),
        ("f1.png,a,-1,", "line 3.*negative"),
        ("f1.png,a,soon,", "line 3.*not a number"),
        ("f1.png,a,13,0", "line 3.*pixel_size"),
        (",a,13,", "line 3.*no file name"),
        ("f3.png,a,11,", "line 2.*smaller than at 11 h"),
        ("f1.png,a,13,5", "line 2.*no pixel size"),
        ("series.csv,a,13,", "line 3.*not an image"),
        ("\n".join(f"f1.png,a,{20 + i}," for i in range(MAX_FRAMES)), f"limited to {MAX_FRAMES} frames"),
    ],
    ids=lambda value: value[:20],
)
def test_a_bad_row_is_named(tmp_path, row, words):
    path = table(tmp_path, frames())
    path.write_text(f"image,colony,time_h,pixel_size\nf0.png,a,12,\n{row}\n")
    with pytest.raises(InputError, match=words):
        loaded(path)


@pytest.mark.parametrize("headings", ["Time (h),Pixel size (µm)", "hours,pixelsize", "t [h],µm/px"])
def test_headings_may_carry_their_units(tmp_path, headings):
    path = table(tmp_path, frames())
    path.write_text(path.read_text().replace("time_h,pixel_size", headings), encoding="utf-8")
    (colony,) = read_experiment(path)
    assert (colony.times, colony.frames[0].options.pixel_size) == (TIMES, PIXEL)


@pytest.mark.parametrize(
    ("heading", "instead", "words"),
    [
        ("time_h", "Time", "has no unit"),
        ("pixel_size", "Pixel size (mm)", "give micrometres"),
        ("image", "file", "no column 'image'"),
    ],
)
def test_a_heading_that_would_be_misread_is_refused(cli, tmp_path, heading, instead, words):
    path = table(tmp_path, frames())
    path.write_text(path.read_text().replace(heading, instead))
    assert cli("measure", path).refused(words)


def test_rules_that_rest_on_little_carry_a_warning():
    def warnings(masks, times):
        (found,) = brwfit.measure_series(Series.from_masks(masks, times))
        return " ".join(warning for warning in found.warnings if "handful" not in warning)  # It has two founders.

    assert not warnings(frames(), TIMES)
    assert "forks at 0 h" in warnings(frames(), np.subtract(TIMES, TIMES[0]))
    assert "with 2 frames" in warnings(frames()[2:], TIMES[2:])
    assert "it has 0" in warnings([np.eye(40, dtype=bool) & (np.arange(40) < n) for n in (9, 20, 40)], (1, 2, 3))


def test_a_pixel_size_scales_a_lineage_in_pixels_and_no_other(tmp_path):
    for unit, length in (("px", 15), ("um", 5)):
        (tmp_path / "tree.csv").write_text(f"node,parent,x_{unit},y_{unit},time_h\n0,-1,0,0,0\n1,0,3,4,1\n")
        (found,) = brwfit.measure_series(tmp_path / "tree.csv", pixel_size=3)
        assert (found.growth["total_length"], found.unit("total_length")) == (length, "µm")
        assert any("not applied" in warning for warning in found.warnings) == (unit == "um")


def test_each_colony_of_a_plate_is_its_own_series(tmp_path):
    small = [frames()[0], frames()[0], *frames()[1:3]]
    path = table(tmp_path, [np.hstack(pair) for pair in zip(frames(), small, strict=True)])
    left, right = brwfit.measure_series(path, colonies="each")
    assert (left.name, right.name) == ("a#1", "a#2")
    for found, masks in ((left, frames()), (right, small)):
        assert found.series.areas == pytest.approx([mask.sum() * PIXEL**2 for mask in masks], rel=0.02)


def test_frames_that_did_not_move_are_left_exactly_alone(tmp_path):
    found = loaded(table(tmp_path, frames()))
    assert agreement(found.series) == 1
    assert not found.warnings


def test_an_empty_frame_counts_at_the_start_and_is_left_out_later(tmp_path):
    blank = np.zeros_like(frames()[0])
    assert loaded(table(tmp_path, [blank, *frames()], (0, *TIMES))).series.areas[0] == 0
    found = loaded(table(tmp_path, [frames()[0], blank, frames()[2]], TIMES[:3]))
    assert found.series.times.tolist() == [TIMES[0], TIMES[2]]
    assert "line 3" in found.warnings[0]
    with pytest.raises(InputError, match=r"line 3.*no colony"):
        loaded(table(tmp_path, [frames()[0], blank], TIMES[:2]))


@pytest.mark.parametrize(("width", "degrees", "shift"), [(1, 2, (3, -2)), (2, 137, (-20, 11)), (7, -40, (9, 25))])
def test_a_known_motion_is_found(width, degrees, shift):
    earlier, later = frames(width)[1:3]
    motion = register(moved(earlier, degrees, shift), later).motion
    middle = complex(earlier.shape[1] - 1, earlier.shape[0] - 1) / 2
    assert math.degrees(cmath.phase(motion.factor)) == pytest.approx(degrees, abs=0.5)
    assert abs(motion(middle + complex(*shift)) - middle) < 1


def test_a_turned_hairline_stays_connected():
    mask = frames(1)[-1]
    assert ndimage.label(Motion().turned(0.6, 240 + 240j, 0.3).apply(mask, mask.shape), np.ones((3, 3)))[1] == 1


def test_frames_that_were_moved_cropped_or_rescaled_are_registered(tmp_path):
    first, second, third, last = frames()
    finer = np.kron(third, np.ones((2, 2), bool))
    masks = [moved(first, 75, (12, -9)), second[25:, 40:], finer, last]
    found = loaded(table(tmp_path, masks, pixels=[PIXEL, PIXEL, PIXEL / 2, PIXEL]))
    assert agreement(found.series) > 0.93
    assert "line 2" in found.warnings[0]


def test_a_knot_of_thick_branches_is_no_inoculum():
    assert Series.from_masks(frames(7), TIMES).core_radius == 0


def test_flicker_at_the_edges_adds_no_branches(tmp_path):
    rng = np.random.default_rng(0)
    blurred = [ndimage.gaussian_filter(mask * 1.0, 1.2) for mask in frames(7)]  # This fills Pillow's notches too.
    (clean,) = brwfit.measure_series(table(tmp_path, [b > 0.5 for b in blurred]))
    (noisy,) = brwfit.measure_series(table(tmp_path, [b * rng.normal(1, 0.25, b.shape) > 0.5 for b in blurred]))
    assert noisy.series.roughness > 0
    assert 0.7 * clean.growth["tip_count"] <= noisy.growth["tip_count"] <= 1.1 * clean.growth["tip_count"]


def check_turned_photographs_are_registered(photographs, folder):
    still = loaded(table(folder, map(np.array, photographs), (0, 24, 54)))
    motions = [(20, (25, -14)), (-35, (-18, 30)), (0, (0, 0))]
    turned = [p.rotate(d, Image.BILINEAR, translate=s) for p, (d, s) in zip(photographs, motions, strict=True)]
    found = loaded(table(folder, map(np.array, turned), (0, 24, 54))).series
    assert not still.warnings
    assert (found.arrival == still.series.arrival)[found.mask()].mean() > 0.9


@pytest.mark.slow
def test_turned_photographs_of_a_trypanosome_colony_are_registered(shared, tmp_path):
    photographs = [Image.open(shared / f"colonies/trypanosoma_kuhn/Colony-1-{i}.tif").convert("L") for i in (3, 2, 1)]
    check_turned_photographs_are_registered(photographs, tmp_path)


@pytest.mark.slow
def test_turned_photographs_of_a_drawn_colony_are_registered(tmp_path):
    colonies = [tree(width=0.025) & (radii() < reach) for reach in (0.16, 0.23, 0.4)]
    photographs = [Image.fromarray(photograph(colony, dish=0.38, seed=seed)) for seed, colony in enumerate(colonies)]
    check_turned_photographs_are_registered(photographs, tmp_path)


def stack(path, **metadata):
    tifffile.imwrite(path, np.array(frames()) * np.uint8(255), imagej=True, metadata={"axes": "TYX", **metadata})
    return path


def test_a_time_lapse_file_is_a_series_unless_a_page_is_asked_for(tmp_path):
    path = stack(tmp_path / "lapse.tif", finterval=7200)
    assert agreement(loaded(path).series) == 1
    assert read_experiment(path)[0].times == pytest.approx((0, 2, 4, 6))
    assert not is_experiment(path, DigitizeOptions(page=2))
    (tmp_path / "listed.csv").write_text("image,time_h\nlapse.tif,12\n")
    assert read_experiment(tmp_path / "listed.csv")[0].times == pytest.approx((12, 14, 16, 18))


def test_a_time_lapse_file_without_times_needs_an_interval(cli):
    path = stack(Path("lapse.tif"))
    with pytest.raises(InputError, match="interval_h"):
        read_experiment(path)
    as_image = cli("measure", path)
    assert "interval_h" in as_image.err
    assert "area_px" in as_image.out
    Path("listed.csv").write_text("image,time_h,interval_h\nlapse.tif,12,1.5\n")
    assert "4 frames, 12 to 16.5 h" in cli("measure", "listed.csv").out
    Path("listed.csv").write_text("image,time_h,interval_h\nlapse.tif,12,0\n")
    assert cli("measure", "listed.csv").refused("line 2")


def test_measure_writes_a_tree_that_it_reads_back(cli, tmp_path):
    path = table(tmp_path, frames())
    path.write_text(path.read_text().replace(",a,", ",../$a^$,"))
    outcome = cli("measure", path, "--out", "out", "--masks", "out", "--json")
    (found,) = json.loads(outcome.out)
    assert found["curves"]["area_um2"] == [mask.sum() * PIXEL**2 for mask in frames()]
    speed = found["growth"]["side_speed"]
    assert (speed["value"], speed["unit"]) == (pytest.approx(30, rel=0.2), "µm/h")
    assert len(list(Path("out").iterdir())) == 9 + len(TIMES)
    (tree,) = Path("out").glob("*.lineage.csv")
    assert read_lineage(tree).edge_lengths.sum() == pytest.approx(found["curves"]["length_um"][-1], rel=1e-3)
    (again,) = json.loads(cli("measure", tree, "--json").out)
    assert again["growth"]["tip_count"] == found["growth"]["tip_count"]
    assert cli("measure", path, "--csv", path).refused("overwritten")


def test_a_table_without_times_lists_plain_replicates(cli, tmp_path):
    table(tmp_path, frames())
    Path("plain.csv").write_text("image,pixel_size\nf0.png,2\nf1.png,3\n")
    first, second = json.loads(cli("measure", "plain.csv", "--json").out)
    assert (first["area_um2"], second["area_um2"]) == (frames()[0].sum() * 4, frames()[1].sum() * 9)
    with pytest.raises(InputError, match="no colony at several times"):
        brwfit.measure_series("plain.csv")


def test_a_strip_shows_images_and_trees_at_one_scale():
    series = Series.from_masks(frames(), TIMES, PIXEL)
    (found,) = brwfit.measure_series(series)
    panels = growth_strip({"real": series, "fitted": found.lineage}).axes[:8]
    assert [axes.get_title() for axes in panels[:4]] == [f"{time} h" for time in TIMES]
    assert len({(axes.get_xlim(), axes.get_ylim()) for axes in panels}) == 1
    left, right, bottom, top = panels[3].images[0].get_extent()
    assert [left, bottom] == pytest.approx(found.lineage.xy.min(axis=0), abs=5 * PIXEL)
    assert [right, top] == pytest.approx(found.lineage.xy.max(axis=0), abs=5 * PIXEL)
    assert curves_chart(found.curves, [found.curves]).axes[1].lines[-1].get_ydata().tolist() == list(found.curves.tips)
