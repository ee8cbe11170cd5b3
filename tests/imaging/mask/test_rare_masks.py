"""These drawn masks each need a special case that the real ones at hand do not."""

import numpy as np
import pytest

from brwfit.common.errors import InputError
from brwfit.imaging.digitize import digitize, digitize_named
from brwfit.imaging.options import DigitizeOptions
from drawn_scenes import iou, photograph, radii, tree

TREE, RADII = tree(), radii()
Y, X = np.indices(TREE.shape)


def levels(mask):
    return mask.astype(np.uint8) * 255


def test_a_short_crack_in_a_round_colony_is_not_the_colony():
    crack = (abs(X - 200) < 7) & (abs(Y - 150) < 1) | (abs(X - 200) < 1) & (abs(Y - 150) < 7)
    colony = (RADII < 0.35) & ~crack
    assert np.array_equal(digitize(levels(colony)).mask, colony)


def test_the_many_pores_of_a_round_colony_are_not_the_colony():
    pores = (X % 14 < 4) & (Y % 14 < 4) & (RADII < 0.33) & (RADII > 0.12)
    colony = (RADII < 0.4) & ~pores & ~tree(radius=0.1, width=0.008)
    assert np.array_equal(digitize(levels(colony)).mask, colony)


def test_a_square_with_a_square_hole_is_not_a_panel():
    distance = np.maximum(abs(X - 180), abs(Y - 180))
    shape = (distance < 120) & (distance > 40)
    assert np.array_equal(digitize(levels(shape)).mask, shape)


@pytest.mark.parametrize(
    "colony",
    [
        (RADII < 0.2) & (RADII > 0.06),
        (RADII < 0.4) & (radii(center=(0.35, 0.5)) > 0.06) & (radii(center=(0.65, 0.5)) > 0.06),
    ],
    ids=["small", "two holes"],
)
def test_a_disc_that_is_small_or_has_two_holes_is_not_asked_about(colony):
    assert digitize(levels(colony)).warnings == ()


def test_a_colony_may_touch_its_frame_on_every_side():
    colony = (abs(X - 180) < 4) | (abs(Y - 180) < 4) | TREE
    framed = levels(np.pad(colony, 2, constant_values=True))
    assert np.array_equal(digitize(framed, DigitizeOptions(clutter="keep")).mask, np.pad(colony, 2))


def test_distant_fragments_of_a_broken_colony_are_kept():
    colony = tree(radius=0.2) & (np.sin(110 * RADII) < 0.6) | (radii(center=(0.9, 0.5)) < 0.008)
    assert np.array_equal(digitize(levels(colony)).mask, colony)


def test_specks_all_over_the_image_are_not_the_fringe_of_a_wide_colony():
    colony = tree(radius=0.48)
    specks = (np.random.default_rng(0).random(TREE.shape) < 0.001) & (RADII < 0.55)
    assert not digitize(levels(colony | specks)).mask[RADII > 0.5].any()


def test_each_colony_keeps_its_own_fragments():
    left, right = tree(center=(0.25, 0.5), radius=0.18), tree(1, center=(0.75, 0.5), radius=0.18)
    left &= abs(radii(center=(0.25, 0.5)) - 0.15) > 0.005
    first, second = digitize_named("plate", levels(left | right), DigitizeOptions(colonies="each")).values()
    assert np.array_equal(first.mask, left)
    assert np.array_equal(second.mask, right)


def test_a_wide_round_class_is_a_dish_even_round_a_round_colony():
    colony = RADII < 0.15
    assert np.array_equal(digitize((RADII < 0.45).astype(np.uint8) + colony).mask, colony)


@pytest.mark.parametrize(
    ("outer", "inner"),
    [(RADII < 0.25, RADII < 0.06), (tree(width=0.06), tree(radius=0.27))],
    ids=["an inoculum", "a halo"],
)
def test_a_class_within_a_colony_is_asked_about(outer, inner):
    with pytest.raises(InputError, match="--label"):
        digitize((outer | inner).astype(np.uint8) + inner)


