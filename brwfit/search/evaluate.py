"""The work that a worker does: parameters and seeds in, observables out."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from brwfit.common.arrays import Array, Mask
from brwfit.imaging.frame import colony_in_frame
from brwfit.model.engine import Seed, grow
from brwfit.model.limits import TooManyNodes
from brwfit.model.params import Params
from brwfit.observables.distance import Yardstick
from brwfit.observables.fitting import LABELS, comparable, measure_frame

PENALTY = 30.0
HOPELESS = 3.0  # A first run this many times farther than the recent best trials gets no second.


@dataclass(frozen=True)
class Task:
    """Grow a colony for each seed. With a `cutoff`, stop if the first is farther than that from the targets."""

    params: Params
    seeds: Sequence[Seed]
    cutoff: float | None = None


@dataclass(frozen=True)
class Bench:
    """What every task of a study shares."""

    yardstick: Yardstick
    frame_size: int
    max_nodes: int

    def frame(self, params: Params, seed: Seed) -> Mask | None:
        """None for a colony that overgrows, or dies before it has taken a step."""
        try:
            colony = grow(params, seed, self.max_nodes)
        except TooManyNodes:
            return None
        return colony_in_frame(colony, self.frame_size) if colony.generation[-1] > 0 else None

    def run(self, task: Task) -> Array:
        """One row of comparable observables for each run made; a failed run's row is NaN."""
        rows = []
        for seed in task.seeds:
            frame = self.frame(task.params, seed)
            rows.append(np.full(len(LABELS), np.nan) if frame is None else comparable(measure_frame(frame)))
            if task.cutoff is not None and len(rows) == 1 and self.distance(np.array(rows)) > task.cutoff:
                break
        return np.array(rows)

    def distance(self, runs: Array) -> float:
        """The yardstick's distance, with the penalty for the share of runs that failed."""
        grown = succeeded(runs)
        share = len(grown) / len(runs)
        return (1 - share) * PENALTY + (share * min(self.yardstick.distance(grown), PENALTY) if share else 0)


def succeeded(runs: Array) -> Array:
    return runs[~np.isnan(runs[:, 0])]
