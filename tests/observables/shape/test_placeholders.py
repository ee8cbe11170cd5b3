"""What a shape does not have is never given as a number, except to the search."""

import numpy as np
import pytest

from brwfit.imaging.frame import to_frame
from brwfit.observables.shape.fitting import FITTED, LABELS, USUAL, measure_frame
from brwfit.observables.shape.geometry import Shape
from brwfit.observables.shape.placeholders import measured_only
from known_shapes import disc, star, strokes


def _cross():
    mask = np.zeros((301, 301), bool)
    mask[146:155, 10:-10] = mask[10:-10, 146:155] = True
    return mask


SHAPES = {
    "disc": lambda: disc(100, 301),
    "ring": lambda: disc(100, 301) & ~disc(80, 301),
    "cross": _cross,
    "bar": lambda: np.pad(np.ones((9, 200), bool), 5),
    "spokes": lambda: disc(60, 301) | strokes(star(7), 301, 5),
    "stubs": lambda: disc(125, 301) | strokes(star(12), 301, 5),
}


@pytest.mark.parametrize("name", SHAPES)
def test_placeholders_are_recognised_from_the_numbers_alone(name):
    frame = to_frame(SHAPES[name](), 256)
    shape = Shape.of_frame(frame)
    undefined = np.isnan(np.hstack([(declared.fitted_as or declared.measure)(shape) for declared in FITTED]))
    fitted = measure_frame(frame)
    assert np.isfinite(fitted).all()
    for numbers in (fitted, USUAL.natural(USUAL.comparable(fitted))):
        found = np.array(list(measured_only(dict(zip(LABELS, numbers, strict=True))).values()))
        assert np.array(LABELS)[np.isnan(found)].tolist() == np.array(LABELS)[undefined].tolist()
        assert np.array_equal(found[~undefined], numbers[~undefined])


def test_a_users_observable_and_a_count_of_zero_are_kept():
    numbers = {"elongation": 0.0, "tips": 0.0, "core_radius": 0.0}
    assert measured_only(numbers) == numbers
