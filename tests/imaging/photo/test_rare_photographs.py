"""These drawn photographs each need a special case that the real ones at hand do not."""

import numpy as np
import pytest
from scipy import ndimage

from brwfit.common.errors import InputError
from brwfit.imaging.digitize import digitize, digitize_named
from brwfit.imaging.options import DigitizeOptions
from drawn_scenes import iou, photograph, radii, tree

pytestmark = pytest.mark.slow

TREE, RADII = tree(), radii()
Y, X = np.indices(TREE.shape)


def exposed(scene, noise=0.008):
    """Photograph a scene whose brightness runs from 0 to 1."""
    grain = np.random.default_rng(0).normal(0, noise, scene.shape)
    return (255 * (ndimage.gaussian_filter(scene, 0.7) + grain).clip(0, 1)).round().astype(np.uint8)


def each_colony(pixels):
    return [colony.mask for colony in digitize_named("plate", pixels, DigitizeOptions(colonies="each")).values()]


@pytest.mark.parametrize(("dish", "colony"), [(0.46, RADII < 0.15), (0.3, tree(radius=0.2))], ids=["wide", "small"])
def test_a_disc_of_agar_with_no_wall_is_a_dish(dish, colony):
    digitized = digitize(exposed(0.05 + 0.35 * (dish > RADII) + 0.25 * colony))
    assert iou(digitized.mask, colony) > 0.9
    assert digitized.wall.radius == pytest.approx(dish * 360, abs=6)


def test_a_wide_round_colony_that_is_pointed_to_is_not_an_empty_dish():
    colony = RADII < 0.42
    assert iou(digitize(exposed(0.2 + 0.3 * colony), DigitizeOptions(center=(180, 180))).mask, colony) > 0.95


def test_a_round_colony_with_a_bright_inoculum_is_not_a_dish():
    colony = RADII < 0.3
    assert iou(digitize(exposed(0.2 + 0.3 * colony + 0.2 * (RADII < 0.06))).mask, colony) > 0.95


def test_a_colony_is_found_in_a_dish_at_a_steep_slant():
    dish, colony = np.hypot((X - 180) / 165, (Y - 180) / 100) < 1, tree(radius=0.2)
    assert iou(digitize(exposed(0.05 + 0.35 * dish + 0.25 * colony)).mask, colony) > 0.9


def test_a_colony_is_found_in_a_square_plate_on_a_grey_table():
    plate, colony = (abs(X - 180) < 140) & (abs(Y - 180) < 140), RADII < 0.15
    assert iou(digitize(exposed(0.2 + 0.25 * plate + 0.25 * colony, noise=0.03)).mask, colony) > 0.9


def test_a_colony_near_the_edge_is_one_of_each_but_a_streak_a_crumb_or_glare_there_is_not():
    middle, outer = RADII < 0.07, radii(center=(0.92, 0.5)) < 0.045
    streak = (abs(X - 25) < 6) & (abs(Y - 180) < 50)
    crumb = radii(center=(0.5, 0.08)) < 0.015
    glare = np.hypot(X - 180, Y - 335) < 17
    pixels = photograph(middle | outer | streak | crumb | glare, dish=None, uneven=0.1)
    found = each_colony(np.where(Y < 348, pixels, np.nan).astype(np.float32))
    assert len(found) == 2
    assert iou(found[0], middle) > 0.85
    assert iou(found[1], outer) > 0.85


def test_a_swollen_branch_is_not_a_second_colony():
    body = radii(center=(0.4, 0.5)) < 0.11
    arms = tree(center=(0.4, 0.5), radius=0.24, width=0.03)
    neck = (abs(Y - 180) < 4) & (X > 150) & (X < 260)
    assert len(each_colony(photograph(body | arms | neck | (radii(center=(0.74, 0.5)) < 0.075), dish=None))) == 1


def test_a_hole_in_deep_shadow_is_filled():
    shadow = radii(center=(0.65, 0.5)) < 0.07
    colony = RADII < 0.27
    assert digitize(exposed(np.where(shadow, 0.1, 0.4 + 0.3 * colony))).mask[shadow].all()


def test_a_speck_like_colony_is_called_tiny():
    assert any("tiny" in warning for warning in digitize(photograph(RADII < 0.018)).warnings)


def test_a_few_hot_pixels_do_not_set_the_range_of_a_dim_photograph():
    pixels = photograph(TREE, dish=None) // 8
    pixels[[20, 50, 90, 200, 300, 310, 340], [30, 250, 100, 20, 330, 80, 200]] = 255
    digitized = digitize(pixels)
    assert iou(digitized.mask, TREE) > 0.9
    assert digitized.warnings == ()


def test_a_ruler_on_a_page_is_not_a_panel():
    page = np.full((520, 420), 255, np.uint8)
    page[20:100, 20:400] = exposed(0.4 + 0.3 * (X % 12 < 2))[:80, np.arange(380) % 360]
    page[130:490, 30:390] = photograph(TREE)
    digitized = digitize(page)
    assert iou(digitized.mask[130:490, 30:390], TREE) > 0.9
    assert digitized.warnings == ()


