"""Each colony in an image can be a result of its own."""

import numpy as np
import pytest
from drawn_scenes import iou, photograph, tree

from brwfit.common.errors import InputError
from brwfit.imaging.digitize import digitize, digitize_each
from brwfit.imaging.options import DigitizeOptions

# In reading order.
PLACES = [((0.33, 0.35), 0.13), ((0.68, 0.32), 0.1), ((0.5, 0.7), 0.15)]
THREE = [tree(seed, center=center, radius=radius, width=0.015) for seed, (center, radius) in enumerate(PLACES)]
ALL = np.any(THREE, axis=0)
ONE = tree(side=200, width=0.03)
NONE = np.zeros_like(ONE)
CORNERS = [tree(center=(x, y), radius=0.08, width=0.012) for y in (0.12, 0.5, 0.88) for x in (0.12, 0.5, 0.88)]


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


def test_where_one_colony_is_needed_several_are_refused():
    with pytest.raises(InputError, match=r"3 colonies.*measure_all"):
        digitize(ALL, DigitizeOptions(colonies="each"))
