import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

import brwfit
from brwfit.imaging.digitize import digitize
from brwfit.observables.shape import branches, widths
from brwfit.observables.shape.clearance import clearance
from brwfit.observables.shape.geometry import Shape
from known_shapes import disc, star, strokes, tree
from twin_checks import check_against_skan


def counts(mask):
    graph = branches.skeleton(Shape(mask))
    return graph.tips, graph.junctions, graph.loops


def blobs(seed, sigma):
    mask = ndimage.gaussian_filter(np.random.default_rng(seed).standard_normal((60, 70)), sigma) > 0
    mask[30, 30] = True
    return mask


@pytest.mark.parametrize("width", [1, 2, 3, 6, 11])
def test_tree_counts_are_exact_at_any_rotation(width):
    for degrees in range(0, 360, 7):
        assert counts(strokes(tree(math.radians(degrees)), 500, width)) == (9, 7, 0), degrees


@pytest.mark.parametrize("arms", [3, 4, 5, 6, 8])
@pytest.mark.parametrize("width", [1, 5, 14])
def test_a_star_has_one_junction(arms, width):
    for turn in np.linspace(0, 1.5, 9):
        assert counts(strokes(star(arms, turn=turn), 450, width))[:2] == (arms, 1), turn


def test_square_ends_and_ragged_edges_grow_no_spurs():
    cross = np.zeros((300, 300), bool)
    cross[135:165, 20:280] = cross[20:280, 135:165] = True
    rim = ndimage.binary_dilation(cross) & (np.random.default_rng(0).random(cross.shape) < 0.4)
    assert counts(cross) == counts(ndimage.rotate(cross, 25, order=0)) == (4, 1, 0)
    assert counts(cross | rim)[:2] == (4, 1)


def test_loops():
    ring = disc(100, 450) & ~disc(90, 450)
    assert counts(ring) == (0, 0, 1)
    assert counts(ring | strokes([(95, 200)], 450, 7)) == (1, 1, 1)
    assert counts(ring | strokes([(-95, 95)], 450, 7)) == (0, 2, 2)


@pytest.mark.parametrize("mask", [np.pad([[True]], 5), np.pad([[True, True]], 5), disc(80)])
def test_shapes_without_branches_are_defined(mask):
    found = brwfit.measure(mask)
    assert (found["tips"], found["junctions"], found["loops"], found["branching_angle"]) == (0, 0, 0, None)
    assert np.isfinite(found.in_frame).all()


@given(st.integers(0, 10**6), st.floats(0, 3))
def test_the_skeleton_keeps_every_piece_and_hole(seed, sigma):
    mask = blobs(seed, sigma)
    graph = branches.skeleton(Shape(mask))
    assert graph.pieces == ndimage.label(mask, np.ones((3, 3)))[1]
    assert graph.loops == (np.bincount(ndimage.label(~np.pad(mask, 1))[0].ravel())[2:] > 1).sum()


@given(st.integers(0, 10**6), st.floats(0, 8))
def test_clearance_is_scipys_distance_transform(seed, sigma):
    mask = np.pad(blobs(seed, sigma), 1)
    expected = ndimage.distance_transform_edt(mask) + ndimage.distance_transform_edt(~mask)
    np.testing.assert_allclose(clearance(mask), expected, rtol=1e-6)


@pytest.mark.parametrize("width", [1, 127, 128, 129, 300, 1024, 1025, 1500])
def test_clearance_is_exact_at_any_width_and_with_no_border(width):
    mask = ndimage.gaussian_filter(np.random.default_rng(width).standard_normal((40, width)), (4, 25))
    mask = mask > np.quantile(mask, 0.8)
    expected = ndimage.distance_transform_edt(mask) + ndimage.distance_transform_edt(~mask)
    np.testing.assert_array_equal(clearance(mask), expected.astype(np.float32))


@pytest.mark.parametrize("turn", [0, 0.4, 0.8, 2])
def test_lengths_widths_and_angles_of_a_drawn_tree(turn):
    shape = Shape(strokes(tree(turn, depth=2, trunk=300), 1000, 9))
    assert branches.branch_lengths(shape).sum() == pytest.approx(300 + 2 * 186 + 4 * 115.3, rel=0.03)
    assert branches.branching_angles(shape) == pytest.approx([60] * 3, abs=6)
    assert branches.tortuosity(shape) == pytest.approx(1, abs=0.015)
    assert widths.branch_width(shape) == pytest.approx(9, abs=1)


def test_gaps_between_bars_and_the_tortuosity_of_a_half_circle():
    bars = strokes([(x - 200j, x + 200j) for x in range(-200, 201, 25)], 500, 5)
    assert np.median(widths.gap_widths(Shape(bars))[0]) == pytest.approx(20, abs=1)
    arc = 200 * np.exp(1j * np.linspace(0, math.pi, 90))
    assert branches.tortuosity(Shape(strokes(itertools.pairwise(arc), 500, 5))) == pytest.approx(math.pi / 2, rel=0.02)


def test_orientation_of_logarithmic_spirals():
    pitch, radii = math.radians(25), np.geomspace(30, 220, 60)
    arms = [radii * np.exp(1j * (math.tan(pitch) * np.log(radii) + arm * math.pi / 3)) for arm in range(6)]
    mask = strokes([pair for arm in arms for pair in itertools.pairwise(arm)], 500, 5)
    assert branches.radial_alignment(Shape(mask)) == pytest.approx(math.cos(2 * pitch), abs=0.03)
    assert branches.handedness(Shape(mask)) == pytest.approx(math.sin(2 * pitch), abs=0.03)
    assert branches.handedness(Shape(mask[:, ::-1])) == pytest.approx(-math.sin(2 * pitch), abs=0.03)


@pytest.mark.parametrize("name", ["pseudomonas_lu/Experiment_3.tif", "yeast_li2024/masks/AWRI50um_S01_mask.tif"])
def test_against_skan_on_real_skeletons(shared, name):
    check_against_skan(digitize(shared / "colonies" / name).mask)
