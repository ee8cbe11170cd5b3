"""Our own filters over squares give what SciPy's do."""

import numpy as np
import pytest
from scipy import ndimage

from brwfit.imaging.raster import erode, local_maximum, local_minimum


@pytest.mark.parametrize("side", [1, 2, 3, 4, 7, 12, 33, 90])
@pytest.mark.parametrize("shape", [(40, 61), (1, 9), (5, 3)])
def test_they_equal_scipys(side, shape):
    plane = np.random.default_rng(side).random(shape, np.float32)
    assert np.array_equal(local_maximum(plane, side), ndimage.maximum_filter(plane, side))
    assert np.array_equal(local_minimum(plane, side), ndimage.minimum_filter(plane, side))
    assert np.array_equal(erode(plane > 0.01, side), ndimage.minimum_filter(plane > 0.01, side, mode="constant"))
