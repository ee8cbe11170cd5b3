"""Frames of one colony are told from replicates, on colonies from a generator that shares no code with brwfit."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from scipy import ndimage

import brwfit
from brwfit.imaging.film.nesting import find_nesting
from scripts.verification.independent_colonies import RULE_SETS, draw, grow

RULES = replace(RULE_SETS["fingers"], pixel_size=110, line_width=2)
TIMES = (60, 75, 90, 105, 120)


def frames(seed):
    nodes = grow(RULES, seed)
    masks = [np.asarray(draw(nodes, RULES, time)) > 0 for time in TIMES]
    margin = (401 - len(masks[0])) // 2
    return [np.pad(mask, margin) for mask in masks]


def discs(radii):
    return [np.hypot(*np.ogrid[-60:61, -60:61]) < radius for radius in radii]


def folder_of(name, masks):
    Path(name).mkdir()
    for number, mask in enumerate(masks):
        Image.fromarray(mask * np.uint8(255)).save(f"{name}/{number}.png")
    return name


@pytest.mark.parametrize("seed", range(2))
def test_frames_are_recognised_in_any_order_and_where_the_dish_was_moved(seed):
    rng = np.random.default_rng(seed)
    still = frames(seed)
    moved = [ndimage.rotate(np.roll(m, rng.integers(15), 0), rng.uniform(0, 360), order=0) for m in still]
    for masks in (still, still[::-1], moved):
        found = find_nesting(masks)
        assert found.is_certain
        assert masks[found.earlier].sum() < masks[found.later].sum()


def test_two_frames_are_found_among_replicates():
    masks = [frames(0)[2], *(frames(seed)[-1] for seed in (1, 2, 0))]
    found = find_nesting(masks)
    assert (found.earlier, found.later, found.is_certain) == (0, 3, True)


@pytest.mark.slow
def test_replicates_pass_whatever_their_ages():
    assert find_nesting([frames(seed)[-1] for seed in range(4)]) is None
    assert find_nesting([frames(seed)[seed] for seed in range(5)]) is None


def test_round_colonies_are_doubted_only_in_order_of_size():
    assert not find_nesting(discs([30, 35, 40, 45])).is_certain
    assert find_nesting(discs([40, 30, 45, 35])) is None


def test_a_folder_of_frames_is_neither_tested_nor_fitted(cli):
    folders = [folder_of(name, frames(seed)) for seed, name in enumerate("ab")]
    for command in (["contrast", *folders, "--shape-only"], ["search", "--target", "a"]):
        outcome = cli(*command, "--out", "out")
        assert outcome.status == 2
        assert "frames of one colony, not replicates" in outcome.err.splitlines()[-1]
        assert not Path("out").exists()


@pytest.mark.slow
def test_a_doubt_about_frames_stands_in_the_summary_and_the_report(cli):
    rising, mixed = folder_of("rising", discs([30, 35, 40, 45])), folder_of("mixed", discs([41, 31, 46, 36]))
    outcome = cli("contrast", rising, mixed, "--shape-only", "--out", "out")
    printed = [line.removeprefix("warning: ") for line in outcome.err.splitlines() if line.startswith("warning: ")]
    assert sum("like frames of one colony" in line for line in printed) == 1
    assert set(printed) <= set(json.loads(Path("out/summary.json").read_text(encoding="utf-8"))["warnings"])
    assert "like frames of one colony" in brwfit.Contrast("out").report.read_text(encoding="utf-8")


@pytest.mark.slow
def test_a_measured_table_of_frames_carries_a_warning(cli):
    with pytest.warns(UserWarning, match="are frames of one colony"):
        table = brwfit.measure_all(folder_of("a", frames(0)[2:]))
    assert table.warnings.str.contains("are frames of one colony").sum() == 1
