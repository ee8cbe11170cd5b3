"""An image that is a mask already is left as it is."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

from brwfit.imaging.digitize import digitize
from brwfit.imaging.options import DigitizeOptions
from drawn_scenes import carpet, dust, iou, koch, photograph, radii, through_jpeg, tree, triangle
from twin_checks import check_frame_and_inverting_palette

SHAPES = {
    "carpet": carpet(),
    "triangle": triangle(),
    "dust": dust(),
    "koch": koch(),
    "diagonal": np.eye(200, dtype=bool),
    "disc over half the image": radii() < 0.5,
    "tree": tree(),
}


def white_on_black(mask):
    return mask.astype(np.uint8) * 255


@pytest.mark.parametrize("name", SHAPES)
@pytest.mark.parametrize("margin", [0, 1, 25])
def test_a_shape_is_kept_pixel_for_pixel_in_either_polarity(name, margin):
    shape = np.pad(SHAPES[name], margin)
    assert np.array_equal(digitize(white_on_black(shape)).mask, shape)
    assert np.array_equal(digitize(white_on_black(~shape)).mask, shape)


@given(st.lists(st.integers(0, 255), min_size=2, max_size=2, unique=True), st.integers(0, 99), st.integers(0, 3))
def test_any_two_levels_and_any_thin_frame_give_the_same_shape(levels, seed, frame):
    shape = tree(seed, side=160)
    pixels = np.where(np.pad(shape, frame, constant_values=True), *levels).astype(np.uint8)
    assert np.array_equal(digitize(pixels).mask, np.pad(shape, frame))


@pytest.mark.parametrize("name", ["carpet", "koch", "dust", "tree"])
def test_jpeg_and_antialiasing_do_not_make_a_photograph_of_a_mask(name):
    shape = np.pad(SHAPES[name], 20)
    assert iou(digitize(through_jpeg(white_on_black(shape))).mask, shape) > 0.995
    turned = np.array(Image.fromarray(white_on_black(shape)).rotate(20, Image.Resampling.BICUBIC, expand=True))
    assert iou(digitize(turned).mask, turned > 127) > 0.99


@pytest.mark.parametrize("colour", [np.zeros((360, 360), np.uint8), photograph(tree())])
def test_a_shape_in_the_alpha_channel_is_the_mask(colour):
    digitized = digitize(np.dstack([colour, colour, colour, white_on_black(tree())]))
    assert np.array_equal(digitized.mask, tree())
    assert digitized.options.channel == "alpha"


def test_a_dish_cut_out_of_its_photograph_is_not_the_mask():
    visible = radii() < 0.43
    hidden_junk = np.where(visible, photograph(tree()), 255 * (radii() % 0.02 < 0.01)).astype(np.uint8)
    assert iou(digitize(np.dstack([hidden_junk, white_on_black(visible)])).mask, tree()) > 0.9


def test_a_boolean_array_is_the_mask_whatever_its_border():
    assert np.array_equal(digitize(~tree()).mask, ~tree())


def test_two_shapes_are_kept_with_a_warning_until_a_centre_picks_one():
    left, right = tree(center=(0.25, 0.5), radius=0.18), tree(1, center=(0.75, 0.5), radius=0.18)
    both = digitize(white_on_black(left | right))
    assert np.array_equal(both.mask, left | right)
    assert "several colonies" in both.warnings[0]
    assert np.array_equal(digitize(white_on_black(left | right), DigitizeOptions(center=(270, 180))).mask, right)


def test_real_masks_with_a_frame_or_an_inverting_palette(shared):
    framed = shared / "colonies/pseudomonas_lu/Experiment_2.tif"
    check_frame_and_inverting_palette(framed, shared / "colonies/trypanosoma_kuhn/masks/Colony-2_mask.tif")
