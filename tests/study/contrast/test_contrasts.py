"""Whole contrasts of drawn colonies, whose differences are known."""

import csv
import json
import shutil

import numpy as np
import pytest
from PIL import Image

import brwfit
from brwfit.data.catalogue import catalogue

QUICK = {"trials": 48, "batch": 8, "frame": 64, "fresh_runs": 24, "jobs": 1}
ODD_NAME = "=1+1 <b>Δ$x$</b>, 'a/b'"


def grow(values, rng):
    """A flower, whose `twin` does nothing but what `depth` does."""
    y, x = np.ogrid[-45:46, -45:46]
    y = y * values["aspect"] * rng.lognormal(0, 0.02)
    depth = (values["depth"] + values.get("twin", 0)) * rng.lognormal(0, 0.04)
    return np.hypot(x, y) < 28 * (1 + depth * np.cos(7 * np.arctan2(y, x) + rng.uniform(0, 7)))


RANGES = {"aspect": brwfit.Range(1, 2.5), "depth": brwfit.Range(0.05, 0.55, log=True, meaning="Depth of the petals")}
model = brwfit.Model("flower", grow, RANGES)


def plates(seed, count=5, **changes):
    return [model.simulate({"aspect": 1.2, "depth": 0.15, **changes}, 100 * seed + number) for number in range(count)]


def write_table(folder, conditions):
    """`conditions` has, by name, the masks and the cells that their rows share."""
    with (folder / "plates.csv").open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, ["image", "condition", "colony", "pixel_size", "time_h"])
        writer.writeheader()
        for number, (name, (masks, cells)) in enumerate(conditions.items()):
            for index, mask in enumerate(masks):
                Image.fromarray(mask * np.uint8(255)).save(folder / f"{number}-{index}.png")
                writer.writerow({"image": f"{number}-{index}.png", "condition": name, **cells})
    return folder / "plates.csv"


def rows_of(path):
    return list(csv.DictReader(path.read_text(encoding="utf-8").splitlines()))


CONDITIONS = {
    "wild": plates(0),
    "deep": plates(1, depth=0.35),
    "same": plates(2),
    "both": plates(3, depth=0.3, aspect=1.9),
    "few": plates(4, 2, aspect=2)[:1],
}


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    with pytest.warns(UserWarning, match="."):
        return brwfit.contrast(CONDITIONS, model=model, out=tmp_path_factory.mktemp("contrast") / "out", **QUICK)


@pytest.mark.slow
def test_the_changed_parameter_is_named_with_its_size(fitted):
    deep = fitted.results["deep"]
    assert deep.p_value == pytest.approx(1 / 126, rel=1e-3)
    assert deep.differs == ["depth"]
    (change,) = deep.explanations[0].changes
    assert (change.direction, change.scale) == ("higher", "ratio")
    assert 1 < change.low < 0.35 / 0.15 < change.high
    assert sorted(fitted.results["both"].differs) == ["aspect", "depth"]


@pytest.mark.slow
def test_nothing_is_named_without_a_difference_or_without_replicates(fitted):
    same, few = fitted.results["same"], fitted.results["few"]
    assert same.p_value > 0.05
    assert (same.differs, same.explanations) == ([], [])
    assert (few.p_value, few.colonies_needed, few.differs, few.explanations) == (None, 4, [], [])
    assert not any(effect.significant or effect.low is not None for effect in few.effects.values())


@pytest.mark.slow
def test_the_folder_says_the_same(fitted):
    summary = json.loads((fitted.folder / "summary.json").read_text(encoding="utf-8"))
    assert summary == fitted.summary == brwfit.Contrast(fitted.folder).summary
    assert list(summary["contrasts"]) == ["deep", "same", "both", "few"]
    assert rows_of(fitted.folder / "tables" / "parameters.csv")[0]["parameter"] == "depth"
    assert list(fitted.to_dataframe("tests").differs[:2]) == ["depth", ""]
    assert brwfit.Fit(fitted.folder / "reference").model == "flower"
    assert "with depth changed" in fitted.report.read_text(encoding="utf-8")


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_resuming_and_reproducing_give_the_same(fitted, tmp_path):
    copy = shutil.copytree(fitted.folder, tmp_path / "copy")
    (copy / "summary.json").unlink()
    first, *others = sorted((copy / "simulations").iterdir())
    first.write_bytes(first.read_bytes()[:40])
    others[0].unlink()
    assert brwfit.contrast(CONDITIONS, model=model, out=copy, **QUICK).summary == fitted.summary
    assert fitted.reproduce(jobs=2).identical
    (copy / "summary.json").write_text((copy / "summary.json").read_text().replace('"higher"', '"lower"'))
    assert not brwfit.Contrast(copy, model=model).reproduce(jobs=1).identical


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_parameters_that_do_the_same_are_listed_as_equals(tmp_path):
    twins = brwfit.Model("twins", grow, {"aspect": 1.2, "depth": brwfit.Range(0, 0.3), "twin": brwfit.Range(0, 0.3)})
    pair = {"wild": plates(0), "deep": plates(1, depth=0.25)}
    found = brwfit.contrast(pair, model=twins, out=tmp_path / "out", **QUICK).results["deep"]
    assert len(found.differs) == 1
    assert sorted(change.parameter for each in found.explanations for change in each.changes) == ["depth", "twin"]