def test_a_small_lid_beside_the_dish_is_not_a_second_dish():
    lid = photograph(np.zeros_like(TREE), dish=0.25, uneven=0)
    assert digitize(np.hstack([photograph(TREE, uneven=0), lid])).warnings == ()


def test_a_burnt_in_label_box_is_not_an_overexposed_colony():
    pixels = photograph(np.zeros_like(TREE)).astype(np.uint16) * 4
    pixels[140:200, 130:220] = 65535
    with pytest.raises(InputError, match="no colony"):
        digitize(pixels)


@pytest.mark.parametrize(
    "mark",
    [0.3 * (radii(center=(0.7, 0.5)) < 0.014), 0.025 * (RADII < 0.04)],
    ids=["dust off centre", "a faint smudge"],
)
def test_a_mark_on_an_empty_plate_is_no_colony(mark):
    with pytest.raises(InputError, match="no colony"):
        digitize(photograph(mark, contrast=1, noise=0.003, uneven=0))


def test_a_wide_colony_may_be_as_faint_as_a_smudge():
    colony = RADII < 0.15
    assert iou(digitize(photograph(colony, contrast=0.028, noise=0.003, uneven=0)).mask, colony) > 0.9


def test_a_small_branched_colony_off_centre_is_not_a_letter():
    colony = tree(center=(0.68, 0.5), radius=0.055, width=0.006)
    assert iou(digitize(photograph(colony)).mask, colony) > 0.6


def test_a_much_fainter_patch_is_not_a_second_colony():
    colony, stain = radii(center=(0.45, 0.5)) < 0.1, radii(center=(0.7, 0.5)) < 0.07
    assert digitize(photograph(colony + 0.2 * stain, contrast=0.45)).warnings == ()


def test_a_wide_round_colony_is_not_a_ring_of_the_rim():
    colony = RADII < 0.35
    assert iou(digitize(photograph(colony)).mask, colony) > 0.95


def test_a_lobe_that_reaches_from_the_middle_to_the_edge_is_kept():
    lobe = (radii(center=(0.82, 0.5)) < 0.1) | (abs(Y - 180) < 16) & (X > 290)
    colony = (radii(center=(0.46, 0.5)) < 0.2) | lobe | (abs(Y - 180) < 4) & (X > 180)
    assert iou(digitize(photograph(colony, dish=None)).mask, colony) > 0.95


def test_the_concentric_rings_of_a_swarm_do_not_all_pass_for_the_rim():
    terraces = (RADII < 0.43) & (np.sin(2 * np.pi * RADII / 0.09) > 0)
    assert digitize(photograph(terraces | (RADII < 0.1))).wall.radius > 0.3 * 360


def test_colonies_that_one_threshold_joins_are_not_given_twice():
    pair = (radii(center=(0.39, 0.5)) < 0.115) | (radii(center=(0.61, 0.5)) < 0.115)
    options = DigitizeOptions(colonies="each", threshold=0.5)
    (only,) = digitize_named("plate", photograph(pair, dish=None, uneven=0), options).values()
    assert iou(only.mask, pair) > 0.95


def test_a_saturated_speck_on_an_empty_plate_is_not_an_overexposed_colony():
    pixels = photograph(np.zeros_like(TREE)).astype(np.uint16) * 4
    pixels[RADII < 0.03] = 65535
    with pytest.raises(InputError, match="no colony"):
        digitize(pixels)


def test_a_saturated_corner_of_an_empty_plate_is_not_an_overexposed_colony():
    pixels = photograph(np.zeros_like(TREE), dish=None).astype(np.uint16) * 4
    pixels[X + Y < 230] = 65535
    with pytest.raises(InputError, match="no colony"):
        digitize(pixels)


def test_a_grainy_round_colony_with_a_faint_pattern_is_not_a_dish():
    colony = RADII < 0.3
    assert iou(digitize(exposed(0.2 + 0.4 * colony + 0.035 * tree(radius=0.2), noise=0.016)).mask, colony) > 0.95


def test_a_round_colony_whose_veins_reach_its_edge_is_not_a_dish():
    colony = RADII < 0.3
    assert iou(digitize(exposed(0.2 + 0.4 * colony + 0.15 * TREE)).mask, colony) > 0.95


def test_only_the_colonies_at_the_inocula_make_up_a_plate():
    inoculated = tree(center=(0.33, 0.5), radius=0.14) | tree(1, center=(0.67, 0.5), radius=0.14)
    contaminant = radii(center=(0.5, 0.25)) < 0.06
    options = DigitizeOptions(inocula=[(119, 180), (241, 180)])
    assert iou(digitize(photograph(inoculated | contaminant), options).mask, inoculated) > 0.9
