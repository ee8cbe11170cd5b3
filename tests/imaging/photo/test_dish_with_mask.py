"""The user's mask replaces the colony's outline, and not the dish that the photograph shows."""

import numpy as np
import pytest
from PIL import Image

from brwfit.imaging.digitize import digitize
from brwfit.imaging.options import DigitizeOptions
from drawn_scenes import photograph, radii, tree

REACHING = tree(radius=0.435)
PHOTO = photograph(REACHING)


@pytest.fixture
def with_mask(tmp_path):
    def digitized(pixels, mask, **options):
        Image.fromarray(mask).save(tmp_path / "mask.png")
        return digitize(pixels, DigitizeOptions(mask=tmp_path / "mask.png", **options))

    return digitized


@pytest.mark.parametrize("pixels", [PHOTO, photograph(np.zeros_like(REACHING))], ids=["visible", "invisible"])
def test_the_wall_and_the_layout_are_those_found_without_the_mask(with_mask, pixels):
    alone, masked = digitize(PHOTO), with_mask(pixels, REACHING)
    assert masked.wall.center == pytest.approx(alone.wall.center, abs=1)
    assert masked.wall.radius == pytest.approx(alone.wall.radius, abs=1)
    assert masked.layout == alone.layout == ((0, 0),)
    assert np.array_equal(masked.mask, REACHING)


@pytest.mark.parametrize("options", [{}, {"crop": (400, 10, 400, 400)}], ids=["whole", "cropped"])
def test_on_a_page_of_dishes_the_masks_own_is_taken(with_mask, options):
    page = np.hstack([np.pad(PHOTO, 20, constant_values=255)] * 2)
    mask = np.pad(REACHING, ((20, 20), (420, 20)))
    assert with_mask(page, mask, **options).wall.center == pytest.approx(600 + 200j, abs=2)


def test_inocula_are_placed_in_that_dish_and_a_given_dish_wins(with_mask):
    assert np.allclose(with_mask(PHOTO, REACHING, inocula=[(180, 180)]).layout, 0, atol=0.02)
    assert with_mask(PHOTO, REACHING, dish=(180, 180, 150)).wall.radius == 150


def test_a_round_colony_is_not_its_own_dish(with_mask):
    colony = radii() < 0.35
    assert with_mask(photograph(colony, dish=None), colony).wall is None