def test_stray_pixels_of_another_class_do_not_make_a_dish_of_a_round_colony():
    colony = RADII < 0.4
    labels = colony.astype(np.uint8)
    labels[150, 150:153] = 2
    assert np.array_equal(digitize(labels).mask, colony)


def test_a_hairline_colony_is_found_in_the_class_of_its_dish():
    colony = ((X == Y) | (X + Y == 360) | (X == 150)) & (RADII < 0.38)
    assert np.array_equal(digitize((RADII < 0.45).astype(np.uint8) + colony).mask, colony)


@pytest.mark.parametrize(
    "hidden",
    [
        (X > 180) & (Y > 180) & (RADII > 0.32) | (X < 180) & (Y < 180) & (RADII > 0.32) & (X > 40),
        (RADII > 0.45) | (abs(RADII - 0.38) < 0.04) & (Y > 60),
    ],
    ids=["corners of a stitch", "glare in a cut-out dish"],
)
def test_transparent_parts_of_a_photograph_are_not_the_colonys_shape(hidden):
    digitized = digitize(np.dstack([photograph(TREE, dish=None), levels(~hidden)]))
    assert digitized.options.channel == "gray"
    assert iou(digitized.mask, TREE) > 0.9


def test_a_flat_round_colony_on_a_transparent_ground_is_the_mask():
    colony = RADII < 0.3
    assert np.array_equal(digitize(np.dstack([np.zeros_like(levels(colony)), levels(colony)])).mask, colony)


def test_a_round_colony_with_a_sector_of_another_class_is_not_a_dish():
    colony = RADII < 0.4
    sector = colony & (2 * abs(Y - 180) < X - 180)
    assert np.array_equal(digitize(colony.astype(np.uint8) + sector).mask, colony)


def test_touching_instances_numbered_in_rows_are_not_a_gradient():
    colony = (abs(X - 179.5) < 150) & (abs(Y - 179.5) < 150)
    tiles = 12 * (Y // 6) + X // 30
    assert np.array_equal(digitize(((1 + tiles) * colony).astype(np.uint16)).mask, colony)


def test_a_tiny_colony_in_two_pieces_loses_neither():
    colony = (RADII < 0.012) | (X // 2 == 94) & (Y // 2 == 90)
    digitized = digitize(levels(colony | (np.random.default_rng(0).random(TREE.shape) < 0.0002)))
    assert digitized.mask[colony].all()


def test_the_background_beside_a_colony_in_a_corner_is_not_a_panel():
    colony = tree(center=(0.1, 0.1), radius=0.5, width=0.04) | (X + Y < 110)
    assert np.array_equal(digitize(levels(colony)).mask, colony)


def test_a_pinhole_in_a_square_colony_is_not_the_colony():
    colony = (abs(X - 180) < 120) & (abs(Y - 180) < 120) & ~((X >= 180) & (Y >= 180) & (X + Y < 365))
    assert np.array_equal(digitize(levels(colony)).mask, colony)


def test_a_small_ring_round_a_spot_is_not_a_dish():
    colony = (abs(RADII - 0.2) < 0.005) | (RADII < 0.05)
    assert np.array_equal(digitize(levels(colony)).mask, colony)


@pytest.mark.parametrize("fill", [1e30, 65535, -9999])
def test_a_customary_fill_value_beside_a_mask_is_no_data(fill):
    pixels = np.where((abs(X - 300) < 30) & (abs(Y - 300) < 30), fill, TREE).astype(np.float32)
    assert np.array_equal(digitize(pixels).mask, TREE)


def test_one_of_many_instances_may_lie_along_the_edge():
    labels = np.where((abs(Y - 180) < 100) & (X < 280), 1 + X // 35, 0).astype(np.uint8)
    labels[:, :35] = 1
    assert np.array_equal(digitize(3 * (labels * 5 % 11)).mask, labels > 0)
