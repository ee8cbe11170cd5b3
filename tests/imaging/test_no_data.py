"""Values that are no measurement are never colony, and never set the scale."""

import numpy as np
import pytest

from brwfit.common.errors import InputError
from brwfit.imaging.digitize import digitize
from brwfit.imaging.options import DigitizeOptions
from brwfit.imaging.overlay import overlay
from drawn_scenes import iou, lettered, photograph, radii, tree

SIDE = 200
TREE, RADII = tree(side=SIDE, width=0.03), radii(SIDE)
PHOTO = photograph(TREE, dish=None)
TWELVE_BITS = PHOTO.astype(np.uint16) * 16
SENTINELS = [np.nan, np.inf, -np.inf, -9999, 1e6, -3.4e38, 1e300]


def annotated(pixels, ink, place=(120, 170), text="5 mm"):
    """Antialiased text and a bar."""
    cover = lettered(np.zeros_like(PHOTO), text, place, 18) / 255
    cover[192:196, 120:190] = 1
    return (pixels + cover * (ink - pixels.astype(float))).astype(pixels.dtype), cover > 0.5


@pytest.mark.parametrize("value", SENTINELS)
def test_no_data_outside_the_dish(value):
    digitized = digitize(np.where(RADII < 0.42, PHOTO.astype(float), value))
    assert iou(digitized.mask, TREE) > 0.95
    assert digitized.warnings == ()


@pytest.mark.parametrize("value", SENTINELS)
def test_no_data_everywhere_but_on_the_colony(value):
    assert np.array_equal(digitize(np.where(TREE, PHOTO.astype(float), value)).mask, TREE)


def test_a_round_cut_out_is_the_colony_with_a_warning_and_an_empty_dish_is_not():
    bare = photograph(np.zeros_like(TREE), dish=None)
    digitized = digitize(np.ma.masked_array(bare, RADII >= 0.2))
    assert np.array_equal(digitized.mask, RADII < 0.2)
    assert "pixels with data" in digitized.warnings[0]
    for empty in (np.where(RADII < 0.45, bare, np.nan), np.full((50, 50), np.nan)):
        with pytest.raises(InputError, match="no colony"):
            digitize(empty)


def test_sentinels_on_both_sides_leave_a_threshold_its_meaning():
    pixels = np.where(RADII < 0.45, PHOTO.astype(np.float32), -9999)
    pixels[20:30, 90:110], pixels[170:176, 90:110] = 32767, np.nan
    digitized = digitize(pixels, DigitizeOptions(threshold=0.55))
    assert iou(digitized.mask, TREE) > 0.9
    assert np.corrcoef(overlay(digitized)[RADII < 0.05, 2], PHOTO[RADII < 0.05])[0, 1] > 0.9


@pytest.mark.parametrize(("pixels", "ink"), [(TWELVE_BITS, 65535), (PHOTO.astype(np.uint16) * 4, 4095)])
def test_burnt_in_annotation_moves_nothing(pixels, ink):
    digitized = digitize(annotated(pixels, ink)[0])
    assert iou(digitized.mask, digitize(pixels).mask) > 0.99
    assert digitized.warnings == ()


def test_annotation_on_the_colony_is_left_out_with_a_warning():
    pixels, ink = annotated(TWELVE_BITS, 65535, place=(110, 125))
    digitized = digitize(pixels)
    assert (ink & TREE).any()
    assert not (digitized.mask & ink).any()
    assert any("annotation" in warning for warning in digitized.warnings)


def test_annotation_on_an_empty_plate_is_no_colony():
    with pytest.raises(InputError, match="no colony"):
        digitize(annotated(photograph(np.zeros_like(TREE), dish=None).astype(np.uint16) * 16, 65535)[0])


def test_dead_pixels_and_a_dead_row_make_no_holes():
    pixels = np.where(np.random.default_rng(0).random(PHOTO.shape) < 0.01, np.nan, PHOTO)
    pixels[80] = np.nan
    digitized = digitize(pixels)
    assert iou(digitized.mask, digitize(PHOTO).mask) > 0.97
    assert digitized.mask[RADII < 0.05].all()


def test_a_colony_at_full_scale_is_not_annotation():
    counts = np.random.default_rng(0).poisson(100, TREE.shape)
    assert iou(digitize(np.where(TREE, 65535, counts).astype(np.uint16)).mask, TREE) > 0.95
