import numpy as np
import pytest

from brwfit.imaging.frame import Placement
from brwfit.observables.shape import texture
from brwfit.observables.shape.geometry import Shape

Y, X = np.indices((601, 601)) - 300.0
RADII, ANGLES = np.hypot(X, Y), np.arctan2(Y, X)


def shape_of(mask):
    return Shape(mask, Placement(300, 300, 280))


def bar(half_width=12, offset=0):
    return (np.abs(Y - offset) < half_width) & (np.abs(X) < 280)


def test_a_disc_is_convex_by_the_area_that_its_arc_cuts_from_a_square():
    shape = shape_of(RADII < 100)
    # An arc of radius R takes h³/(3R) from half of a square of half-side h; up to √8 times that along a diagonal.
    along_an_axis = np.rint(texture.WINDOWS * 280) / (12 * 100)
    assert along_an_axis[1] < texture.convexity(shape)[1] < 1.8 * along_an_axis[1]
    assert texture.concavity(shape)[1] < 0.001
    assert texture.core_lobes(shape) == pytest.approx([0, 0], abs=0.01)


def test_core_lobes_are_the_quantiles_of_the_outline_beyond_the_inscribed_disc():
    mask = 110 + 10 * np.cos(6 * ANGLES) > RADII
    assert texture.core_lobes(shape_of(mask)) == pytest.approx([0.1 * (1 - np.sqrt(0.5)), 0.1], abs=0.012)


def test_beads_are_told_from_a_taper_and_kinks_from_a_gentle_curve():
    beaded, tapered = bar(14 + 3 * np.sin(X / 8)), bar(14 + X / 40)
    assert texture.beading(shape_of(beaded))[1] > 5 * texture.beading(shape_of(tapered))[1]
    zigzag, curved = bar(4, 4 * np.sin(X / 5)), bar(4, X**2 / 2000)
    assert texture.kinks(shape_of(zigzag))[1] > 4 * texture.kinks(shape_of(curved))[1]
