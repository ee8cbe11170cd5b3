"""The core is measured where it is, and the fit's own definition stays."""

import numpy as np
import pytest

import brwfit
from brwfit.observables.shape.fitting import LABELS
from known_shapes import disc, star, strokes

SIDE, CORE, WIDTH = 601, 64, 7
FAN = strokes([(0j, 280 * np.exp(1j * angle)) for angle in np.linspace(-0.9, 0.9, 9)], SIDE, 13)
SPOKES = strokes(star(12, 280), SIDE, WIDTH)


def hole(radius, right=0, down=0):
    return np.roll(disc(radius, SIDE), (down, right), axis=(0, 1))


HOLES = {
    "none": np.zeros((SIDE, SIDE), bool),
    "small": hole(10),
    "wide": hole(40),
    "off centre": hole(16, -18),
    "at the rim": hole(8, -48),
    "several": hole(8, 30) | hole(8, -30) | hole(8, 0, 30) | hole(8, 0, -30),
    "specks": np.kron(np.random.default_rng(0).random((301, 301)) < 0.02, np.ones((2, 2), bool))[1:, 1:] & hole(58),
}


@pytest.mark.parametrize("holes", HOLES)
@pytest.mark.parametrize("arms", [FAN, SPOKES], ids=["lopsided", "even"])
def test_the_core_is_found_wherever_it_lies_and_whatever_holes_it_has(arms, holes):
    found = brwfit.measure((hole(CORE) | arms) & ~HOLES[holes], frame=64)
    assert found["core_radius_px"] == pytest.approx(CORE, abs=3)
    assert found["core_center_px"] == pytest.approx([300, 300], abs=4)


def test_a_lopsided_colonys_core_is_not_taken_for_a_branch():
    arms = strokes([(0j, 280 * np.exp(1j * angle)) for angle in np.linspace(-0.9, 0.9, 5)], SIDE, 13)
    found = brwfit.measure(hole(CORE) | arms, frame=64)
    assert found["wide_branch_width_px"] == pytest.approx(13, abs=2)
    assert found["fringe_sholl"] == [5] * 5


def test_a_mesh_a_loop_and_the_meshes_round_a_core_are_no_core():
    rows, columns = np.indices((SIDE, SIDE))
    mesh = ((rows % 24 < WIDTH) | (columns % 24 < WIDTH)) & hole(200)
    loop = hole(100) & ~hole(100 - WIDTH)
    assert brwfit.measure(mesh, frame=64)["core_radius_px"] < 2 * WIDTH
    assert brwfit.measure(loop | (SPOKES & ~hole(98)), frame=64)["core_radius_px"] < 2 * WIDTH
    assert brwfit.measure(mesh | hole(CORE), frame=64)["core_radius_px"] == pytest.approx(CORE, abs=3)


def test_the_fit_keeps_the_radius_about_the_centroid():
    found = brwfit.measure((hole(CORE) | SPOKES) & ~hole(30))
    assert found.in_frame[LABELS.index("core_radius")] == 0
