"""Each option does what it says, and options can be saved beside an image."""

import numpy as np
import pytest
from PIL import Image

from brwfit.common.errors import InputError
from brwfit.imaging.digitize import digitize
from brwfit.imaging.options import DigitizeOptions, options_for, save_options, sidecar_path
from drawn_scenes import iou, photograph, radii, tree

LARGE, SMALL = tree(center=(0.3, 0.5), radius=0.2), tree(1, center=(0.75, 0.5), radius=0.14)
PAIR = photograph(LARGE | SMALL, dish=None)


@pytest.fixture
def image(tmp_path):
    Image.fromarray(PAIR).save(tmp_path / "plate.png")
    return tmp_path / "plate.png"


@pytest.mark.parametrize("choice", [{"crop": (200, 90, 900, 180)}, {"center": (270, 180)}])
def test_crop_or_centre_picks_a_colony_and_the_mask_keeps_the_whole_size(choice):
    digitized = digitize(PAIR, DigitizeOptions(**choice))
    assert iou(digitized.mask, SMALL) > 0.9
    assert digitized.warnings == ()


def test_polarity_picks_between_a_light_and_a_dark_colony():
    pixels = photograph(LARGE - 0.7 * SMALL, dish=None)
    assert iou(digitize(pixels, DigitizeOptions(polarity="light")).mask, LARGE) > 0.9
    assert iou(digitize(pixels, DigitizeOptions(polarity="dark")).mask, SMALL) > 0.9


def test_channel_picks_between_two_stains():
    pixels = np.dstack([photograph(mask, dish=None) for mask in (LARGE, SMALL, LARGE)])
    assert iou(digitize(pixels, DigitizeOptions(channel="green")).mask, SMALL) > 0.9
    assert iou(digitize(pixels, DigitizeOptions(channel="3")).mask, LARGE) > 0.9


@pytest.mark.parametrize("threshold", [0.3, 0.7])
def test_a_threshold_is_a_share_of_the_range_even_where_no_colony_is_found(threshold):
    cone = 50 + 100 * np.clip(1 - radii() / 0.4, 0, 1)
    mask = digitize(cone, DigitizeOptions(threshold=threshold)).mask
    assert iou(mask, radii() < 0.4 * (1 - threshold)) > 0.999


def test_a_threshold_still_leaves_out_the_rim():
    assert iou(digitize(photograph(tree(), uneven=0), DigitizeOptions(threshold=0.53)).mask, tree()) > 0.9


def test_the_users_own_mask_wins_and_moves_with_its_folder(image, tmp_path):
    Image.fromarray(~SMALL).save(tmp_path / "drawn.png")
    save_options(image, DigitizeOptions(mask=tmp_path / "drawn.png"))
    (tmp_path / "moved").mkdir()
    for path in (image, sidecar_path(image), tmp_path / "drawn.png"):
        path.rename(tmp_path / "moved" / path.name)
    assert np.array_equal(digitize(tmp_path / "moved" / "plate.png").mask, SMALL)


def test_a_mask_of_another_size_is_refused(image, tmp_path):
    Image.fromarray(SMALL[:300]).save(tmp_path / "drawn.png")
    with pytest.raises(InputError, match=r"plate\.png: mask .*drawn\.png: it has 360 × 300 .* 360 × 360"):
        digitize(image, DigitizeOptions(mask=tmp_path / "drawn.png"))


def test_saved_options_apply_and_given_ones_override_them(image):
    save_options(image, DigitizeOptions(center=(270, 180), pixel_size=2.5))
    assert sidecar_path(image).name == "plate.png.brwfit.toml"
    assert iou(digitize(image).mask, SMALL) > 0.9
    assert options_for(image, DigitizeOptions(center=(1, 2))) == DigitizeOptions(center=(1, 2), pixel_size=2.5)


def test_resolved_options_reproduce_the_mask(image):
    first = digitize(image)
    assert np.array_equal(digitize(image, first.options).mask, first.mask)


def test_a_sidecar_from_a_windows_editor_is_read_and_a_misspelling_gets_a_suggestion(image):
    sidecar_path(image).write_bytes("page = 1\r\ntreshold = 0.5\r\n".encode("utf-16"))
    with pytest.raises(InputError, match=r"brwfit\.toml: .*did you mean 'threshold'"):
        digitize(image)


@pytest.mark.parametrize(
    ("values", "remedy"),
    [
        ({"crop": [1, 2, 3]}, "give 4 numbers"),
        ({"crop": [0, 0, 0, 5]}, "at least 1"),
        ({"crop": [400, 0, 5, 5]}, "within 360 × 360"),
        ({"center": [5, 999]}, "y from 0 to 359"),
        ({"threshold": 128}, "less than or equal to 1"),
        ({"channel": "gren"}, "did you mean 'green'"),
        ({"channel": 2}, "from 1 to 1"),
        ({"channel": "alpha"}, "no alpha"),
        ({"page": 2}, "from 1 to 1"),
        ({"mask": "absent.png"}, "no such file"),
    ],
)
def test_a_bad_option_is_refused_with_its_remedy(values, remedy, image):
    with pytest.raises(InputError, match=remedy):
        digitize(image, DigitizeOptions.from_dict(values))
