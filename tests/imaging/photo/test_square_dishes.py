"""Square dishes, upright or turned, with sharp or rounded corners."""

import numpy as np
import pytest
from PIL import Image
from scipy import ndimage

from brwfit.common.errors import InputError
from brwfit.imaging import cautions
from brwfit.imaging.digitize import digitize
from brwfit.imaging.options import DigitizeOptions
from drawn_scenes import SIDE, iou, radii, tree

HALF, WALL = 0.34, 0.014  # Half of the dish's outer side, and its wall's thickness, as shares of the image's side.


def outside_dish(degrees, corner, aspect=1.0):
    y, x = np.indices((SIDE, SIDE)) / SIDE - 0.5
    turned = (x + 1j * y) * np.exp(-1j * np.radians(degrees))
    across, down = abs(turned.real) - HALF + corner, abs(turned.imag) - HALF / aspect + corner
    return np.hypot(across.clip(0), down.clip(0)) + np.maximum(across, down).clip(None, 0) - corner


def square_plate(colony, degrees=0, corner=0.0, bench=0.15, aspect=1.0, seed=0):
    outside = outside_dish(degrees, corner, aspect)
    scene = np.select([outside > 0, outside > -WALL], [bench, 0.7], 0.3 + 0.3 * colony)
    scene = ndimage.gaussian_filter(scene * (1 - 0.4 * radii(SIDE, (0.3, 0.4)) ** 2), 0.7)
    grain = np.random.default_rng(seed).normal(0, 0.01, scene.shape)
    return (255 * (scene + grain).clip(0, 1)).astype(np.uint8)


@pytest.mark.parametrize(
    ("degrees", "corner", "bench", "aspect"),
    [(0, 0, 0.15, 1), (7, 0.05, 0.3, 1), (45, 0.12, 0.15, 1), (-20, 0.03, 0.0, 1), (2, 0.02, 0.15, 1.5)],
)
def test_the_colony_and_the_side_are_found(degrees, corner, bench, aspect):
    colony = tree(radius=0.19)
    found = digitize(square_plate(colony, degrees, corner, bench, aspect), DigitizeOptions(dish_mm=120))
    assert iou(found.mask, colony) > 0.85
    assert found.options.pixel_size == pytest.approx(120_000 / (2 * HALF * SIDE), rel=0.01)
    assert found.rim.area == pytest.approx((outside_dish(degrees, corner, aspect) < 0).sum(), rel=0.02)
    assert (found.wall, found.warnings) == (None, ())


def test_a_colony_that_reaches_the_wall_does_not_run_along_it():
    colony = tree(radius=0.45) & (outside_dish(10, 0.08) < -WALL)
    found = digitize(square_plate(colony, 10, 0.08))
    assert iou(found.mask, colony) > 0.8
    assert cautions.TOUCHES_RIM in found.warnings


def test_a_round_colony_is_not_the_dish_with_or_without_its_mask(tmp_path):
    colony = radii() < 0.2
    Image.fromarray(colony).save(tmp_path / "mask.png")
    for mask in (None, tmp_path / "mask.png"):
        found = digitize(square_plate(colony, 12, 0.05), DigitizeOptions(mask=mask))
        assert iou(found.mask, colony) > 0.95
        assert found.rim.width == pytest.approx(2 * HALF * SIDE, rel=0.01)


def test_an_empty_dish_has_no_colony():
    with pytest.raises(InputError, match="no colony found"):
        digitize(square_plate(np.zeros((SIDE, SIDE)), 12, 0.05))
