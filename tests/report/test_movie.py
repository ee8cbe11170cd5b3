"""The movie draws the outline and the tree where the colony is in the real frames."""

import io

import numpy as np
from PIL import Image, ImageSequence

from brwfit.data.frames.loaded import FrameView
from brwfit.data.frames.movie import CAPTION_HEIGHT, GAP, TREE, overlay_movie
from brwfit.imaging.film.series import Series
from brwfit.imaging.overlay import OUTLINE
from brwfit.model.lineage import Lineage


def frames_of(synthetic):
    """A bar grows down from row 40 of a photograph, whose views have half its size."""
    masks = np.zeros((2, 240, 300), bool)
    masks[0, 40:100, 200:220] = masks[1, 40:200, 200:220] = True
    series = Series.from_masks(masks, [1, 2], pixel_size=3.0, center=209.5 + 50j)
    corner = (209.5 + 50j - series.center) / 2 - (0.25 + 0.25j)
    views = [FrameView(time, masks[time - 1, ::2, ::2] * np.uint8(255), 0.5, corner) for time in (1, 2)]
    tree = Lineage(np.array([[0.0, 0], [0, -120], [0, -420]]), np.array([-1, 0, 1]), np.array([0.0, 1, 2]))
    with Image.open(io.BytesIO(overlay_movie(series, tree, views, synthetic))) as movie:
        return [np.asarray(frame.convert("RGB"), int) for frame in ImageSequence.Iterator(movie)]


def extent(panel, colour):
    """Return the top, left, bottom and right of the pixels of about this colour."""
    places = np.argwhere(np.abs(panel - colour).max(axis=2) < 70)
    return np.array([*places.min(axis=0), *places.max(axis=0)])


def test_the_outline_and_the_tree_follow_the_colony_in_each_frame():
    frames = frames_of(synthetic=False)
    assert len(frames) == 2
    for frame in frames:
        width = (frame.shape[1] - GAP) // 2
        left, right = frame[CAPTION_HEIGHT + 2 :, : width - 2], frame[CAPTION_HEIGHT + 2 :, width + GAP : -2]
        top, first, bottom, last = bar = extent(left, 255)
        np.testing.assert_allclose(extent(left, OUTLINE), bar, atol=4)
        middle, inset = (first + last) / 2, (last - first) / 2
        np.testing.assert_allclose(extent(right, TREE), [top + inset, middle, bottom - inset, middle], atol=5)


def test_a_synthetic_film_has_a_longer_caption_on_every_frame():
    for labelled, plain in zip(frames_of(synthetic=True), frames_of(synthetic=False), strict=True):
        ink = [np.count_nonzero(frame[: CAPTION_HEIGHT - 2] < 128) for frame in (labelled, plain)]
        assert ink[0] > 1.3 * ink[1]
