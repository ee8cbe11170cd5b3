import itertools

import numpy as np
import pytest
from scipy import ndimage

from brwfit.imaging.frame import Placement
from brwfit.observables.shape import sholl
from brwfit.observables.shape.fitting import LABELS, measure_frame
from brwfit.observables.shape.geometry import Shape
from known_shapes import disc, star, strokes


def centred(mask, radius):
    return Shape(mask, Placement(len(mask) // 2, len(mask) // 2, radius))


def counts(shape, radii):
    return np.array([sholl.branches_crossing(shape, radius) for radius in radii])


def roughened(mask, rng):
    """The mask with each pixel of its outline kept or lost at random."""
    rough = ndimage.binary_erosion(mask) | (mask & (rng.random(mask.shape) < 0.5))
    return ndimage.binary_fill_holes(rough)


@pytest.mark.parametrize("width", [1, 2, 3, 5, 8, 15])
@pytest.mark.parametrize("ends", ["round", "square"])
def test_no_circle_counts_more_than_the_spokes(width, ends):
    rng = np.random.default_rng(width)
    for _ in range(3):
        arms, length, turn = int(rng.integers(3, 10)), rng.uniform(90, 220), rng.uniform(0, np.pi)
        size = 2 * int(length) + 41
        mask = strokes(star(arms, length + 9 * (ends == "square"), turn), size, width)
        if ends == "square":
            y, x = np.indices(mask.shape) - size // 2
            mask &= np.max([((x - 1j * y) / tip).real for _, tip in star(arms, length, turn)], axis=0) <= 1
        shape = Shape(mask)
        assert sholl.sholl(shape).max() == sholl.fringe_sholl(shape).max() == arms
        assert counts(shape, np.arange(length - 4, length + width, 0.7)).max() <= arms
        assert set(counts(centred(mask, length), rng.uniform(0.4 * length, length - 4, 5))) == {arms}


@pytest.mark.parametrize("seed", range(3))
def test_a_ragged_rim_and_ragged_ends_add_no_branch(seed):
    mask = roughened(disc(60, 401) | strokes(star(5, 170, seed), 401, 11), np.random.default_rng(seed))
    shape = centred(mask, 170)
    assert counts(shape, np.r_[56:66:0.5, 168:178:0.5]).max() == 5
    assert counts(shape, [30, 70, 160, 180]).tolist() == [1, 5, 5, 0]


def test_the_rim_of_a_disc_is_no_branch():
    shape = centred(roughened(disc(80), np.random.default_rng(0)), 80)
    assert counts(shape, np.arange(76, 83, 0.25)).max() == 1


@pytest.mark.parametrize("width", [1, 2, 4, 9])
def test_a_branch_that_follows_the_circle_counts_once(width):
    along = 100 * np.exp(1j * np.linspace(0.2, 1.9, 40))
    path = [0j, *along, 1.6 * along[-1]]
    shape = centred(strokes(itertools.pairwise(path), 401, width), 160)
    assert set(counts(shape, [60, 100, 140])) == {1}
    assert counts(shape, np.arange(92, 108, 0.25)).max() == 1


def test_specks_on_a_circle_are_no_branches():
    mask = strokes(star(4, 150, 0), 401, 3)
    mask[200 + np.array([-71, -71, 71]), 200 + np.array([-71, 71, 71])] = True
    assert sholl.branches_crossing(centred(mask, 150), 100) == 4


def test_a_fork_adds_a_crossing():
    fork = [(0j, 80 + 0j), (80 + 0j, 160 + 50j), (80 + 0j, 160 - 50j)]
    assert counts(centred(strokes(fork, 401, 5), 160), [40, 75, 95, 150]).tolist() == [1, 1, 2, 2]


def test_the_fit_counts_arcs_even_where_they_are_no_branches():
    frame = strokes(star(4, 107, 0), 256, 3)
    for distance in range(3, 108, 3):
        frame[128 + round(distance * 0.6), 128 + round(distance * 0.8)] = True
    fitted = measure_frame(frame)[[LABELS.index(f"fringe_sholl[{band}]") for band in range(5)]]
    assert fitted.max() > 4
    assert sholl.fringe_sholl(Shape.of_frame(frame)).max() == 4
