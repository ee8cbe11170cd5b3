"""Colonies are found in drawn photographs, whose true mask is known, and in real ones."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image
from scipy import ndimage

from brwfit.common.errors import InputError
from brwfit.imaging.digitize import digitize
from brwfit.imaging.overlay import OUTLINE, overlay
from brwfit.imaging.photo import detail
from drawn_scenes import SIDE, iou, lettered, photograph, radii, through_jpeg, tree, with_ruler
from scripts.verification.digitizing import iou_outside_core, photographs_with_masks
from twin_checks import check_panels

TREE = tree()
BARE = np.zeros_like(TREE)
PHOTO = photograph(TREE)
DISC = radii() < 0.25
Y, X = np.indices(TREE.shape)
SQUARE = (abs(X - 180) < 155) & (abs(Y - 180) < 155)
MARGINS = ((30, 150), (90, 20))
CORNERS = ((X < 50) & (Y > 250)) | ((X > 320) & (Y < 90))
OFF_CENTRE = tree(center=(0.3, 0.35), radius=0.16, width=0.014)
RNG = np.random.default_rng(0)


def hot_pixel():
    counts = RNG.poisson(2 + 40 * TREE).astype(np.uint16)
    counts[5, 5] = 65535
    return counts


def squeezed(array):
    return np.array(Image.fromarray(array).resize((SIDE, 300), Image.Resampling.NEAREST))


SCENES = {
    "inverted": (255 - PHOTO, TREE),
    "dark colony, bright rim": (photograph(TREE, contrast=-0.15), TREE),
    "light more uneven than the colony": (photograph(TREE, contrast=0.1, uneven=0.9, noise=0.005), TREE),
    "no noise": (photograph(TREE, dish=None, noise=0), TREE),
    "jpeg": (through_jpeg(PHOTO, 40), TREE),
    "ruler": (with_ruler(PHOTO), TREE),
    "lettering": (lettered(PHOTO, "WT 12", (140, 295), 24), TREE),
    "page": (
        lettered(np.pad(PHOTO, MARGINS, constant_values=255), "Figure 3", (90, 450), ink=0),
        np.pad(TREE, MARGINS),
    ),
    "stitching corners": ((255 - photograph(TREE, dish=None)) * ~CORNERS, TREE),
    "off-centre dish": (photograph(OFF_CENTRE, dish=0.26, center=(0.3, 0.35)), OFF_CENTRE),
    "slanted dish": (squeezed(photograph(TREE, dish=0.4)), squeezed(TREE)),
    "square plate": (photograph(SQUARE + 0.7 * TREE, dish=None), TREE),
    "round colony": (photograph(DISC), DISC),
    "round colony with an inoculum, no dish": (photograph(DISC + 0.7 * (radii() < 0.06), dish=None), DISC),
    "dense core, faint branches": (
        photograph(0.25 * TREE + 1.8 * np.exp(-((radii() / 0.04) ** 2)), noise=0.004),
        TREE,
    ),
    "hue alone": (np.dstack([photograph(TREE, dish=None, contrast=c) for c in (0.2, -0.102, 0)]), TREE),
    "fluorescence with a hot pixel": (hot_pixel(), TREE),
}
EMPTY = {
    "blank": np.full((99, 99), 128, np.uint8),
    "one pixel": np.ones((1, 1)),
    "noise": RNG.integers(256, size=(200, 200)),
    "binary noise": RNG.integers(2, size=(200, 200)),
    "gradient": (0.4 * X).astype(np.uint8),
    "spot of light": np.exp(-20 * radii() ** 2),
    "dish": photograph(BARE),
    "dish without noise": photograph(BARE, dish=0.38, noise=0),
    "dish as jpeg": through_jpeg(photograph(BARE), 40),
    "labelled dish": lettered(photograph(BARE), "Plate 12", (130, 285), 22),
}


@pytest.mark.parametrize("name", SCENES)
def test_the_colony_is_found_with_no_options_and_no_warning(name):
    pixels, truth = SCENES[name]
    digitized = digitize(pixels)
    assert iou(digitized.mask, truth) > 0.9
    assert digitized.warnings == ()


@settings(max_examples=10)
@given(
    st.integers(0, 999),
    st.floats(0.4, 0.6),
    st.floats(0.4, 0.6),
    st.floats(0.12, 0.5),
    st.booleans(),
    st.sampled_from([None, 0.4, 0.5]),
)
def test_any_colony_in_any_dish_is_found(seed, x, y, contrast, is_inverted, dish):
    truth = tree(seed, center=(x, y))
    pixels = photograph(truth, dish=dish, center=(x, y), contrast=contrast, seed=seed)
    digitized = digitize(255 - pixels if is_inverted else pixels)
    assert iou(digitized.mask, truth) > 0.9
    assert digitized.options.polarity == ("dark" if is_inverted else "light")


@pytest.mark.parametrize("name", EMPTY)
def test_an_image_without_a_colony_is_refused(name):
    with pytest.raises(InputError, match="no colony"):
        digitize(EMPTY[name])


@pytest.mark.parametrize(
    ("cause", "pixels"),
    [
        ("touches the rim", photograph(tree(radius=0.5))),
        ("touches the edge", photograph(tree(radius=0.6), dish=None)),
        ("contrast is poor", photograph(TREE, contrast=0.03)),
        (
            "several colonies",
            photograph(tree(center=(0.3, 0.5), radius=0.15) | tree(center=(0.7, 0.5), radius=0.14)),
        ),
        ("several dishes", np.hstack([PHOTO, PHOTO])),
        ("several panels", np.hstack([np.pad(PHOTO, 9, constant_values=255)] * 2)),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_warning_names_its_cause(cause, pixels):
    (warning,) = digitize(pixels).warnings
    assert cause in warning


def test_a_label_over_a_faint_colony_is_left_out():
    digitized = digitize(lettered(photograph(TREE, contrast=0.15), "ntrBC", (130, 268), 34))
    ink = lettered(np.zeros_like(PHOTO), "ntrBC", (130, 268), 34) > 128
    assert (ink & TREE).any()
    assert not (digitized.mask & ink).any()
    assert iou(digitized.mask, TREE) > 0.85
    assert "lettering" in digitized.warnings[0]


def test_an_overexposed_colony_is_not_taken_for_lettering():
    glowing = photograph(3 * TREE + 0.3 * ndimage.gaussian_filter(TREE * 1.0, 10), uneven=0)
    assert digitize(glowing).mask[TREE].mean() > 0.98


def test_a_bubble_that_touches_the_colony_is_cut_off():
    truth = tree(radius=0.36)
    tip = np.argwhere(truth)[0]
    bubble = np.hypot(Y + 40, X - tip[1]) < tip[0] + 42
    assert iou(digitize(photograph(truth | bubble, dish=None)).mask, truth) > 0.9


def test_a_colony_too_large_to_trace_whole_keeps_a_smooth_outline(monkeypatch):
    monkeypatch.setattr(detail, "DETAIL_SIDE", 400)
    truth = tree(side=1100)
    assert iou(digitize(photograph(truth)).mask, truth) > 0.93


def test_the_overlay_outlines_the_colony_on_the_photograph():
    digitized = digitize(PHOTO.astype(np.uint16) * 16)
    picture = overlay(digitized)
    outlined = (picture == OUTLINE).all(axis=2)
    assert picture.dtype == np.uint8
    assert np.array_equal(outlined, ndimage.binary_dilation(digitized.mask, np.ones((3, 3))) & ~digitized.mask)
    assert np.corrcoef(picture[~outlined, 0], PHOTO[~outlined])[0, 1] > 0.999
    assert overlay(digitized, max_side=100).shape == (100, 100, 3)


def test_the_stand_in_is_a_branched_colony_marked_as_synthetic():
    digitized = digitize(Path(__file__).parents[3] / "targets" / "colony_fig3a.png")
    assert digitized.synthetic
    assert digitized.warnings == ()
    assert 0.3 < digitized.mask[radii(900) < 0.28].mean() < 0.7
    assert not digitized.mask[radii(900) > 0.36].any()


@pytest.mark.slow
def test_masks_agree_with_those_of_the_authors(shared):
    pairs = photographs_with_masks(shared / "colonies")
    scores = [iou_outside_core(digitize(path).mask, truth) for path, truth in pairs]
    assert len(scores) == 14
    assert np.median(scores) >= 0.9
    assert min(scores) >= 0.8


@pytest.mark.slow
def test_a_published_figure_warns_of_its_panels_and_each_plate_can_be_cropped(shared):
    crops = [(left, 415, 345, 351) for left in (8, 361, 710, 1061)]
    check_panels(shared / "colonies/figure_panels/alford2020_swarms.jpg", crops)
