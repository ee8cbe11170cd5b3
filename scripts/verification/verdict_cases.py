"""Synthetic cases for the verdict. A case has three neighbouring models, and each is a fit to the others' colonies."""

import itertools
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from brwfit.assays.objective import Objective
from brwfit.inference.verdict import FEWEST_RUNS
from brwfit.search.evaluate import succeeded
from scripts.verification.synthetic_searches import run_trials, search_of, synthetic_target

REPLICATES = (1, 3, 12)
TARGET_COLONIES = 24  # Of each model. They are grown apart from the runs on which it is judged.
AIMED_OFFSETS = (0, 0.7, 2.6)  # From the first model. So pairs lie inside every margin, between them, and just past.
PILOT_RUNS = 12
SCATTER = {"variability": 0.4, "speed_variance": 0.4}


@dataclass(frozen=True)
class Case:
    """This holds the runs of one case.

    Attributes
    ----------
    objective : Objective
    models : list of ndarray
        Each model's `TARGET_COLONIES`, and then its new runs.
    scattered : ndarray
        New runs of the first model with more chance in it.
    searched : dict of ndarray
        New runs of fits to the first model's first colonies, by their number and the search's trials.
    """

    objective: Objective
    models: list[np.ndarray]
    scattered: np.ndarray
    searched: dict[tuple[int, int], np.ndarray]


def true_offset(objective: Objective, population: np.ndarray, runs: np.ndarray) -> float:
    """Return the root mean square difference of the means, in the population's own standard deviations."""
    unit = np.maximum(population.std(axis=0), objective.observables.floor)
    offsets = (runs.mean(axis=0) - population.mean(axis=0)) / unit
    return float(np.sqrt(offsets**2 @ objective.within_family @ objective.family_weights))


def make_case(number: int, trials: list[int], like: Path | None) -> Case:
    """Grow a point of the prior, and two more on the way to another, placed as if the offset rose evenly."""
    grower, rng = search_of("colony", None, like), np.random.default_rng([11, number])

    def runs_at(point: np.ndarray, purpose: str, count: int, **changes: float) -> np.ndarray:
        return grower.task(grower.space.values(point.clip(0, 1)) | changes, purpose, number, count).run()

    start, _ = synthetic_target("colony", number, PILOT_RUNS, like)
    models = [runs_at(start, "model 0", TARGET_COLONIES + FEWEST_RUNS)]
    for attempt in itertools.count():
        step = (rng.random(len(start)) - start) / 2
        if len(pilot := succeeded(runs_at(start + step, f"pilot {attempt}", PILOT_RUNS))) == PILOT_RUNS:
            break
    step /= true_offset(grower.objective, succeeded(models[0]), pilot)
    for offset in AIMED_OFFSETS[1:]:
        models.append(runs_at(start + offset * step, f"model {offset}", TARGET_COLONIES + FEWEST_RUNS))
    searched = {}
    for turn, replicates in enumerate(REPLICATES, number):
        targets, budget = succeeded(models[0])[:replicates], trials[turn % len(trials)]
        search = search_of("colony", targets, like, seed=number + 1, fresh_runs=FEWEST_RUNS)
        run_trials(search, budget)
        searched[replicates, budget] = search.winner().fresh
    return Case(grower.objective, models, runs_at(start, "scattered", FEWEST_RUNS, **SCATTER), searched)
