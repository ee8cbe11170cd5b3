import numpy as np
import pytest

from brwfit.imaging.frame import Placement
from brwfit.observables.shape import outline, radial, sholl
from brwfit.observables.shape.geometry import Shape
from known_shapes import disc, star, strokes


def test_profile_core_and_crossings_of_a_spoked_disc():
    shape = Shape(disc(120, 701) | strokes(star(12, 340), 701, 9), Placement(350, 350, 300))
    assert radial.core_radius(shape) == pytest.approx(120, abs=2)
    spokes = 12 * 9 / (2 * np.pi * 300 * radial.PROFILE_RADII[4:])
    assert radial.radial_profile(shape) == pytest.approx([1, 1, 1, 1, *spokes], abs=0.012)
    assert sholl.sholl(shape)[8:].tolist() == [12] * 14
    assert sholl.fringe_sholl(shape).tolist() == [12] * 5


@pytest.mark.parametrize("turn", [0, 0.3, np.pi / 4])
def test_no_circle_slips_through_a_thin_line(turn):
    assert set(sholl.sholl(Shape(strokes(star(8, 300, turn), 701), Placement(350, 350, 250)))) == {8}


def test_a_small_hole_does_not_end_the_core():
    assert radial.core_radius(Shape((disc(100, 501) & ~disc(3, 501)) | strokes(star(6), 501, 5))) == pytest.approx(
        100, abs=2
    )


def test_spectrum_and_roughness_of_a_wavy_outline():
    y, x = np.indices((701, 701)) - 350
    for mode, band in ((3, 0), (10, 2), (40, 4)):
        shape = Shape(np.hypot(x, y) < 300 * (1 + 0.1 * np.cos(mode * np.arctan2(y, x))), Placement(350, 350, 300))
        assert outline.angular_spectrum(shape) == pytest.approx(np.eye(6)[band] * 0.1 / np.sqrt(2), abs=0.004)
        assert outline.mean_reach(shape) == pytest.approx(1, abs=0.005)
        if mode == 3:
            assert outline.roughness(shape) == pytest.approx(0.1 / np.sqrt(2), rel=0.1)
    assert outline.roughness(Shape(disc(300))) < 0.003
