"""A doubt comes before the numbers wherever they are shown, and a note is no doubt."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from PIL import Image

import brwfit
from brwfit.common.progress import Progress
from brwfit.data.measured_table import MeasuredTable
from brwfit.report.doubts import HEADING

CAUSE = "the tree <and> the frames disagree"
QUICK = ["--trials", 8, "--batch", 8, "--jobs", 1, "--config", "quick.toml"]


def star(reach, arms=12, side=201):
    """Draw straight fingers round a core."""
    points = np.add.outer(1j * np.arange(side), np.arange(side)) - (1 + 1j) * (side // 2)
    turned = points[..., None] * np.exp(2j * np.pi * (np.arange(arms) + 0.2) / arms)
    return ((np.abs(turned.imag) < 2.5) & (turned.real > 0) & (turned.real < reach)).any(axis=2) | (np.abs(points) < 20)


def save(name, mask):
    Path(name).parent.mkdir(exist_ok=True)
    Image.fromarray(mask * np.uint8(255)).save(name)


@pytest.fixture
def fingers(cli):
    """The table of a series of plain fingers, which grow by 15 pixels an hour."""
    for hour in range(1, 5):
        save(f"{hour}.png", star(20 + 15 * hour))
    rows = "".join(f"{hour}.png,1,{hour}\n" for hour in range(1, 5))
    Path("series.csv").write_text(f"image,colony,time_h\n{rows}")
    Path("quick.toml").write_text("fresh_runs = 10\n")
    return "series.csv"


@pytest.fixture
def disagreeing(monkeypatch):
    for module in ("api.measuring_series", "assays.growth.preparation"):
        monkeypatch.setattr(f"brwfit.{module}.tracing_doubts", lambda series, tree: [CAUSE])


def test_plain_fingers_lead_with_their_speed_and_are_not_doubtful(cli, fingers):
    _, first, *others, last = cli("measure", fingers, "--out", "out").out.splitlines()
    assert first.split()[0] == "founder_speed"
    assert last.startswith("  not seen: doubling_time, tip_speed")
    assert not any("not seen" in line or "DOUBTFUL" in line for line in others)
    assert pd.read_csv("out/1.branches.csv").speed_px_h.tolist() == pytest.approx([15] * 12, rel=0.1)
    assert pd.read_csv("out/1.lengths.csv").shape == (48, 3)
    with Image.open("out/1.movie.webp") as movie:
        assert movie.n_frames == 4


def test_a_doubtful_series_says_so_before_its_rules_and_in_every_form(cli, fingers, disagreeing):
    assert cli("measure", fingers).out.splitlines()[1] == f"  DOUBTFUL: {CAUSE}"
    (found,) = json.loads(cli("measure", fingers, "--json").out)
    assert found["doubtful"]
    assert found["doubts"] == [f"colony 1: {CAUSE}"] == found["warnings"][:1]
    assert found["kinetics"]["front_speed"] == {"value": pytest.approx(15, rel=0.05), "unit": "px/h"}
    cli("measure", fingers, "--csv", "rules.csv")
    table = pd.read_csv("rules.csv", index_col="rule")
    assert table.doubtful.all()
    assert table.value["front_speed"] == pytest.approx(15, rel=0.05)


@pytest.mark.slow
def test_a_fit_repeats_the_doubt_first_and_shows_the_movie_if_it_has_one(cli, fingers, disagreeing):
    printed = cli("search", "--target", fingers, "--out", "study", *QUICK).out
    assert (
        printed.index(CAUSE)
        < printed.index("primary branch speed")
        < printed.index("Not seen: doubling time, tip speed")
    )
    summary = json.loads(Path("study/summary.json").read_text())
    assert (summary["doubtful"], summary["doubts"]) == (True, [f"colony 1: {CAUSE}"])
    page = Path("study/report.html").read_text()
    assert page.index("the tree &lt;and&gt; the frames") < page.index("How it grew")
    assert "data:image/webp" in page

    Path("study/targets/000.movie.webp").unlink()
    Path("study/report.html").unlink()
    cli("report", "study")
    assert "data:image/webp" not in Path("study/report.html").read_text()


def test_a_colony_that_is_cut_off_is_doubtful_and_one_that_is_only_small_is_not():
    small, cut_off = brwfit.measure(star(30)), brwfit.measure(star(150))
    assert small.warnings
    assert not small.doubtful
    assert cut_off.doubtful


def test_a_measured_table_carries_the_doubt_until_its_column_is_cleared(cli):
    save("whole.png", star(80))
    save("cut.png", star(150))
    assert "DOUBTFUL: the colony touches the edge" in cli("measure", "cut.png").out.splitlines()[1]
    cli("measure", "whole.png", "cut.png", "--csv", "table.csv")
    table = pd.read_csv("table.csv")
    assert table.doubtful.tolist() == [False, True]
    whole, cut_off = MeasuredTable(Path("table.csv")).colonies(256, Progress())
    assert not whole.doubts
    assert "touches the edge" in cut_off.doubts
    table.assign(doubtful=False).to_csv("table.csv", index=False)
    assert not MeasuredTable(Path("table.csv")).colonies(256, Progress())[1].doubts


def test_a_fit_of_a_doubtful_image_says_so_before_its_verdict(cli):
    save("cut.png", star(150))
    Path("quick.toml").write_text("fresh_runs = 10\nframe = 64\n[parameters.paper]\ngenerations = [4, 5]\n")
    printed = cli("search", "--target", "cut.png", "--model", "paper", "--out", "study", *QUICK).out
    assert printed.index("cut.png: the colony touches the edge") < printed.index("paper model")
    assert HEADING in Path("study/report.html").read_text()


def test_a_fit_of_a_sound_image_has_no_doubt(finished):
    assert json.loads((finished / "summary.json").read_text())["doubtful"] is False
    assert HEADING not in (finished / "report.html").read_text()


def test_a_contrast_names_the_doubtful_colony_and_its_condition_first(cli):
    save("short/a.png", star(60))
    save("long/a.png", star(150, arms=7))
    printed = cli("contrast", "short", "long", "--shape-only", "--frame", 64, "--out", "both").out
    assert printed.startswith(HEADING)
    (doubt,) = json.loads(Path("both/summary.json").read_text())["doubts"]
    assert "a.png of long: the colony touches the edge" in doubt
    assert HEADING in Path("both/report.html").read_text()
