"""A label image, of instances or of classes, is a mask."""

import numpy as np
import pytest
import tifffile
from PIL import Image

from brwfit.common.errors import InputError
from brwfit.imaging.digitize import digitize
from brwfit.imaging.options import DigitizeOptions
from drawn_scenes import iou, photograph, radii, tree

SIDE = 200
TREE, RADII = tree(side=SIDE), radii(SIDE)
Y, X = np.indices(TREE.shape) - SIDE / 2
SECTORS = (np.arctan2(Y, X) % (2 * np.pi) / (2 * np.pi) * 12).astype(int)
INSTANCES = TREE * (SECTORS + 1)
COLOURS = np.random.default_rng(0).integers(256, size=(256, 3), dtype=np.uint8)


def classes(colony, agar, table, rim=None, dish=0.46, shape=TREE):
    outside = np.where(dish + 0.02 > RADII, table if rim is None else rim, table)
    return np.where(shape, colony, np.where(dish > RADII, agar, outside)).astype(np.uint8)


IMAGES = {
    "8 bits": INSTANCES.astype(np.uint8),
    "gaps": (INSTANCES**3 * 7).astype(np.uint16),
    "32 bits": TREE * (SECTORS + 2**30).astype(np.int32),
    "float": INSTANCES.astype(np.float32) / 12,
    "background in the middle of the values": np.where(TREE, 2 * SECTORS, 11).astype(np.uint8),
    "background -1": INSTANCES.astype(np.int16) - 1,
    "background 65535": np.where(TREE, SECTORS, 65535).astype(np.uint16),
    "many small instances": TREE * (1 + (Y + 100) // 12 * 20 + (X + 100) // 12).astype(np.uint16),
    "colours": COLOURS[INSTANCES],
    "colony 1, agar 2, table 3": classes(1, 2, 3),
    "colony 0": classes(0, 255, 128),
    "colony between the others": classes(2, 1, 3),
    "with a rim": classes(3, 1, 0, rim=2),
    "a dish that overflows the view": classes(1, 2, 3, dish=0.6),
    "a small dish": classes(1, 2, 3, dish=0.33),
    "classes in colours": COLOURS[classes(1, 2, 3)],
    "no data outside the dish": np.where(RADII < 0.46, TREE, -9999).astype(np.int16),
}


@pytest.mark.parametrize("name", IMAGES)
def test_labels_give_the_mask_as_a_target_and_as_the_users_mask(name, tmp_path):
    tifffile.imwrite(tmp_path / "labels.tif", IMAGES[name])
    as_target = digitize(tmp_path / "labels.tif")
    as_mask = digitize(np.zeros(TREE.shape), DigitizeOptions(mask=tmp_path / "labels.tif"))
    for digitized in (as_target, as_mask, digitize(IMAGES[name], as_target.options)):
        assert np.array_equal(digitized.mask, TREE)
        assert digitized.warnings == ()


@pytest.mark.parametrize("format", ["PNG", "TIFF"])
@pytest.mark.parametrize("palette", [COLOURS, np.repeat(np.arange(256, dtype=np.uint8)[::-1], 3), COLOURS * 0])
def test_a_palettes_indices_are_the_labels(format, palette, tmp_path):
    image = Image.fromarray(classes(1, 2, 3))
    image.putpalette(palette.tobytes())
    image.save(tmp_path / "labels", format)
    assert np.array_equal(digitize(tmp_path / "labels").mask, TREE)
    assert np.array_equal(digitize(tmp_path / "labels", DigitizeOptions(label=2)).mask, classes(1, 2, 3) == 2)


def test_a_round_colony_in_a_dish_is_its_own_class():
    assert np.array_equal(digitize(classes(1, 2, 3, shape=RADII < 0.2)).mask, RADII < 0.2)


def test_an_unclear_class_is_asked_for_by_its_values():
    core = RADII < 0.1
    image = np.where(core, 7, classes(1, 2, 3))
    with pytest.raises(InputError, match=r"values 1, 2, 3, 7.*--label"):
        digitize(image)
    assert np.array_equal(digitize(image, DigitizeOptions(label="1,7")).mask, TREE | core)
    with pytest.raises(InputError, match=r"label 5.*1, 2, 3, 7"):
        digitize(image, DigitizeOptions(label=5))
    colour = "#{:02x}{:02x}{:02x}".format(*COLOURS[7])
    with pytest.raises(InputError, match=colour):
        digitize(COLOURS[image])
    assert np.array_equal(digitize(COLOURS[image], DigitizeOptions(label=colour)).mask, core)


def test_a_few_labels_are_merged_with_a_warning():
    digitized = digitize(TREE * np.where(X < 0, 1, 255).astype(np.uint8))
    assert np.array_equal(digitized.mask, TREE)
    assert "labels 1, 255" in digitized.warnings[0]


def test_a_photograph_enlarged_in_blocks_is_no_label_image():
    blocks = np.ones((3, 3), np.uint8)
    pixels = photograph(TREE) * (RADII < 0.48)
    assert iou(digitize(np.kron(pixels, blocks)).mask, np.kron(TREE, blocks) > 0) > 0.85
