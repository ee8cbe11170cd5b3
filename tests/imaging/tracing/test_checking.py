"""A tree that leaves out part of its colony, or misdates it, is doubted. A right one is not."""

from dataclasses import replace

import numpy as np
import pytest
from PIL import Image, ImageDraw

from brwfit.imaging.film.series import NEVER, Series
from brwfit.imaging.tracing import doubts, trace_series


def comb(width, frames):
    """A trunk grows to the right in the first half of the frames, and four teeth grow from it in the second."""
    arrival = np.full((200, 260), NEVER)
    half = frames // 2
    for column in range(60, 240, 50):
        arrival[10:190, column : column + width] = half + np.arange(180)[:, None] * half // 180
    arrival[10 : 10 + width, 10:250] = np.arange(240) * half // 240
    return Series.from_arrival(arrival, 1.0 + np.arange(frames), pixel_size=3, center=10 + 1j * (10 + width // 2))


@pytest.mark.parametrize(("width", "frames"), [(1, 8), (5, 100), (19, 8), (19, 100)])
def test_a_right_tree_is_not_doubted(width, frames):
    series = comb(width, frames)
    assert doubts(series, trace_series(series.coarsened())) == []


@pytest.mark.parametrize("width", [1, 19])
def test_a_tree_that_lacks_branches_is_doubted(width):
    series = comb(width, 8)
    (doubt,) = doubts(series, trace_series(series.coarsened()).until(5))
    assert "far from every traced branch" in doubt


@pytest.mark.parametrize("hour", [1.0, 8.0])
def test_a_tree_that_is_dated_too_early_or_too_late_is_doubted(hour):
    series = comb(3, 8)
    tree = trace_series(series)
    (doubt,) = doubts(series, replace(tree, time=np.full(len(tree), hour)))
    assert "contradict the frames" in doubt


def test_a_disc_with_no_branches_is_not_doubted():
    radii = np.hypot(*np.mgrid[-50:51, -50:51])
    series = Series.from_masks([radii < 15, radii < 30, radii < 45], [0, 1, 2])
    assert doubts(series, trace_series(series)) == []


@pytest.mark.parametrize(("lines", "is_mat"), [(12, False), (150, True)])
def test_a_mat_that_hides_its_length_is_doubted(lines, is_mat):
    image = Image.new("1", (200, 200))
    chords = 100 + 100j + 95 * np.exp(2j * np.pi * np.random.default_rng(0).random((lines, 2)))
    for start, end in chords:
        ImageDraw.Draw(image).line((start.real, start.imag, end.real, end.imag), fill=1, width=2)
    series = Series.from_masks([np.asarray(image)], [1])
    tree = trace_series(series)
    assert (abs(tree.edge_lengths.sum() / np.abs(np.diff(chords)).sum() - 1) > 0.15) == is_mat
    assert any("merged" in doubt for doubt in doubts(series, tree)) == is_mat


def test_fingers_that_lie_close_but_never_touch_are_no_mat():
    mask = np.zeros((120, 200), bool)
    mask[5:115, np.arange(200) % 8 < 6] = mask[5:11] = True
    series = Series.from_masks([mask], [1], center=3 + 8j)
    assert doubts(series, trace_series(series)) == []
