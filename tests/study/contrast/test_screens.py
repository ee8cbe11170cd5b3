"""Whole screens from a measured table, and the figure that opens a contrast."""

import csv
import re

import numpy as np
import pytest
from PIL import Image

import brwfit
from brwfit.data.catalogue import catalogue
from brwfit.data.measured_table import read_table
from brwfit.observables.shape.fitting import LABELS, USUAL

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
ODD_NAME = "=Δ$x_$ <b>"


def rows_of(path):
    return list(csv.DictReader(path.read_text(encoding="utf-8").splitlines()))


def write_screen(path, strains):
    """`strains` has, by name, the days of its plates and its shift: down in the tips, or up in the loops."""
    rng = np.random.default_rng(0)
    usual = USUAL.comparable(read_table(catalogue()["yeast-50"].table, 256)[0].vector(LABELS))
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(["file", "condition", "batch", "frame_size", *(f"frame.{label}" for label in LABELS)])
        for name, (days, shift) in strains.items():
            for plate, day in enumerate(days):
                changed = USUAL.columns_of("tips" if shift < 0 else "loops")
                deviations = rng.normal(size=len(usual)) + 4 * day + shift * changed
                numbers = USUAL.natural(usual + USUAL.floor * deviations)
                writer.writerow([f"plate {plate}", name, f"day {day}", 256, *numbers])
    return path


def disc(radius, seed, side=120):
    y, x = np.ogrid[:side, :side]
    x, y, rng = x - side / 2, y - side / 2, np.random.default_rng(seed)
    lobes = 1 + 0.15 * np.cos(5 * np.arctan2(y, x) + rng.uniform(0, 7))
    return np.hypot(x, y * rng.uniform(1, 1.1)) < radius * rng.uniform(0.97, 1.03) * lobes


@pytest.mark.slow
def test_a_screen_ranks_its_hits_within_batches(cli, tmp_path):
    strains = {"wild": ([0, 0, 1, 1], 0), **{f"same {n}": ([n % 2] * 4, 0) for n in range(10)}}
    strains |= {"weak": ([0] * 4, 8), ODD_NAME: ([1] * 4, -20), "alone": ([2] * 4, 0), "single": ([0], 20)}
    outcome = cli("contrast", write_screen(tmp_path / "screen.csv", strains), "--shape-only", "--out", "out")
    result = brwfit.Contrast("out")
    assert result.summary["hits"] == [ODD_NAME, "weak"]
    assert "Hits: 2 of the 12 conditions tested" in outcome.out
    assert "in alone, no batch links it to the reference" in outcome.err
    alone, single, weak = (result.results[name] for name in ("alone", "single", "weak"))
    assert (alone.q_value, alone.confounded, single.q_value) == (None, True, None)
    assert single.effects["loops"].effect_size == pytest.approx(20, rel=0.3)
    assert weak.effects["loops"].effect_low < 8 < weak.effects["loops"].effect_high
    assert [row["condition"] for row in rows_of(result.folder / "figures" / "heat-map.csv")][1] == "weak"
    assert {"number of tips", "number of loops"} <= set(rows_of(result.folder / "figures" / "contrast.csv")[0])
    drawing = (result.folder / "figures" / "contrast.svg").read_text(encoding="utf-8")
    assert "=Δ$x_$ &lt;b&gt;</text>" in drawing
    rises = result.to_dataframe("planning").query("observable == 'tips'").detectable_rise
    assert rises.is_monotonic_decreasing
    assert result.reproduce(jobs=1).identical


@pytest.mark.slow
def test_a_screen_without_a_hit_fits_nothing(cli, tmp_path):
    table = write_screen(tmp_path / "screen.csv", dict.fromkeys("abc", (range(4), 0)))
    assert "no condition is a hit" in cli("contrast", table, "--out", "out").out
    assert not (tmp_path / "out" / "reference").exists()


@pytest.mark.slow
def test_a_tables_batches_count_and_can_be_corrected(cli, tmp_path):
    def run(batches):
        with (tmp_path / "plates.csv").open("w", newline="") as file:
            cells = [(f"{plate}.png", "ab"[plate // 4], batch) for plate, batch in enumerate(batches)]
            csv.writer(file).writerows([("image", "condition", "batch"), *cells])
        assert cli("contrast", "plates.csv", "--shape-only", "--frame", 64, "--out", "out").status == 0
        return brwfit.Contrast("out").results["b"]

    for plate in range(8):
        Image.fromarray(disc(45 if plate < 4 else 20, plate)).save(tmp_path / f"{plate}.png")
    assert run("xxxxyyyy").confounded
    found = run("xxyyxxyy")
    assert (found.test, found.is_hit) == ("moderated", True)
    assert cli("measure", "plates.csv", "--frame", 64, "--csv", "measured.csv").status == 0
    assert cli("contrast", "measured.csv", "--shape-only", "--frame", 64, "--out", "again").status == 0
    assert brwfit.Contrast("again").results["b"].q_value == pytest.approx(found.q_value, rel=0.01)


def test_one_folder_of_single_plates_shows_their_sizes_at_one_scale(cli, tmp_path):
    (tmp_path / "plates").mkdir()
    masks = {"1 wild": disc(45, 0), "2 stuck": disc(12, 1), "3 restored": disc(40, 2)}
    for name, mask in masks.items():
        Image.fromarray(mask).save(tmp_path / "plates" / f"{name}.png")
    outcome = cli("contrast", "plates", "--frame", 64, "--out", "out")
    assert "sizes are compared in pixels" in outcome.err
    figures = tmp_path / "out" / "figures"
    areas = {row["condition"]: float(row["area (px²)"]) for row in rows_of(figures / "contrast.csv")}
    assert areas == {name: mask.sum() for name, mask in masks.items()}
    drawing = (figures / "contrast.svg").read_text(encoding="utf-8")
    assert len(re.findall("<image", drawing)) == 3
    assert "One colony of each, so no test." in drawing
    assert b"/FontFile2" in (figures / "contrast.pdf").read_bytes()


def test_pixels_do_not_count_between_images_of_unlike_sizes(tmp_path):
    result = brwfit.contrast({"a": disc(45, 0), "b": disc(45, 1, side=200)}, frame=64, out=tmp_path / "out")
    assert "area_px" not in result.results["b"].effects
