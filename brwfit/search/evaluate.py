"""A worker takes parameters and seeds, grows a colony for each seed, and returns its observables."""

import pickle
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from brwfit.assays.objective import Objective
from brwfit.assays.observer import Observer
from brwfit.common.arrays import Array, Mask
from brwfit.common.user_code.portable import pickled_with_source
from brwfit.model.interface import Grown, Model, Values, listed
from brwfit.model.walk.engine import Seed
from brwfit.observables.own import ObservableFailed

PENALTY = 30.0  # The distance of a run that fails, in units of noise: worse than any colony, yet finite.
_SIMULATORS_KEPT = 8  # The number of simulators that a worker keeps unpickled.


@dataclass(frozen=True, eq=False)
class Simulator:
    """A simulator pairs a model with the observer that measures its colonies."""

    model: Model
    observer: Observer

    def observe(self, values: Values, seed: Seed) -> Array:
        """Return one run's observables on their comparable scales, all NaN if the run fails."""
        grown = self._grown(values, seed)
        try:
            numbers = None if grown is None else self.observer.observe(grown, _turn(seed))
        except ObservableFailed as error:
            raise ObservableFailed(error.what, f" on a colony of '{self.model.name}' with {listed(values)}") from error
        return np.full(len(self.observer.observables), np.nan) if numbers is None else numbers

    def frame(self, values: Values, seed: Seed) -> Mask | None:
        grown = self._grown(values, seed)
        return None if grown is None else self.observer.frame(grown)

    def _grown(self, values: Values, seed: Seed) -> Grown | None:
        """Grow one colony, and refuse a user's that the observer cannot measure."""
        grown = self.model.run(values, seed)
        if grown is not None and self.model.functions and (objection := self.observer.objection(grown)):
            raise self.model.failure(values, *objection)
        return grown

    @cached_property
    def pickled(self) -> bytes:
        return pickled_with_source((self.model, self.observer), [*self.model.functions, *self.observer.functions])

    def __reduce__(self) -> tuple[Any, tuple[bytes]]:
        # A worker unpickles each simulator once, and so compiles a user's kernels once.
        return _unpickled, (self.pickled,)


@lru_cache(_SIMULATORS_KEPT)
def _unpickled(pickled: bytes) -> Simulator:
    simulator = Simulator(*pickle.loads(pickled))
    vars(simulator)["pickled"] = pickled
    return simulator


@dataclass(frozen=True)
class Task:
    """A task describes the runs of one set of parameters."""

    simulator: Simulator
    values: Values
    seeds: Sequence[Seed]

    def run(self) -> Array:
        """Return a row for each seed, in single precision as it is stored, so that a resumed study sees the same."""
        return np.array([self.simulator.observe(self.values, seed) for seed in self.seeds], np.float32)


def seeds_for(study_seed: int, purpose: str, number: int, count: int) -> list[Seed]:
    """Return seeds that no other purpose or number shares."""
    return [(study_seed, zlib.crc32(purpose.encode()), number, run) for run in range(count)]


def succeeded(runs: Array) -> Array:
    """Return the rows of the runs that did not fail."""
    return runs[~np.isnan(runs[:, 0])].astype(float)


def score(objective: Objective, runs: Array) -> float:
    """Return the distance, with a finite penalty for the share of runs that failed."""
    grown = succeeded(runs)
    share = len(grown) / len(runs)
    distance = min(objective.distance(grown), PENALTY) if share else 0
    return round((1 - share) * PENALTY + share * distance, 6)


def _turn(seed: Seed) -> int:
    """Return a counter that rises by 1 from a run to the next, and from a trial to the next."""
    return seed if isinstance(seed, int) else sum(seed[2:])
