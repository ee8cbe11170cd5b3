"""Branches that are too faint for a threshold are followed as ridges, and scratches are not."""

import numpy as np
import pytest
from scipy import ndimage
from skimage.morphology import skeletonize

from brwfit.imaging import cautions
from brwfit.imaging.digitize import digitize
from drawn_scenes import SIDE, iou, photograph, radii, tree
from scripts.verification.faint_branches import tapering_colony
from scripts.verification.film_rigs import MARGIN, Rig, photographs

CORE = radii() < 0.1
HAIRS = tree(radius=0.36, width=0.004) & ~CORE


def test_faint_branches_are_followed_far_beyond_a_bold_core():
    found = digitize(photograph(CORE + 0.25 * HAIRS, noise=0.005))
    assert ndimage.binary_dilation(found.mask)[HAIRS].mean() > 0.95
    assert ndimage.binary_dilation(CORE | HAIRS, iterations=3)[found.mask].mean() > 0.99
    assert ndimage.label(found.mask, np.ones((3, 3)))[1] == 1
    assert not found.warnings


def test_a_faint_scratch_across_a_colony_is_no_branch():
    scratch = np.eye(SIDE, k=20, dtype=bool) & (radii() < 0.4)
    found = digitize(photograph(np.maximum(CORE, 0.3 * scratch), noise=0.005))
    assert iou(found.mask, CORE) > 0.95
    assert not found.warnings


def test_plain_branches_that_cannot_be_joined_are_a_doubt():
    broken = HAIRS & (np.abs(radii() - 0.25) > 0.012)
    found = digitize(photograph(CORE + 0.25 * broken, noise=0.005))
    assert cautions.BRANCHES_LEFT_OUT in found.warnings


@pytest.mark.parametrize(("noise", "are_lost"), [(0.008, False), (0.035, True)])
def test_noise_that_hides_every_hairline_is_a_doubt(noise, are_lost):
    colony = tapering_colony(np.random.default_rng(100))
    _, image = photographs([colony, colony], 2, Rig(contrast=-0.1, noise=noise), seed=100)
    found = digitize(np.array(image))
    share_found = ndimage.binary_dilation(found.mask, iterations=2)[skeletonize(np.pad(colony, MARGIN))].mean()
    assert (share_found < 0.6) == are_lost
    assert (cautions.POOR_CONTRAST in found.warnings) == are_lost
