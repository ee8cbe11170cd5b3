import numpy as np
import pytest
from scipy import ndimage
from scipy.spatial import KDTree

from brwfit.model.dla import DLA, aggregate


def mass_dimension(clusters):
    """From how the radius of gyration grows with the number of grains."""
    counts = np.geomspace(100, min(map(len, clusters)), 12).astype(int)
    radii = np.mean([[np.log(np.std(grains[:count])) for count in counts] for grains in clusters], axis=0)
    return np.polyfit(radii, np.log(counts), 1)[0]


@pytest.mark.slow
def test_it_has_the_known_dimension_and_fills_in_as_grains_stick_less():
    rng = np.random.default_rng(0)
    clusters = [aggregate(110.0, 1.0, rng) for _ in range(16)]
    assert mass_dimension(clusters) == pytest.approx(1.71, abs=0.04)
    assert len(aggregate(30.0, 0.03, rng)) > 1.8 * len(aggregate(30.0, 1.0, rng))


@pytest.mark.parametrize("sticking", [0.05, 1.0])
def test_grains_touch_and_never_overlap(sticking):
    grains = aggregate(25.0, sticking, np.random.default_rng(1))
    xy = np.column_stack([grains.real, grains.imag])
    np.testing.assert_allclose(KDTree(xy).query(xy, 2)[0][:, 1], 1, atol=1e-6)


@pytest.mark.parametrize("grain_size", [0.015, 0.12])
def test_the_mask_is_one_piece(grain_size):
    assert ndimage.label(DLA.simulate({"sticking": 1, "grain_size": grain_size}))[1] == 1
