"""The plain sizes of drawn colonies, whose true sizes are known."""

import numpy as np
import pytest
from PIL import Image, ImageDraw

import brwfit
from brwfit.observables.shape.sizes import have_scale, plain_sizes
from drawn_scenes import radii, tree


def fingers(count, width, turn=0.0, core=50, twigs=False):
    image = Image.new("1", (400, 400))
    draw = ImageDraw.Draw(image)
    for direction in np.exp(1j * (turn + 2 * np.pi * np.arange(count) / count)):
        tip = 200 + 200j + 170 * direction
        draw.line([200, 200, tip.real, tip.imag], 1, width)
        for twig in tip + 0.9 * width * direction * np.array([1j, -1j]) if twigs else ():
            draw.line([tip.real, tip.imag, twig.real, twig.imag], 1, width // 3)
    draw.circle((200, 200), core, 1)
    return np.array(image)


@pytest.mark.parametrize(("count", "width"), [(1, 21), (2, 15), (5, 9), (12, 15), (30, 5)])
def test_fingers_are_counted_and_measured(count, width):
    found = brwfit.measure(fingers(count, width, turn=0.3 * count))
    assert found["tendrils"] == count
    assert found["tendril_width_px"] == pytest.approx(width, abs=1.2)


def test_a_fork_makes_two_tendrils_and_a_short_twig_makes_none():
    assert brwfit.measure(tree())["tendrils"] == 14
    twiggy = brwfit.measure(fingers(6, 9, twigs=True, core=30))
    assert twiggy["tips"] > twiggy["tendrils"] == 6


def test_discs_ovals_and_squares_have_no_tendrils():
    y, x = np.indices((360, 360)) - 180
    ragged = np.hypot(x, y) < 120 + 4 * np.sin(45 * np.arctan2(y, x))
    for blob in (radii() < 0.4, radii() < 0.02, ragged, np.hypot(x, 1.6 * y) < 150, np.maximum(abs(x), abs(y)) < 99):
        found = brwfit.measure(blob)
        assert (found["tendrils"], found["tendril_width_px"]) == (0, None)


def test_sizes_are_in_millimetres_where_there_is_a_scale():
    disc = radii() < 0.25
    scaled, plain = brwfit.measure(disc, pixel_size=100).to_row(), brwfit.measure(disc).to_row()
    assert have_scale([scaled])
    assert not have_scale([scaled, plain])
    expected = {"tendrils": 0}
    in_mm = {"area_mm2": np.pi * 9**2, "radius_mm": 9}
    in_pixels = {"area_px": np.pi * 90**2, "radius_px": 90}
    for sizes, true in ((plain_sizes(scaled, in_mm=True), in_mm), (plain_sizes(plain, in_mm=False), in_pixels)):
        defined = {name: value for name, value in sizes.items() if value is not None}
        assert defined == pytest.approx(expected | true, rel=0.01)
