"""An analysis needs a fit and no study. The model is linear with normal noise, so its posterior is known."""

import csv
from statistics import NormalDist

import numpy as np
import pytest

from analytic_models import Formula, searched, unit_noise
from brwfit.assays.objective import Objective
from brwfit.common.progress import Progress
from brwfit.inference.ablation import Ablate
from brwfit.inference.analysis import FittedModel
from brwfit.inference.posterior.intervals import SamplePosterior
from brwfit.search.workers.pool import Pool

NAMES = ("strong", "left", "right", "idle")
# The first parameter acts alone, the next two only through their sum, and the last not at all.
EFFECTS = np.array([[6.0, 0, 0, 0], [8, 0, 0, 0], [0, 6, 6, 0], [0, 0, 0, 0]])
TRUTH = np.array([0.6, 0.4, 0.4, 0.5])
REPLICATES = 6


@pytest.fixture
def fit(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    noise = np.random.default_rng(0).normal(size=(REPLICATES, 4))
    targets = EFFECTS @ TRUTH + (noise - noise.mean(axis=0)) / noise.std(axis=0, ddof=1)
    objective = Objective.of(targets, observables=unit_noise(4))
    with Pool(1) as pool:
        search = searched(Formula(EFFECTS.dot, NAMES), objective, pool, 128)
        winner = search.winner()
        # With their budgets given, these analyses ask nothing of an assay.
        yield FittedModel(search, None, winner.values, winner.fresh, winner.distance)
    assert not any(tmp_path.iterdir())


def test_ablation_finds_the_one_parameter_that_nothing_can_replace(fit):
    comparison = Ablate(without=(), trials=128, repeats=3, seed=0).run(fit, Progress()).result
    assert {row.variant: row.finding for row in comparison.ranking} == {
        "full": None,
        "without strong": "matters",
        "without left": "no evidence",
        "without right": "no evidence",
        "without idle": "no evidence",
    }
    assert comparison.ranking[-1].switched_off == ["strong"]


def test_the_posterior_is_near_the_exact_one(fit):
    outcome = SamplePosterior(simulations=1200, seed=0).run(fit, Progress())
    posterior, exact = outcome.result, NormalDist(0.6, 1 / (10 * REPLICATES**0.5))
    assert posterior.medians["strong"] == pytest.approx(exact.mean, abs=exact.stdev)
    # A learned likelihood adds its own error, so it may be wider than the exact one, but hardly narrower.
    assert 0.9 < np.ptp(posterior.intervals["strong"]) / (exact.inv_cdf(0.95) - exact.inv_cdf(0.05)) < 2
    assert posterior.intervals["idle"] == pytest.approx((0.05, 0.95), abs=0.05)
    assert posterior.constrained == ["strong"]
    assert not posterior.extrapolated
    (trade_off,) = posterior.trade_offs
    assert trade_off.parameters == ("left", "right")
    assert trade_off.correlation < -0.8  # It is about −0.95.

    samples = list(csv.DictReader(outcome.files["posterior-formula.csv"].splitlines()))
    sums = [float(row["left"]) + float(row["right"]) for row in samples]
    assert np.median(sums) == pytest.approx(0.8, abs=1 / (6 * REPLICATES**0.5))
