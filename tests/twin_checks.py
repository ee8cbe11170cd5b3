"""Checks that are made both on other people's images, where those are at hand, and on drawn ones."""

import numpy as np
import pytest
import skan
from PIL import Image

import brwfit
from brwfit.imaging.digitize import digitize
from brwfit.imaging.options import DigitizeOptions
from brwfit.imaging.skeleton import skeletonize
from brwfit.observables.sets import ObservableSet
from brwfit.observables.shape import branches
from brwfit.observables.shape.clearance import clearance
from brwfit.observables.shape.fitting import USUAL
from brwfit.observables.shape.geometry import Shape
from tip_statistics import components


def check_against_skan(mask):
    """Given one skeleton, both find the same tips, junctions and length."""
    whole = Shape(mask)
    image = np.zeros(whole.mask.shape, bool)
    image.flat[branches.skeleton(whole).pixels] = True
    shape, theirs = Shape(image), skan.Skeleton(image)
    ours = shape.memo[branches.skeleton.__wrapped__] = skeletonize(shape.mask, clearance(shape.mask), shortest=-9)
    assert ours.tips == (theirs.degrees == 1).sum() == branches.tips(whole)
    # skan leaves a junction that spans pixels as several, so its close junctions are joined here.
    assert ours.junctions == pytest.approx(components(theirs.coordinates[theirs.degrees > 2], 3.5)[0], rel=0.03)
    # skan sums pixel steps, which overstates a line by 0 to 8% with its slant.
    assert 0.91 < branches.branch_lengths(shape).sum() / theirs.path_lengths().sum() < 1


def check_frame_and_inverting_palette(framed, inverted):
    """A frame of one pixel is no part of the colony, and a palette that shows the colony dark does not hide it."""
    with Image.open(framed) as image:
        assert np.array_equal(digitize(framed).mask, np.pad(np.asarray(image)[1:-1, 1:-1] > 0, 1))
    with Image.open(inverted) as image:
        assert np.array_equal(digitize(inverted).mask, np.asarray(image) == 255)


def check_panels(figure, crops):
    """The whole figure warns. Each crop, of about 350 pixels, gives a swarm that spans about half of it."""
    assert "several panels" in digitize(figure).warnings[0]
    for crop in crops:
        rows, columns = np.nonzero(digitize(figure, DigitizeOptions(crop=crop)).mask)
        assert 150 < np.ptp(columns) < 210
        assert 140 < np.ptp(rows) < 200
        assert abs(columns.mean() - crop[0] - 175) < 15


def check_stored_row(row, image, frame=256, without=None):
    """A row of a measured table is what its image measures now. It was measured `without` a later family."""
    kept = ObservableSet(tuple(record for record in USUAL.records if record.family != without))
    measured = brwfit.measure(image, frame=frame).in_frame[np.isin(USUAL.labels, kept.labels)]
    stored = kept.natural(kept.comparable(row.vector(kept.labels)))
    np.testing.assert_allclose(stored, measured, rtol=1e-4, atol=1e-6)
