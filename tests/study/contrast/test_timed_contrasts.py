"""Contrasts of series and lineages from a generator that shares no code with the engine."""

import csv
from dataclasses import replace

import pandas as pd
import pytest

import brwfit
from scripts.verification import independent_colonies as independent

SLOW = independent.Rules(
    duration=6, node_spacing=50, pixel_size=12, tip_speed=400, persistence_length=20_000, founders=4,
    split_rate=0.45, split_angle=70,
)  # fmt: skip
RULE_SETS = {"slow": SLOW, "fast": replace(SLOW, tip_speed=640, duration=7)}

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture(scope="module")
def folders(tmp_path_factory):
    """By condition, the folders of four synthetic colonies."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(independent, "RULE_SETS", RULE_SETS)
        return {
            name: [independent.write(name, tmp_path_factory.mktemp(name), 10 * order + seed, 6) for seed in range(4)]
            for order, name in enumerate(RULE_SETS)
        }


def lineages(folders):
    return {name: [folder / "tree.csv" for folder in each] for name, each in folders.items()}


def check_growth(found):
    speed = found.growth["tip_speed"]
    assert (speed.unit, speed.significant) == ("µm/h", True)
    assert speed.reference == pytest.approx(400, rel=0.15)
    assert speed.ratio_low < 1.6 < speed.ratio_high
    assert not found.growth["split_angle"].significant
    assert not found.growth["tip_count"].significant  # The longer records were cut to the shorter ones' end.


def test_growth_rules_of_lineages_are_compared_in_real_units(folders, tmp_path):
    found = brwfit.contrast(lineages(folders), shape_only=True, frame=64, out=tmp_path / "out").results["fast"]
    assert (found.colonies, found.p_value) == (4, pytest.approx(1 / 35, rel=1e-3))
    check_growth(found)


@pytest.mark.slow
def test_lineages_have_batches_and_what_ignores_them_says_so(folders, tmp_path):
    trees = [
        pd.read_csv(folder / "tree.csv").assign(condition=name, colony=number, batch=f"day of {name}")
        for name, each in folders.items()
        for number, folder in enumerate(each[:2])
    ]
    pd.concat(trees).to_csv(tmp_path / "trees.csv", index=False)
    result = brwfit.contrast(tmp_path / "trees.csv", shape_only=True, frame=64, out=tmp_path / "out")
    assert result.results["fast"].confounded
    assert "growth rules and cues are compared without regard to batches" in " ".join(result.summary["warnings"])


@pytest.mark.slow
def test_the_faster_lineages_get_a_higher_speed(folders, tmp_path):
    result = brwfit.contrast(lineages(folders), frame=64, trials=160, fresh_runs=40, jobs=1, out=tmp_path / "out")
    found = result.results["fast"]
    assert found.differs[0] == "speed"
    assert found.explanations[0].changes[0].low < 1.6 < found.explanations[0].changes[0].high


@pytest.mark.slow
def test_a_table_of_series_counts_colonies_and_not_frames(folders, cli, tmp_path):
    with (tmp_path / "series.csv").open("w", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["image", "condition", "colony", "time_h", "pixel_size"])
        for name, each in folders.items():
            for number, folder in enumerate(each[:3]):
                for row in csv.DictReader((folder / "series.csv").read_text().splitlines()):
                    writer.writerow([folder / row["image"], name, number, row["time_h"], row["pixel_size"]])
    outcome = cli("contrast", "series.csv", "--shape-only", "--frame", 64, "--out", "out")
    assert all(words in outcome.out for words in ("(synthetic)", "Too few colonies to test (3 against 3)"))
    assert brwfit.Contrast("out").results["fast"].growth["tip_speed"].ratio == pytest.approx(1.6, rel=0.15)
