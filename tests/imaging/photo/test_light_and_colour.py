"""Shadow, glare and a colony that differs only in hue give the right mask, or a warning."""

import numpy as np
import pytest
from scipy import ndimage

from brwfit.common.errors import InputError
from brwfit.imaging.digitize import digitize
from drawn_scenes import iou, photograph, through_jpeg, tree

SIDE = 200
TREE = tree(side=SIDE, width=0.03)
Y, X = np.indices(TREE.shape) / SIDE
LIGHT, DARK = (photograph(TREE, contrast=contrast, uneven=0.1, noise=0.006) for contrast in (0.3, -0.15))
NOISE = np.random.default_rng(0).normal(0, 2, (SIDE, SIDE, 3))


def shaded(pixels, shadow, softness=6, depth=0.45):
    light = 1 - depth * ndimage.gaussian_filter(shadow * 1.0, softness)
    return (pixels.T * light.T).T.round().astype(np.uint8)


def with_glare(pixels, strength, width=0.07):
    spot = np.exp(-((X - 0.68) ** 2 + (Y - 0.4) ** 2) / (2 * width**2))
    return (pixels + strength * spot).clip(0, 255).round().astype(np.uint8)


def coloured(agar, colony):
    cover = ndimage.gaussian_filter(TREE * 1.0, 0.7)[..., None]
    return (agar + cover * np.subtract(colony, agar) + NOISE).round().astype(np.uint8)


SCENES = {
    "a shadow over a quarter": shaded(LIGHT, (X > 0.5) & (Y > 0.45)),
    "a band of shadow": shaded(LIGHT, abs(X - Y - 0.1) < 0.08),
    "a shadow on a dark colony": shaded(DARK, X + 0.3 * Y > 0.7),
    "glare": with_glare(LIGHT, 90),
    "glare on a dark colony": with_glare(DARK, 70),
    "green on red": coloured((200, 60, 60), (120, 101, 60)),
    "blue on yellow": coloured((150, 140, 60), (130, 135, 140)),
    "hue under a shadow": shaded(coloured((150, 100, 100), (120, 115, 100)), X > 0.55),
}


@pytest.mark.parametrize("name", SCENES)
def test_the_whole_colony_is_found(name):
    digitized = digitize(SCENES[name])
    assert iou(digitized.mask, TREE) > 0.9
    assert digitized.warnings == ()


def test_hue_survives_jpeg_whose_colours_have_half_the_resolution():
    blocks = np.ones((2, 2, 1), np.uint8)
    digitized = digitize(through_jpeg(np.kron(SCENES["green on red"], blocks), 90))
    assert iou(digitized.mask, np.kron(TREE, blocks[..., 0]) > 0) > 0.9


@pytest.mark.parametrize(
    ("pixels", "cause"),
    [(with_glare(LIGHT, 300, 0.06), "glare"), (shaded(LIGHT, (X > 0.62) & (Y > 0.4), softness=0.5), "shadow")],
    ids=["overexposed", "hard shadow"],
)
def test_what_cannot_be_mended_is_named(pixels, cause):
    assert any(cause in warning for warning in digitize(pixels).warnings)


def test_a_shadow_on_an_empty_plate_is_no_colony():
    with pytest.raises(InputError, match="no colony"):
        digitize(shaded(photograph(np.zeros_like(TREE)), X > 0.55, softness=14))


def test_an_array_with_its_channels_first_is_read_or_refused_by_its_shape():
    empty = (100 + NOISE[..., 0]).astype(np.uint8)
    for planes in ([LIGHT], [empty, LIGHT], [empty, LIGHT, empty]):
        digitized = digitize(np.stack(planes))
        assert np.array_equal(digitized.mask, digitize(LIGHT).mask)
        assert digitized.warnings == ()
    assert "--channel" in digitize(np.stack([LIGHT, LIGHT[::-1]])).warnings[0]
    with pytest.raises(InputError, match=r"shape \(20, 200, 200\)"):
        digitize(np.stack([LIGHT] * 20))
