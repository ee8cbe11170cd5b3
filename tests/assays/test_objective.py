import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

import brwfit
from brwfit.assays.objective import Objective, noise_of
from brwfit.data.catalogue import catalogue
from brwfit.data.measured_table import read_table
from brwfit.imaging.frame import locate, to_frame
from brwfit.observables.shape.fitting import LABELS, USUAL, measure_frame
from known_shapes import disc, star, strokes, tree
from twin_checks import check_stored_row

ZERO = np.zeros((1, len(LABELS)))


def test_no_family_wins_by_having_more_numbers():
    objective = Objective.of(ZERO)
    for family in USUAL.families:
        off_by_three = 3 * objective.noise * [owner.family == family for owner in USUAL.owners]
        assert objective.distance(off_by_three[None]) == pytest.approx(3 / len(USUAL.families))


def test_runs_score_best_with_the_targets_own_mean_and_spread():
    rng, typical = np.random.default_rng(0), USUAL.typical
    objective = Objective.of(typical * rng.standard_normal((60, len(LABELS))))
    draws = typical * rng.standard_normal((200, len(LABELS)))
    right = objective.distance(draws)
    assert right == pytest.approx(objective.best_possible(), rel=0.03)
    assert all(objective.distance(wrong) > 1.04 * right for wrong in (0 * draws, draws / 2, 2 * draws, draws + typical))


def test_the_standard_error_matches_the_spread_of_repeats():
    rng, objective = np.random.default_rng(1), Objective.of(ZERO)
    samples = (rng.standard_normal((150, 40, len(LABELS))) + 1) * objective.noise
    stated = np.mean([objective.standard_error(runs) for runs in samples])
    assert stated == pytest.approx(np.std([objective.distance(runs) for runs in samples]), rel=0.2)


def test_noise_is_typical_for_one_image_and_the_replicates_own_for_many():
    floor, typical = USUAL.floor, USUAL.typical
    np.testing.assert_allclose(noise_of(ZERO), np.maximum(floor, typical))
    np.testing.assert_allclose(noise_of(5 * typical * np.resize([1, -1], (200, 1))), 5 * typical, rtol=0.01)
    np.testing.assert_allclose(noise_of(np.zeros((10**5, len(LABELS)))), floor)


def test_weights_leave_observables_out_and_misspelt_ones_are_refused():
    objective = Objective.of(ZERO, {"fractal": 0, "tips": 0})
    assert objective.distance(np.array([[float(o.family == "fractal" or o.name == "tips") for o in USUAL.owners]])) == 0
    with pytest.raises(brwfit.InputError, match="did you mean 'fractal'"):
        Objective.of(ZERO, {"fractl": 0})


@given(st.floats(0, 360), st.floats(0.6, 2), st.integers(0, 90))
@pytest.mark.slow
def test_the_frame_removes_position_size_and_rotation(degrees, scale, shift):
    mask = strokes(tree(0) + tree(2) + tree(4), 500, 11) | disc(40, 500)
    moved = ndimage.rotate(ndimage.zoom(mask.astype(np.float32), scale, order=1), degrees, order=1) > 0.5
    one, other, unlike = (
        USUAL.comparable(measure_frame(to_frame(m, 256)))[None]
        for m in (mask, np.pad(moved, ((shift, 0), (0, 2 * shift))), strokes(star(9), 500, 11))
    )
    assert Objective.of(one).distance(other) < 0.5 < 2 < Objective.of(one).distance(unlike)


def test_the_frame_keeps_the_area_of_lines_thinner_than_its_pixels():
    mask = strokes(star(40, 1000), 2100, 3)
    area = to_frame(mask, 128, keep_thin=False).sum()
    assert area == pytest.approx(mask.sum() * (0.42 * 128 / locate(mask).radius) ** 2, rel=0.03)


@pytest.mark.parametrize("name", catalogue())
def test_bundled_tables_are_what_the_published_masks_measure(shared, name):
    row = read_table(catalogue()[name].table, 256)[0]
    folder = "masks/" if catalogue()[name].files else ""
    check_stored_row(row, next(shared.glob(f"colonies/*/{folder}{row.name}")))
