"""The Gauss-Newton sampler, on noisy least-squares problems whose minimum is known."""

import json
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import least_squares

from analytic_models import Formula, Numbers, searched, unit_noise
from brwfit.assays.defaults import MULTIFIDELITY_TRIALS
from brwfit.assays.growth.least_squares import LeastSquares
from brwfit.search.workers.pool import Pool

TRUTH = np.array([0.2, 0.8, 0.35, 0.7, 0.15, 0.6])
# Twelve numbers, which move by 20 units of noise along any side of the cube. Neighbouring parameters are coupled.
MIXING = 20 * np.linalg.qr(np.random.default_rng(0).normal(size=(12, 6)))[0] @ (np.eye(6) + 0.3 * np.eye(6, k=1))
BIASED = Numbers(12, bias=MIXING @ np.full(6, 0.1))
MULTIFIDELITY = {"sampler": "multifidelity", "rough": BIASED}
TRIALS = 320
# A hundred trials of two runs place a parameter to about 1 / (14 × √200) = 0.005. The pull to the start and the
# curvature of the formula each add less than that.
TOLERANCE = 0.025


def curved(point):
    return MIXING @ (point + 0.3 * point**2)


def search_for(truth, trials=TRIALS, mean=curved, **options):
    objective = LeastSquares.of(curved(truth)[None], observables=unit_noise(12))
    with Pool(1) as pool:
        return searched(Formula(mean, "abcdef"), objective, pool, trials, **options)


def fit_of(search):
    with search.runner.pool:
        return search.winner().trial.point


def points_of(search):
    return np.array([trial.point for trial in search.trials])


@pytest.mark.parametrize("seed", [0, 1])
def test_it_finds_the_minimum_far_better_than_random_search(seed):
    found = fit_of(search_for(TRUTH, seed=seed))
    assert found == pytest.approx(TRUTH, abs=TOLERANCE)
    # The nearest of 320 random points in six dimensions is about 0.3 away.
    nearest_by_chance = np.linalg.norm(points_of(search_for(TRUTH, seed=seed, sampler="random")) - TRUTH, axis=1).min()
    assert np.linalg.norm(found - TRUTH) < nearest_by_chance / 3


def test_it_stays_in_the_cube_and_finds_scipys_minimum_on_a_face():
    outside = np.array([1.15, 0.6, 0.4, -0.15, 0.5, 0.3])
    expected = least_squares(lambda point: curved(point) - curved(outside), np.full(6, 0.5), bounds=(0, 1)).x
    assert np.abs(expected - outside.clip(0, 1)).max() > TOLERANCE  # Clipping would not do.
    search = search_for(outside)
    assert 0 <= points_of(search).min() <= points_of(search).max() <= 1
    assert fit_of(search) == pytest.approx(expected, abs=TOLERANCE)


def test_the_bias_of_a_rough_observer_does_not_stay_in_the_fit():
    search = search_for(TRUTH, 448, rough=BIASED)
    assert [trial.is_rough for trial in search.trials] == [True] * 224 + [False] * 224
    assert np.abs(points_of(search)[192] - TRUTH).min() > TOLERANCE
    assert fit_of(search) == pytest.approx(TRUTH, abs=TOLERANCE)


class Exaggerating(Numbers):
    def observe(self, grown, turn):
        return 1.5 * super().observe(grown, turn)


@pytest.mark.parametrize("rough", [BIASED, Exaggerating(12)], ids=["shifted", "with other slopes"])
@pytest.mark.parametrize("seed", [0, 1])
def test_a_few_full_trials_take_the_bias_of_a_rough_observer_out_of_the_fit(rough, seed):
    search = search_for(TRUTH, MULTIFIDELITY_TRIALS, sampler="multifidelity", rough=rough, seed=seed)
    assert sum(not trial.is_rough for trial in search.trials) < MULTIFIDELITY_TRIALS / 5
    assert np.abs(points_of(search)[64] - TRUTH).max() > 2 * TOLERANCE
    assert fit_of(search) == pytest.approx(TRUTH, abs=TOLERANCE)


def test_rough_trials_are_drawn_narrowly_only_where_the_numbers_change_fast():
    def stiff(point):
        return MIXING @ ((point - TRUTH) * [4, 1, 1, 1, 1, 0] + TRUTH + 0.3 * TRUTH**2)

    late = search_for(TRUTH, 160, mean=stiff, sampler="multifidelity", rough=Numbers(12)).trials[96:]
    spreads = np.std([trial.point for trial in late if trial.is_rough], axis=0)
    assert spreads[0] < 0.05 < 0.1 < spreads[-1]


@pytest.mark.parametrize(("options", "trials"), [({}, 448), (MULTIFIDELITY, MULTIFIDELITY_TRIALS)])
def test_it_leaves_a_start_where_nothing_grows(options, trials):
    search = search_for(TRUTH, trials, mean=lambda point: curved(point) if point[0] < 0.35 else None, **options)
    assert np.isnan(search.trials[0].runs).all()
    assert fit_of(search) == pytest.approx(TRUTH, abs=TOLERANCE)


@pytest.mark.parametrize(("stop", "options"), [(64, {}), (75, {}), (75, MULTIFIDELITY)])
def test_a_resumed_search_goes_on_as_if_it_had_never_stopped(stop, options):
    whole, stored = search_for(TRUTH, 128, **options), search_for(TRUTH, stop, **options).trials
    stored = [replace(trial, sampler_state=json.loads(json.dumps(trial.sampler_state))) for trial in stored]
    resumed = search_for(TRUTH, 128, stored=stored, **options)
    assert np.array_equal(points_of(resumed), points_of(whole))
    assert len(resumed.simulator.model.runs) == sum(len(trial.runs) for trial in whole.trials[stop:])


def test_the_stored_state_decides_the_next_batch_even_if_a_replay_would_differ():
    whole = search_for(TRUTH, 96)
    drifted = [replace(trial, runs=trial.runs + 1) for trial in whole.trials[:64]]
    assert np.array_equal(points_of(search_for(TRUTH, 96, stored=drifted)), points_of(whole))
