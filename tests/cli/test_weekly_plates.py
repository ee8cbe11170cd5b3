"""`brwfit measure --out` on a folder of plates: the page, the tables, and a second run."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from PIL import Image

import brwfit
from brwfit.api import batch_worker
from brwfit.data import measured_images
from brwfit.imaging.options import DigitizeOptions, save_options
from drawn_scenes import photograph, radii, tree

SWARM, DISC = tree(side=160, radius=0.35, width=0.03), radii(160) < 0.1
CUT_OFF = tree(1, side=160, radius=0.6, width=0.03)


@pytest.fixture
def plates(cli):
    """Masks are quick to measure. One colony runs off its image, and one file is no image."""
    for name, mask in {"wild/1": SWARM, "wild/2": CUT_OFF, "mutant/1": DISC}.items():
        Path("plates", name).parent.mkdir(parents=True, exist_ok=True)
        Image.fromarray(mask).save(f"plates/{name}.png")
    Path("plates/mutant/torn.png").write_bytes(b"\x89PNG")
    return lambda *more: cli("measure", "plates", "--pixel-size", 500, "--out", "week", *more)


@pytest.fixture
def measured(monkeypatch):
    """The names of the colonies that are really measured."""
    names, measure = [], batch_worker.measure_digitized
    monkeypatch.setattr(batch_worker, "measure_digitized", lambda *given: names.append(given[0]) or measure(*given))
    return names


def test_the_tables_and_the_page(plates):
    outcome = plates()
    assert outcome.status == 2
    short = pd.read_csv("week/sizes.csv")
    assert list(short)[:4] == ["file", "condition", "area_mm2", "share_of_dish"]
    assert list(short.condition) == ["mutant", "wild", "wild"]
    assert list(short.area_mm2) == pytest.approx([mask.sum() / 4 for mask in (DISC, SWARM, CUT_OFF)], rel=1e-3)
    assert list(short.tendrils[:2]) == [0, 14]
    assert list(short.doubtful) == [False, False, True]
    assert list(pd.read_csv("week/measurements.csv").area_px) == [DISC.sum(), SWARM.sum(), CUT_OFF.sum()]
    assert re.search(r"wild +2\.png .* DOUBTFUL: the colony touches the edge", outcome.out)

    page = Path("week/plates.html").read_text()
    links = re.findall(r'<a href="([^"]+)"><img', page)
    assert links == [f"overlays/{stem}.overlay.jpg" for stem in ("wild-2", "mutant-1", "wild-1", "wild-2")]
    assert all(Path("week", link).is_file() for link in links)
    assert "torn.png" in page
    assert "torn.png" in outcome.err


def test_a_second_run_measures_only_what_changed(plates, measured, monkeypatch):
    def again(*more):
        measured.clear()
        plates(*more)
        return [name[len("plates/") :].replace("\\", "/") for name in measured]

    assert len(again()) == 3
    written = {path: path.read_bytes() for path in Path("week").glob("*.*") if path.is_file()}
    assert again() == []
    assert written == {path: path.read_bytes() for path in written}

    Image.fromarray(SWARM[::-1]).save("plates/wild/1.png")
    assert again() == ["wild/1.png"]
    save_options("plates/mutant/1.png", DigitizeOptions(mask=Path("mask.png")))
    for radius in (0.2, 0.3):
        Image.fromarray(radii(160) < radius).save("mask.png")
        assert again() == ["mutant/1.png"]
        assert pd.read_csv("week/measurements.csv").area_px[0] == (radii(160) < radius).sum()
    Path("week/overlays/wild-2.overlay.jpg").unlink()
    assert again() == ["wild/2.png"]
    assert len(again("--masks", "masks")) == len(again("--pixel-size", 400)) == 3
    for entry in Path("week/.measured").iterdir():
        entry.write_text('{"format_version": 1, "colon')
    assert len(again()) == 3
    monkeypatch.setattr(measured_images, "versions", lambda: {"brwfit": "99"})
    assert len(again()) == 3


def test_a_failure_of_our_own_stops_no_other_plate(plates, monkeypatch):
    measure = batch_worker.measure_digitized
    monkeypatch.setattr(
        batch_worker, "measure_digitized", lambda *given: measure(*given) if "wild" in given[0] else 1 / 0
    )
    assert "ZeroDivisionError" in plates().err
    assert list(pd.read_csv("week/sizes.csv").condition) == ["wild", "wild"]


def test_a_table_from_elsewhere_is_not_replaced(plates):
    Path("week").mkdir()
    Path("week/sizes.csv").write_text("mine")
    assert "would be overwritten" in plates().err
    assert Path("week/sizes.csv").read_text() == "mine"


@pytest.mark.filterwarnings("ignore:.*box dimension")
def test_a_tables_conditions_stay_text_and_a_dish_gives_millimetres(tmp_path):
    Image.fromarray(photograph(radii() < 0.23)).save(tmp_path / "a.png")
    (tmp_path / "plates.csv").write_text("image,condition\na.png,=<b>x\n")
    brwfit.measure_all(tmp_path / "plates.csv", dish_mm=90, out=tmp_path / "week")
    (row,) = pd.read_csv(tmp_path / "week/sizes.csv").itertuples()
    assert row.condition == "'=<b>x"
    assert row.area_mm2 == pytest.approx(np.pi * 22.2**2, rel=0.03)
    assert "<b>x" not in (tmp_path / "week/plates.html").read_text()


@pytest.mark.slow
def test_workers_give_the_same_results(plates):
    plates("--jobs", 1)
    plates("--jobs", 2, "--out", "parallel")
    for name in ("measurements.csv", "plates.html"):
        assert Path("parallel", name).read_bytes() == Path("week", name).read_bytes()
