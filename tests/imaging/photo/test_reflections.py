"""A lamp's reflection on a colony's tips is left out of the mask, or a warning names it."""

import numpy as np
import pytest
from scipy import ndimage

from brwfit.imaging.digitize import digitize
from brwfit.imaging.photo.edge_objects import without_edge_objects
from drawn_scenes import iou, photograph, tree, with_reflection

TREE = tree()
PHOTO = photograph(TREE, contrast=0.2, uneven=0.2, noise=0.008)


def between_tips(arm):
    """The middle of the gap between the two tips of one of the tree's arms."""
    angle = arm * 2 * np.pi / 7 + np.random.default_rng(0).uniform(-0.15, 0.15, 7)[arm]
    return 0.5 + 0.3 * np.cos(angle), 0.5 + 0.3 * np.sin(angle)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arm", "radius", "strength", "blur"),
    [(0, 0.055, 100, 0.009), (1, 0.06, 80, 0.008), (2, 0.05, 120, 0.01), (3, 0.055, 70, 0.007), (5, 0.07, 110, 0.009)],
)
def test_a_reflection_never_adds_area_in_silence(arm, radius, strength, blur):
    digitized = digitize(with_reflection(PHOTO, between_tips(arm), radius, strength, blur))
    is_named = any("glare" in warning for warning in digitized.warnings)
    assert is_named or digitized.mask.sum() < 1.02 * TREE.sum()
    assert digitized.mask[TREE].mean() > 0.93


def test_a_reflection_as_steep_as_the_colonys_edge_is_left_out():
    digitized = digitize(with_reflection(PHOTO, between_tips(5), 0.07, 110, 0.009))
    assert iou(digitized.mask, TREE) > 0.9


def test_a_colony_that_is_all_out_of_focus_gets_no_warning():
    assert digitize(photograph(ndimage.gaussian_filter(tree(width=0.035) * 1.0, 2))).warnings == ()


def test_an_object_at_the_edge_is_cut_from_a_large_mask_at_its_neck():
    y, x = np.ogrid[0:1:2000j, 0:1:2000j]
    colony = (np.hypot(x - 0.5, y - 0.5) < 0.2) | ((abs(x - 0.5) < 0.1 * y) & (y < 0.5))  # Its neck is at the ruler.
    ruler = (y < 0.06) & (abs(x - 0.5) < 0.3)
    depth = 2 * np.minimum(np.minimum(x, 1 - x), np.minimum(y, 1 - y))
    kept = without_edge_objects(colony | ruler, depth)
    assert kept[ruler].mean() < 0.02
    assert kept[colony & ~ruler].mean() > 0.99
