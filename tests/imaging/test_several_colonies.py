"""Each colony in an image can be a result of its own."""

import numpy as np
import pandas as pd
import pytest
from PIL import Image

from brwfit.common.errors import InputError
from brwfit.data.images import expand_each
from brwfit.imaging.digitize import digitize, digitize_named
from brwfit.imaging.options import DigitizeOptions
from brwfit.study.settings import StudySettings
from drawn_scenes import iou, photograph, tree
from loading import replicates

# In reading order.
PLACES = [((0.33, 0.35), 0.13), ((0.68, 0.32), 0.1), ((0.5, 0.7), 0.15)]
THREE = [tree(seed, center=center, radius=radius, width=0.015) for seed, (center, radius) in enumerate(PLACES)]
ALL = np.any(THREE, axis=0)
ONE = tree(side=200, width=0.03)
NONE = np.zeros_like(ONE)
CORNERS = [tree(center=(x, y), radius=0.08, width=0.012) for y in (0.12, 0.5, 0.88) for x in (0.12, 0.5, 0.88)]


def digitize_each(pixels):
    return list(digitize_named("plate", pixels, DigitizeOptions(colonies="each")).values())


def in_a_row(*tiles, margin=0, level=0):
    return np.hstack([np.pad(tile, margin, constant_values=level) for tile in tiles])


SCENES = {
    "one dish": (photograph(ALL), THREE),
    "a grid up to the edge": (photograph(np.any(CORNERS, axis=0), dish=None), CORNERS),
    "a mask": (ALL.astype(np.uint8), THREE),
    "a boolean array": (ALL, THREE),
    "instances that touch": (ONE * np.repeat([4, 9], 100), [ONE & np.repeat([s, not s], 100) for s in (True, False)]),
    "three dishes, one empty": (
        in_a_row(photograph(ONE), photograph(NONE), photograph(ONE)),
        [in_a_row(ONE, NONE, NONE), in_a_row(NONE, NONE, ONE)],
    ),
    "two panels": (
        in_a_row(photograph(ONE), photograph(ONE), margin=9, level=255),
        [in_a_row(ONE, NONE, margin=9), in_a_row(NONE, ONE, margin=9)],
    ),
}


@pytest.mark.parametrize("name", SCENES)
def test_each_colony_is_found_in_reading_order(name):
    pixels, colonies = SCENES[name]
    found = digitize_each(pixels)
    assert len(found) == len(colonies)
    for digitized, colony in zip(found, colonies, strict=True):
        assert iou(digitized.mask, colony) > 0.9
        assert digitized.warnings == ()


def test_colonies_that_touch_are_parted_with_a_warning():
    pair = [tree(seed, center=(x, 0.5), radius=0.19, width=0.015) for seed, x in enumerate((0.29, 0.71))]
    bridge = np.zeros_like(ALL)
    bridge[178:183, 105:255] = True
    found = digitize_each(photograph(pair[0] | pair[1] | bridge))
    assert len(found) == 2
    for digitized, colony in zip(found, pair, strict=True):
        assert iou(digitized.mask, colony) > 0.8
        assert "meets another" in digitized.warnings[0]


def test_where_one_colony_is_needed_several_are_refused():
    with pytest.raises(InputError, match=r"3 colonies.*measure_all"):
        digitize(ALL, DigitizeOptions(colonies="each"))


def test_the_command_gives_a_row_and_files_for_each(cli):
    Image.fromarray(ALL).save("plate.png")
    assert "--colonies each" in cli("measure", "plate.png").err
    assert cli("measure", "plate.png", "--colonies", "each", "--csv", "rows.csv", "--masks", ".").status == 0
    rows = pd.read_csv("rows.csv")
    assert list(rows["file"]) == ["plate.png#1", "plate.png#2", "plate.png#3"]
    assert list(rows["area_px"]) == [colony.sum() for colony in THREE]
    assert np.array_equal(np.array(Image.open("plate.colony-2.png")) > 0, THREE[1])
    assert expand_each(["."]) == [["plate.png"]]


def test_the_colonies_of_one_image_are_the_targets_of_a_study():
    settings = StudySettings.from_dict({"digitize": {"colonies": "each"}})
    targets = replicates([ALL], options=settings.digitize)[0].digitize()
    assert list(targets) == ["array#1", "array#2", "array#3"]
    assert np.array_equal([target.mask for target in targets.values()], THREE)
