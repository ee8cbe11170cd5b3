"""What a ready mask shows besides its colony moves no pixel of it, and a true mask loses nothing."""

import numpy as np
import pytest
from PIL import Image

import brwfit
from brwfit.assays.shape.observer import FrameObserver
from brwfit.imaging.digitize import digitize
from brwfit.imaging.options import DigitizeOptions
from drawn_scenes import iou, lettered, radii, through_jpeg, tree

TREE, RADII = tree(), radii()
YOUNG, ROUND, THIN = tree(radius=0.05, width=0.004), RADII < 0.12, tree(width=0.003)
Y, X = np.indices(TREE.shape)
RIM = abs(RADII - 0.45) < 0.008
BAR = (abs(Y - 345) < 3) & (abs(X - 300) < 40)
SPECKS = np.random.default_rng(0).random(TREE.shape) < 0.001


def text(words, place, size=20):
    return lettered(np.zeros(TREE.shape, np.uint8), words, place, size) > 127


def levels(mask):
    return mask.astype(np.uint8) * 255


# What is added in the colony's level, and a word of the warning.
ADDED = {
    "a wide margin": ((abs(X - 180) > 140) | (abs(Y - 180) > 140), None),
    "a margin with a caption": (((abs(X - 180) > 160) | (abs(Y - 170) > 140)) & ~text("Figure 2", (40, 325)), None),
    "a margin on one side": (Y > 310, None),
    "a margin on two sides": ((Y > 310) | (X < 40), None),
    "margins left and right": (abs(X - 180) > 135, None),
    "a rim": (RIM, "dish"),
    "a rim with a gap": (RIM & (abs(X - 180) > 20), "dish"),
    "arcs of a rim": (RIM & (abs(X - 180) > 120), "dish"),
    "the table round a dish": (RADII > 0.45, "dish"),
    "the corners round a dish": (RADII > 0.56, None),
    "a rim on a page": ((abs(RADII - 0.4) < 0.008) | (abs(X - 180) > 165) | (abs(Y - 180) > 165), "dish"),
    "a scale bar": (BAR | text("5 mm", (275, 315)), "scale bar"),
    "an upright bar with ticks": ((abs(Y - 80) < 40) & (abs(X - 20) < np.where(abs(Y - 80) > 37, 6, 2)), "scale bar"),
    "a ruler": (((abs(Y - 335) < 10) & (X % 10 < 2) | (Y == 345)) & (abs(X - 180) < 150), "scale bar"),
    "a title": (text("WT day 3", (10, 5), 30), "lettering"),
    "one letter": (text("A", (10, 5), 24), "mark"),
}


@pytest.mark.parametrize("name", ADDED)
@pytest.mark.parametrize("is_inverted", [False, True])
def test_what_lies_round_a_colony_is_left_out(name, is_inverted):
    added, word = ADDED[name]
    pixels = levels((TREE | added) ^ is_inverted)
    digitized = digitize(pixels)
    assert np.array_equal(digitized.mask, TREE)
    assert word in digitized.warnings[0] if word else digitized.warnings == ()
    assert np.array_equal(digitize(pixels, digitized.options).mask, TREE)


@pytest.mark.parametrize("name", ["a wide margin", "a rim", "a scale bar", "a title"])
@pytest.mark.parametrize("colony", [YOUNG, ROUND, THIN], ids=["young", "round", "thin"])
def test_a_small_or_thin_colony_is_told_from_larger_clutter(name, colony):
    assert np.array_equal(digitize(levels(colony | ADDED[name][0])).mask, colony)


def test_a_page_as_jpeg_with_a_crop_and_as_the_users_mask(tmp_path):
    page = levels(TREE | ADDED["a wide margin"][0])
    Image.fromarray(page).save(tmp_path / "page.png")
    assert iou(digitize(through_jpeg(page, 90)).mask, TREE) > 0.995
    for options in ({"crop": (50, 50, 260, 260)}, {"crop": (20, 20, 320, 320)}, {"mask": tmp_path / "page.png"}):
        assert np.array_equal(digitize(page, DigitizeOptions(**options)).mask, TREE)


def test_a_colony_that_reaches_the_rim_is_parted_from_it():
    digitized = digitize(levels(tree(radius=0.45) | RIM))
    assert iou(digitized.mask, tree(radius=0.45)) > 0.9
    assert any("touches the rim" in warning for warning in digitized.warnings)


def test_a_round_colony_in_a_disc_is_asked_about():
    pixels = levels((RADII < 0.45) & ~ROUND)
    assert "--polarity" in digitize(pixels).warnings[0]
    assert np.array_equal(digitize(pixels, DigitizeOptions(polarity="dark")).mask, ROUND)


@pytest.mark.parametrize("share", [0.0002, 0.001, 0.02])
def test_specks_and_pinholes_are_left_out(share):
    digitized = digitize(levels(TREE ^ (np.random.default_rng(0).random(TREE.shape) < share)))
    assert not digitized.mask[RADII > 0.32].any()
    assert digitized.mask[RADII < 0.04].all()
    assert iou(digitized.mask, TREE) > 1 - 2 * share
    assert "specks" in digitized.warnings[0]


def test_clutter_is_kept_on_request_and_in_a_boolean_array():
    cluttered = TREE | BAR | SPECKS
    assert np.array_equal(digitize(levels(cluttered), DigitizeOptions(clutter="keep")).mask, cluttered)
    assert np.array_equal(digitize(cluttered).mask, cluttered)
    assert "scale bar" in digitize(cluttered).warnings[0]
    assert np.array_equal(digitize(TREE | BAR, DigitizeOptions(clutter="drop")).mask, TREE)


@pytest.mark.parametrize("name", ["a wide margin", "a rim", "the table round a dish"])
def test_what_surrounds_a_boolean_colony_is_named_and_dropped_on_request(name):
    cluttered = TREE | ADDED[name][0]
    assert "a page or a dish" in digitize(cluttered).warnings[0]
    assert np.array_equal(digitize(cluttered, DigitizeOptions(clutter="drop")).mask, TREE)


@pytest.mark.parametrize("dtype", [bool, np.uint8, float])
def test_an_array_is_measured_as_a_models_run_is(dtype):
    grown = TREE | ((BAR | SPECKS | RIM) & (abs(X - 180) < 175) & (abs(Y - 180) < 175))
    measured = brwfit.measure(grown.astype(dtype), frame=64)
    observer = FrameObserver(64, keep_thin=measured.kept_thin)
    assert np.array_equal(measured.in_frame, observer.measure(observer.frame(grown)))


BROKEN = {
    "dashed": THIN & (np.sin(150 * RADII) < 0.6),
    "beaded": THIN & ((RADII < 0.06) | ((X + Y) % 4 < 2)),
    "loose tips": TREE & (abs(RADII - 0.24) > 0.02),
    "a ring": abs(RADII - 0.35) < 0.05,
    "a bullseye": (RADII < 0.3) & (np.sin(60 * RADII + 1) > 0),
}


@pytest.mark.parametrize("name", BROKEN)
def test_a_true_mask_in_pieces_loses_nothing(name):
    assert np.array_equal(digitize(levels(BROKEN[name])).mask, BROKEN[name])


def test_real_masks_that_are_thin_or_in_pieces_lose_nothing(shared):
    paths = [*shared.glob("colonies/trypanosoma_series/*48h.png"), *shared.glob("colonies/podospora/210304_?6.?h.png")]
    assert len(paths) == 10
    for path in paths:
        with Image.open(path) as image:
            assert np.array_equal(digitize(path).mask, image), path.name
