import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.lib.stride_tricks import sliding_window_view

import brwfit
from brwfit.observables.shape import fractal
from brwfit.observables.shape.geometry import Shape
from known_shapes import FRACTALS, carpet, disc, koch


@pytest.mark.parametrize("name", FRACTALS)
def test_known_dimensions_wherever_they_sit(name):
    draw, exact = FRACTALS[name]
    for padding in (0, ((3, 200), (77, 5))):
        assert fractal.box_dimension(Shape(np.pad(draw(), padding))) == pytest.approx(exact, abs=0.04)


@pytest.mark.parametrize(("mask", "exact"), [(disc(500), 1), (koch(), np.log(4) / np.log(3))], ids=["disc", "koch"])
def test_known_boundary_dimensions(mask, exact):
    assert fractal.boundary_dimension(Shape(mask)) == pytest.approx(exact, abs=0.04)


@given(st.integers(0, 1000), st.floats(0.05, 0.95))
def test_counts_are_the_mean_over_all_grid_positions(seed, share):
    mask = np.kron(np.random.default_rng(seed).random((8, 10)) < share, np.ones((4, 4), bool))
    mask[0, 0] = True
    mass, boundary = fractal.box_counts(Shape(mask))
    for side, touched, mixed in zip(mass.sides, mass.counts, boundary.counts, strict=True):
        padded = np.pad(mask, side + 1)
        assert touched == sliding_window_view(padded, (side, side)).any(axis=(2, 3)).sum() / side**2
        wider = sliding_window_view(padded, (side + 1, side + 1))
        assert mixed == (wider.any(axis=(2, 3)) & ~wider.all(axis=(2, 3))).sum() / side**2


def test_lacunarity_of_random_pixels_follows_the_binomial():
    shape = Shape(np.random.default_rng(0).random((600, 600)) < 0.02)
    shape.radius = 240
    assert fractal.lacunarity(shape)[0] == pytest.approx(1 + 0.98 / (0.02 * 10**2), rel=0.03)


def test_perimeter_of_a_disc_is_its_circumference():
    assert fractal.perimeter(Shape(disc(300))) == pytest.approx(1, abs=0.01)


def test_a_short_range_of_scales_is_reported():
    assert any("decades" in warning for warning in brwfit.measure(disc(20)).warnings)
    assert not any("decades" in warning for warning in brwfit.measure(carpet()).warnings)
