"""The work that a worker does: parameters and seeds in, observables out."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from brwfit.common.arrays import Array, Mask
from brwfit.imaging.frame import colony_in_frame
from brwfit.model.colony import Colony
from brwfit.model.engine import Seed, grow
from brwfit.model.limits import TooManyNodes
from brwfit.model.params import Params
from brwfit.observables.distance import Yardstick
from brwfit.observables.fitting import LABELS, comparable, measure_frame

PENALTY = 30.0


@dataclass(frozen=True)
class Task:
    params: Params
    seeds: Sequence[Seed]
    frame_size: int
    max_nodes: int

    def colony(self, seed: Seed) -> Colony | None:
        """None for a colony that overgrows, or dies before it has taken a step."""
        try:
            colony = grow(self.params, seed, self.max_nodes)
        except TooManyNodes:
            return None
        return colony if colony.generation[-1] > 0 else None

    def frame(self, seed: Seed) -> Mask | None:
        colony = self.colony(seed)
        return None if colony is None else colony_in_frame(colony, self.frame_size)

    def run(self) -> Array:
        """A row of comparable observables for each seed, NaN for a failed run.

        They are in single precision, as stored, so a resumed study sees the same numbers.
        """
        frames = map(self.frame, self.seeds)
        failed = np.full(len(LABELS), np.nan)
        return np.array([failed if f is None else comparable(measure_frame(f)) for f in frames], np.float32)


def seeds_for(study_seed: int, purpose: str, number: int, count: int) -> list[Seed]:
    """Seeds that no other purpose or number shares."""
    return [(study_seed, zlib.crc32(purpose.encode()), number, run) for run in range(count)]


def succeeded(runs: Array) -> Array:
    return runs[~np.isnan(runs[:, 0])].astype(float)


def score(yardstick: Yardstick, runs: Array) -> float:
    """The distance, with a finite penalty for the share of runs that failed."""
    grown = succeeded(runs)
    share = len(grown) / len(runs)
    distance = min(yardstick.distance(grown), PENALTY) if share else 0
    return round((1 - share) * PENALTY + share * distance, 6)
