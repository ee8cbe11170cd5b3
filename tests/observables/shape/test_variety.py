"""The observables of single branches, on drawn fingers whose lengths, bends and widths are known."""

import math

import numpy as np
import pytest
from scipy.spatial import cKDTree

from brwfit.observables.shape import variety
from brwfit.observables.shape.fitting import LABELS, measure_frame
from brwfit.observables.shape.geometry import Shape
from brwfit.observables.shape.placeholders import measured_only

SIDE, CORE = 401, 40
ALONG = np.linspace(0, 1, 200)
DIRECTIONS = np.exp(2j * np.pi * np.arange(8) / 8 + 0.2j)


def drawn(paths, half_widths=4.0):
    """Draw a core, and a stroke along each path of complex offsets from its centre."""
    y, x = np.mgrid[:SIDE, :SIDE] - SIDE // 2
    points = np.concatenate(paths)
    half_widths = np.broadcast_to(half_widths, (len(paths), len(ALONG))).ravel()
    tree = cKDTree(np.column_stack([points.real, points.imag]))
    distances, nearest = tree.query(np.stack([x, y], axis=-1), distance_upper_bound=half_widths.max())
    return Shape((distances < np.append(half_widths, 0)[nearest]) | (np.hypot(x, y) < CORE))


def fingers(reaches=(180,) * 8, sagitta=0.0):
    sideways = 4j * sagitta * ALONG * (1 - ALONG)
    return [(CORE + ALONG * (reach - CORE) + sideways) * way for reach, way in zip(reaches, DIRECTIONS, strict=True)]


@pytest.mark.parametrize("reaches", [(180,) * 8, (180, 90, 150, 120) * 2])
def test_the_spread_of_the_tips_reach_is_that_of_the_drawn_fingers(reaches):
    shape = drawn(fingers(reaches))
    assert variety.tip_reach_spread(shape) * shape.radius == pytest.approx(np.std(reaches), abs=1.5)


def test_only_forks_outside_the_core_count():
    twigs = [(110 + 50 * ALONG * np.exp(0.7j)) * way for way in DIRECTIONS[::2]]
    assert variety.forks_per_tip(drawn(fingers())) == 0
    assert variety.forks_per_tip(drawn(fingers() + twigs)) == pytest.approx(4 / 13)


def test_the_bow_is_that_of_a_parabola():
    sagitta, length = 14, 180 - CORE
    assert variety.bow(drawn(fingers())) < 0.004
    # About its mean, a parabola's root mean square is 2/√45 of its sagitta.
    expected = 2 / math.sqrt(45) * sagitta / length
    assert variety.bow(drawn(fingers(sagitta=sagitta))) == pytest.approx(expected, rel=0.15)


def test_widening_along_branches_is_told_from_widths_that_differ_between_them():
    clubs = drawn(fingers(), 5 * np.exp(0.8 * ALONG))
    unlike = drawn(fingers(), np.array([[5.0], [10.0]] * 4))
    assert variety.flare(clubs) == pytest.approx(0.4, abs=0.06)
    assert variety.flare(unlike) == pytest.approx(0, abs=0.06)


def test_a_disc_has_no_branches_to_compare():
    y, x = np.mgrid[:128, :128] - 63.5
    numbers = measured_only(dict(zip(LABELS, measure_frame(np.hypot(x, y) < 54), strict=True)))
    assert all(math.isnan(numbers[label]) for label in ("tip_reach_spread", "bow", "flare"))
    assert numbers["forks_per_tip"] == 0
