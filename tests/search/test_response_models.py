"""Each response model recovers an analytic function through the one method, `predict`."""

from functools import cache

import numpy as np
import pytest

from analytic_models import unit_noise
from brwfit.assays.objective import Objective
from brwfit.search.response.base import ResponseModel
from brwfit.search.response.local_linear import LocalLinear
from brwfit.search.response.reduced_rank import Draws, ReducedRank
from brwfit.search.response.scan import Scan

OBJECTIVE = Objective.of(np.zeros((1, 3)), observables=unit_noise(3))
SLOPES = np.array([[2.0, -1], [0, 3], [0.5, 0]])
CENTRE = np.array([0.4, 0.6])


def plane(points):
    return (points - 0.5) @ SLOPES.T


def wave(points):
    """Only the first parameter acts, and the last number is constant. None is large enough to be much compressed."""
    return np.column_stack([np.sin(5 * points[:, 0]), 2 * points[:, 0] - 1, np.zeros(len(points))])


def uniform(count, seed=0):
    return np.random.default_rng(seed).random((count, 2))


def draws_of(function, count=400):
    points = uniform(count)
    return Draws(points, function(points)[:, None] + np.random.default_rng(1).normal(0, 0.5, (count, 2, 3)))


@cache
def learned():
    return ReducedRank(OBJECTIVE, draws_of(wave), None, 400)


def scan():
    positions = np.linspace(0, 1, 21)
    return Scan(0.5, positions, wave(positions[:, None]))


def root_mean_square(errors):
    return np.sqrt(np.mean(errors**2))


@pytest.mark.parametrize(
    ("build", "parameters", "outputs"),
    [(lambda: LocalLinear.of(uniform(50), plane(uniform(50)), CENTRE), 2, 3), (learned, 2, 4), (scan, 1, 3)],
    ids=["local linear", "reduced rank", "scan"],
)
def test_each_point_gets_its_own_row_whatever_is_asked_with_it(build, parameters, outputs):
    model, points = build(), uniform(5, 2)[:, :parameters]
    assert isinstance(model, ResponseModel)
    together = model.predict(points)
    assert together.shape == (5, outputs)
    np.testing.assert_allclose(np.vstack([model.predict(point[None]) for point in points]), together, atol=1e-4)


def test_local_linear_recovers_a_plane_and_takes_only_slopes_from_shifted_trials():
    points, is_shifted = uniform(2000), np.arange(2000) >= 100
    model = LocalLinear.of(points, plane(points) + 5 * is_shifted[:, None], CENTRE, is_shifted)
    # The ridge of 0.03 stands against a weighted sum of squares of about 20, and so takes 0.15% off the slopes.
    np.testing.assert_allclose(model.jacobian, SLOPES, atol=0.01)
    np.testing.assert_allclose(model.predict(uniform(9, 2)), plane(uniform(9, 2)), atol=0.01)


def test_local_linear_follows_the_trials_near_its_centre():
    rng = np.random.default_rng(0)
    points = np.vstack([rng.normal(0.2, 0.05, (300, 2)), rng.normal(0.8, 0.05, (300, 2))])
    tent = np.abs(points[:, :1] - 0.5)  # Over all the trials, its slope is 0.
    # The far trials have weights of 2e-5, and so about 1% of the leverage. The ridge takes about 15% off.
    for centre, slope in [(0.2, -1), (0.8, 1)]:
        assert LocalLinear.of(points, tent, np.full(2, centre)).jacobian[0] == pytest.approx([slope, 0], abs=0.25)


def test_reduced_rank_recovers_a_curve_from_noisy_runs():
    points = uniform(200, 2)
    predicted = learned().predict(points)
    # A draw's mean has a noise of 0.35. Even 30 degrees of freedom would leave only 0.35 × √(30 / 400) = 0.1 of it.
    assert root_mean_square(predicted[:, :3] - wave(points)) < 0.1
    assert root_mean_square(learned().errors[:, :3]) == pytest.approx(0.5 / np.sqrt(2), rel=0.1)
    # The root mean square of three differences with a variance of 0.5 has the mean of a chi distribution.
    assert predicted[:, 3].mean() == pytest.approx(np.sqrt(0.5 / 3) * np.sqrt(8 / np.pi), rel=0.1)


def test_reduced_rank_finds_no_pattern_in_noise():
    model = ReducedRank(OBJECTIVE, draws_of(lambda points: np.zeros((len(points), 3))), None, 400)
    assert model.predict(uniform(200, 2)).std(axis=0).max() < 0.35 / np.sqrt(400)


def test_reduced_rank_adds_to_another_model_only_what_that_lacks():
    class Ripple(ResponseModel):
        """It is too fine to be learned from the draws."""

        def predict(self, points):
            return np.sin(60 * points[:, 1:]) * [0, 0, 1, 0]

    def both(points):
        return wave(points) + Ripple().predict(points)[:, :3]

    points = uniform(200, 2)
    predicted = ReducedRank(OBJECTIVE, draws_of(both), Ripple(), 400).predict(points)
    assert root_mean_square(predicted[:, :3] - both(points)) < 0.1


def test_reduced_rank_learns_where_runs_fail():
    draws = draws_of(wave)
    draws.runs[draws.points[:, 0] > 0.7] = np.nan
    model, points = ReducedRank(OBJECTIVE, draws, None, 400), np.array([[0.3, 0.5], [0.9, 0.5]])
    assert model.failure(points) == pytest.approx([0, 1], abs=0.2)
    assert model.predict(points)[0, :3] == pytest.approx(wave(points)[0], abs=0.2)


def test_a_scan_joins_its_effects_by_straight_lines_and_does_not_extrapolate():
    points = np.linspace(0, 1, 333)[:, None]
    # The error of linear interpolation is at most the second derivative times the squared spacing, over 8.
    np.testing.assert_allclose(scan().predict(points), wave(points), atol=25 * 0.05**2 / 8)
    np.testing.assert_allclose(scan().predict(np.array([[-1.0], [2.0]])), wave(np.array([[0.0], [1.0]])))
