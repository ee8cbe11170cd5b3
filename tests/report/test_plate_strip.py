"""Photographs that were taken from different distances are shown at one scale."""

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from brwfit.imaging.digitize import digitize
from brwfit.imaging.options import DigitizeOptions
from brwfit.imaging.thumbnail import Thumbnail
from brwfit.report.plates.strip import common_scale, draw_strip
from drawn_scenes import radii


def disc(side, radius, pixel_size):
    return Thumbnail.of(digitize(radii(side) < radius, DigitizeOptions(pixel_size=pixel_size)), outline=False)


def test_colonies_of_one_size_are_drawn_alike_and_match_the_bar():
    thumbnails = [disc(200, 0.25, 200), disc(400, 0.125, 200), disc(800, 0.25, 50)]  # Each is 20 mm across.
    figure = Figure(figsize=(9, 3), dpi=100, facecolor="black")
    tiles = [figure.add_axes((number / 3, 0, 1 / 3, 1)) for number in range(3)]
    draw_strip(tiles, thumbnails)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    across = (np.asarray(canvas.buffer_rgba())[150, :, 0] > 128).reshape(3, -1).mean(axis=1)
    scale = common_scale(thumbnails)
    assert scale.label == "20 mm"
    assert across == pytest.approx([scale.bar] * 3, abs=0.01)


def test_one_plate_without_a_scale_puts_all_in_pixels():
    scale = common_scale([disc(200, 0.25, 200), disc(400, 0.25, None)])
    assert (scale.sides, scale.label) == ([0.5, 1], "100 px")
