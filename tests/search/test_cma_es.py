"""CMA-ES starts where it is told to, with no argument that Optuna has deprecated."""

import warnings

import numpy as np
import optuna
import pytest

from brwfit.search.samplers.cma_es import FIRST_SPREAD, StartedCmaEsSampler

START = np.array([0.2, 0.9, 0.4])
AXES = ["x0", "x1", "x2"]


def points_of(sampler, trials):
    study = optuna.create_study(sampler=sampler)
    study.enqueue_trial(dict(zip(AXES, START.tolist(), strict=True)))
    study.optimize(lambda trial: sum(trial.suggest_float(axis, 0, 1) ** 2 for axis in AXES), trials)
    return np.array([list(trial.params.values()) for trial in study.trials])


def test_the_first_generation_lies_round_the_start_and_nothing_warns():
    with warnings.catch_warnings(action="error"):
        points = points_of(StartedCmaEsSampler(START, 60, seed=0), 60)
    np.testing.assert_allclose(points.mean(axis=0), START, atol=FIRST_SPREAD * 2 / 3)


def test_it_proposes_what_released_studies_got_from_x0_and_sigma0():
    first = dict(zip(AXES, START.tolist(), strict=True))
    with pytest.warns(FutureWarning, match="x0|sigma0"):
        released = optuna.samplers.CmaEsSampler(x0=first, sigma0=0.18, popsize=6, seed=3)
    np.testing.assert_array_equal(points_of(StartedCmaEsSampler(START, 6, seed=3), 30), points_of(released, 30))
