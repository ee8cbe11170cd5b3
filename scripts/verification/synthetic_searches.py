"""Synthetic targets whose parameters are known, and searches of them, for the calibrations."""

import itertools
import pickle
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from brwfit.observables.shape.fitting import LABELS
from brwfit.search.evaluate import succeeded
from brwfit.search.model_search import ModelSearch
from brwfit.search.workers.pool import Pool
from brwfit.study.folder import StudyFolder
from brwfit.study.study import Study
from scripts.fitting_tools import new_search

Kept = TypeVar("Kept")


def search_of(family: str, targets: np.ndarray | None, like: Path | None = None, **settings: Any) -> ModelSearch:
    """Return a search of images, or one with the ranges and the way of measuring of the study `like`."""
    if like is None:
        return new_search(Pool(1), family, np.zeros((1, len(LABELS))) if targets is None else targets, **settings)
    search = Study(StudyFolder.existing(like)).search(family, Pool(1))
    objective = search.objective if targets is None else replace(search.objective, targets=targets)
    runner = replace(search.runner, seed=settings.get("seed", 0))
    return ModelSearch(
        runner, search.space, search.settings.model_copy(update=settings), objective, None, search.method
    )


def run_trials(search: ModelSearch, trials: int) -> None:
    while len(search.trials) < trials:
        search.next_batch(trials)


def synthetic_target(
    family: str, number: int, colonies: int, like: Path | None = None, **settings: Any
) -> tuple[np.ndarray, np.ndarray]:
    """Draw a point of the prior, on the unit cube, at which all of so many colonies grow. Return it and them.

    The point's coordinates are stratified, so that no target has more than its share of them near the ranges' ends.
    """
    grower, rng = search_of(family, None, like, **settings), np.random.default_rng([7, number])
    size = len(grower.space.names)
    for attempt in itertools.count():
        point = (rng.permutation(size) + rng.random(size)) / size
        task = grower.task(grower.space.values(point), f"synthetic target {attempt}", number, colonies)
        if len(target := succeeded(task.run())) == colonies:
            return point, target
    raise AssertionError


def kept(path: Path, make: Callable[[], Kept]) -> Kept:
    """Return what an earlier call kept at `path`, or else make it and keep it."""
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(pickle.dumps(make()))
    return pickle.loads(path.read_bytes())
