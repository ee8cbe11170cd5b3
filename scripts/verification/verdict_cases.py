"""Synthetic cases for the verdict: targets, the population that they come from, and fresh runs of several fits."""

import itertools
import pickle
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from brwfit.assays.objective import Objective
from brwfit.inference.verdict import FEWEST_RUNS
from brwfit.observables.shape.fitting import LABELS
from brwfit.search.evaluate import succeeded
from brwfit.search.model_search import ModelSearch
from brwfit.search.workers.pool import Pool
from brwfit.study.folder import StudyFolder
from brwfit.study.study import Study
from scripts.fitting_tools import new_search

MOST_REPLICATES, POPULATION = 12, 200
SHORT_SEARCHES = (4, 32)
SCATTER = {"variability": 0.4, "speed_variance": 0.4}
TRUE_MODEL, FULL_SEARCH = "the true model", "a full search"


@dataclass(frozen=True)
class Case:
    """`population` has many colonies of the true model, and `fits` the fresh runs of each fit to the targets."""

    objective: Objective
    population: np.ndarray
    fits: dict[str, np.ndarray]


def search_for(targets: np.ndarray | None, like: Path | None, seed: int) -> ModelSearch:
    """A search of images, or one with the ranges and the observer of the study `like`."""
    if like is None:
        rows = np.zeros((1, len(LABELS))) if targets is None else targets
        return new_search(Pool(1), "colony", rows, seed=seed, fresh_runs=FEWEST_RUNS)
    search = Study(StudyFolder.existing(like)).search("colony", Pool(1))
    objective = search.objective if targets is None else replace(search.objective, targets=targets)
    settings = search.settings.model_copy(update={"fresh_runs": FEWEST_RUNS})
    return ModelSearch(replace(search.runner, seed=seed), search.space, settings, objective)


def true_runs(number: int, like: Path | None) -> np.ndarray:
    """Colonies of a point of the prior at which every run grows. That of a series lies in the ranges' middle half."""
    grower, rng = search_for(None, like, 0), np.random.default_rng([11, number])
    for attempt in itertools.count():
        point = rng.random(len(grower.space.names))
        values = grower.space.values(point if like is None else 0.25 + point / 2)
        first = grower.task(values, f"synthetic target {attempt}", number, MOST_REPLICATES).run()
        if len(succeeded(first)) == MOST_REPLICATES:
            return np.vstack([first, grower.task(values, "population", number, POPULATION + FEWEST_RUNS).run()])
    raise AssertionError


def make_case(number: int, replicates: int, trials: int, like: Path | None) -> Case:
    runs = true_runs(number, like)
    search = search_for(succeeded(runs[:replicates]), like, seed=number + 1)
    fits = {TRUE_MODEL: runs[-FEWEST_RUNS:]}
    for budget in (*SHORT_SEARCHES, trials):  # A longer search begins as a shorter one does.
        while len(search.trials) < budget:
            search.next_batch(budget)
        winner = search.winner()
        fits[FULL_SEARCH if budget == trials else f"{budget} trials"] = winner.fresh
    fits["that, with scatter"] = search.task(winner.trial.values | SCATTER, "scattered", 0, FEWEST_RUNS).run()
    population = succeeded(runs[MOST_REPLICATES:-FEWEST_RUNS])
    return Case(search.objective, population, fits)


def kept_case(out: Path, number: int, replicates: int, trials: int, like: Path | None) -> Case:
    path = out / f"{like.name if like else 'images'}-{number}-{replicates}.pickle"
    if not path.exists():
        path.write_bytes(pickle.dumps(make_case(number, replicates, trials, like)))
    return pickle.loads(path.read_bytes())
