from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from scipy import ndimage

import brwfit
from brwfit.imaging.digitize import digitize
from brwfit.imaging.frame import locate, place_in_frame, to_frame
from brwfit.observables.shape.fitting import LABELS, measure_frame
from known_shapes import disc, star, strokes, tree

ROOT = Path(brwfit.__file__).parents[1]
COLONIES = ROOT.parent / "shared" / "colonies"
needs_shared = pytest.mark.skipif(not COLONIES.is_dir(), reason="other people's images in ../shared are absent")


def pieces(mask):
    return ndimage.label(mask, np.ones((3, 3)))[1]


def measured(frame):
    return dict(zip(LABELS, measure_frame(frame), strict=True))


@pytest.mark.parametrize("size", [64, 256, 512])
@pytest.mark.parametrize("trunk", [20, 45, 90, 110, 200, 500])
def test_a_hairline_tree_stays_one_piece(trunk, size):
    for turn in np.random.default_rng(trunk).uniform(0, 2 * np.pi, 3):
        mask = strokes(tree(turn, depth=4, trunk=trunk), 4 * trunk)
        assert pieces(mask) == 1
        assert pieces(to_frame(mask, size)) == 1


@pytest.mark.parametrize(("trunk", "width"), [(120, 1), (300, 1), (500, 1), (500, 3)])
def test_a_thin_tree_keeps_its_tips_lengths_and_dimension(trunk, width):
    mask = strokes(tree(0.4, trunk=trunk), 4 * trunk, width)
    values = measured(to_frame(mask, 256))
    assert (values["tips"], values["junctions"], values["loops"]) == (9, 7, 0)
    mean_length = np.mean([abs(end - start) for start, end in tree(0.4, trunk=trunk)])
    assert values["branch_length"] == pytest.approx(mean_length / locate(mask).radius, rel=0.06)
    assert values["box_dimension"] == pytest.approx(1, abs=0.12)


@pytest.mark.parametrize(("hairs", "length"), [(1, 560), (1, 435), (3, 500), (60, 450)])
def test_hairs_on_a_solid_core_are_kept(hairs, length):
    mask = disc(400, 1201) | strokes(star(hairs, length), 1201)
    framed = place_in_frame(mask, 256)
    assert framed.kept_thin
    assert pieces(framed.mask) == 1
    y, x = np.indices((256, 256)) - 127.5
    beyond_core = np.hypot(x, y) > 425 / locate(mask).radius * 0.42 * 256
    assert pieces(framed.mask & beyond_core) == hairs
    resampled = to_frame(mask, 256, keep_thin=False)
    assert pieces(resampled) > 1 or not (resampled & beyond_core).any()


def test_a_hairline_that_leaves_the_frame_and_returns_stays_attached():
    detour = [(0j, 590 + 0j), (590 + 0j, 590 + 330j), (590 + 330j, 330 + 330j)]
    assert pieces(to_frame(disc(350, 1201) | strokes(detour, 1201), 256)) == 1


def test_separate_hairlines_stay_separate_and_what_is_outside_stays_out():
    mask = strokes([(-400 + 90j, 400 + 70j), (-400 - 70j, 400 - 95j)], 1601)
    mask[5, 5] = True
    assert pieces(to_frame(mask, 128)) == 2


@pytest.mark.parametrize("size", [64, 256, 512])
def test_thick_branches_are_only_resampled(size):
    specked = disc(200, 601)
    specked[80, 80] = True
    stand_in = digitize(ROOT / "targets" / "colony_fig3a.png").mask
    for mask in (disc(9), specked, strokes(star(7), 501, 25), stand_in):
        framed = place_in_frame(mask, size)
        assert not framed.kept_thin
        assert np.array_equal(framed.mask, to_frame(mask, size, keep_thin=False))


@needs_shared
@pytest.mark.slow
def test_the_bundled_sets_are_only_resampled():
    paths = [*COLONIES.glob("yeast_li2024/masks/*"), *COLONIES.glob("trypanosoma_kuhn/masks/*")]
    assert len(paths) == 35
    assert not any(place_in_frame(digitize(path).mask, 256).kept_thin for path in paths)


@needs_shared
def test_hyphae_stay_connected():
    paths = sorted(COLONIES.glob("podospora/*.png"))
    assert len(paths) == 24
    for path in paths[::3]:
        assert pieces(to_frame(np.array(Image.open(path).convert("L")) > 127, 256)) == 1