@pytest.mark.slow
def test_real_size_counts_and_confounds_are_named(cli, tmp_path):
    wild = (plates(0, 4), {"pixel_size": 10, "time_h": 24})
    table = write_table(tmp_path, {"007": wild, ODD_NAME: (plates(5, 4), {"pixel_size": 20, "time_h": 48})})
    outcome = cli("contrast", table, "--shape-only", "--frame", 64, "--out", "out")
    assert outcome.status == 0
    assert all(word in outcome.err for word in ("resolution differs", "age differs"))
    result = brwfit.Contrast("out")
    found = result.results[ODD_NAME]
    assert (result.reference, found.p_value) == ("007", pytest.approx(1 / 35, rel=1e-3))
    assert {label for label, effect in found.effects.items() if effect.significant} == {"radius_um", "area_um2"}
    area = found.effects["area_um2"]
    assert area.low < 3 * area.reference < area.high
    page = result.report.read_text(encoding="utf-8")
    assert "<b>Δ" not in page
    assert "&lt;b&gt;Δ$x$" in page
    assert {row["condition"] for row in rows_of(tmp_path / "out" / "tables" / "effects.csv")} == {f"'{ODD_NAME}"}
    assert cli("reproduce", "out", "--jobs", 1).status == cli("report", "out").status == 0

    assert cli("measure", table, "--frame", 64, "--csv", "measured.csv").status == 0
    assert cli("contrast", "measured.csv", "--shape-only", "--frame", 64, "--out", "again").status == 0
    again = brwfit.Contrast("again").results[ODD_NAME]
    assert (again.p_value, again.warnings, list(again.effects)) == (found.p_value, found.warnings, list(found.effects))


def test_frames_of_a_measured_colony_count_once(cli, tmp_path):
    rows = rows_of(catalogue()["yeast-50"].table)[:12]
    for number, row in enumerate(rows):
        row.update(condition="ab"[number // 6], colony=number // 3 % 2, time_h=number % 3)
    with (tmp_path / "frames.csv").open("w", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)
    outcome = cli("contrast", "frames.csv", "--shape-only", "--reference", "b", "--out", "out")
    assert "Too few colonies to test (2 against 2)" in outcome.out
    kept = {row["colony"] for row in rows_of(tmp_path / "out" / "tables" / "colonies.csv")}
    assert kept == {row["file"] for row in rows[2::3]}


def test_single_plates_get_no_test_and_no_fit(cli, tmp_path):
    write_table(tmp_path, {"a": (plates(0, 1), {}), "b": (plates(1, 1, depth=0.5), {})})
    outcome = cli("contrast", "0-0.png", "1-0.png", "--frame", 64, "--out", "out")
    assert all(words in outcome.out for words in ("needs 4 of each", "No model was fitted"))
    assert not (tmp_path / "out" / "reference").exists()


def test_observables_can_be_left_out_and_added(tmp_path):
    def area(mask):
        return mask.mean()

    pair = {"wild": plates(0, 2), "caf\udce9": plates(1, 2)}
    with pytest.warns(UserWarning, match="."), pytest.raises(brwfit.InputError, match="'tps'"):
        brwfit.contrast(pair, shape_only=True, frame=64, observables={"tps": 0}, out=tmp_path / "out")
    with pytest.warns(UserWarning, match="."):
        result = brwfit.contrast(
            pair, shape_only=True, frame=64, observables={"tips": 0}, extra_observables=area, out=tmp_path / "out"
        )
    assert {"tips", "area", "loops"} & set(result.results[r"caf\udce9"].effects) == {"area", "loops"}


def test_bad_requests_are_refused_in_one_line(cli, tmp_path):
    pair = ("contrast", "yeast-50", "yeast-500", "--shape-only")
    assert cli("contrast", "yeast-50").refused("two conditions")
    assert cli("contrast", "yeast-50", "yeast-50").refused("twice")
    assert cli("contrast", "yeast-50", "yeast-5000").refused("yeast-500")
    assert cli(*pair, "--reference", "wild").refused("no condition 'wild'")
    assert cli(*pair, "--model", "colonny").refused("colony")
    assert cli(*pair, "--until", 3).refused("needs a series")
    assert not list(tmp_path.iterdir())
    (tmp_path / "notes.txt").write_text("mine")
    assert cli(*pair, "--out", ".").refused("other files")
    assert cli(*pair, "--out", "out").status == 0
    assert cli(*pair, "--out", "out", "--seed", 1).refused("seed = 0")
    assert cli("contrast", "yeast-50", "trypanosome", "--out", "out").refused("other conditions")
