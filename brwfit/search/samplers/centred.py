"""brwfit's own samplers draw each batch round a centre, and learn from every observable of a trial."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np
from optuna import Study
from optuna.distributions import BaseDistribution
from optuna.samplers import BaseSampler
from optuna.trial import FrozenTrial

from brwfit.assays.objective import Objective
from brwfit.common.arrays import Array, from_text, to_text
from brwfit.search.trials import Trial


class CentredSampler(BaseSampler):
    """This draws trials from a Gaussian on the unit cube. A batch's first trial is the centre.

    Call `update` after each batch.
    """

    first_spread: float  # The Gaussian's standard deviation at the start, in sides of the cube.

    def __init__(
        self, axes: dict[str, BaseDistribution], start: Array, objective: Objective, batch: int, seed: int
    ) -> None:
        self._axes = axes
        self._objective = objective
        self._batch = batch
        self._rng = np.random.default_rng(seed)
        self._start = self._centre = start
        self._root = np.eye(len(axes)) * self.first_spread  # A square root of the covariance matrix.
        self._drawn = self._finished = 0

    def infer_relative_search_space(self, study: Study, trial: FrozenTrial) -> dict[str, BaseDistribution]:
        return self._axes

    def sample_relative(
        self, study: Study, trial: FrozenTrial, search_space: dict[str, BaseDistribution]
    ) -> dict[str, Any]:
        self._drawn += 1
        point = self._draw(1)[0] if trial.number % self._batch else self._centre
        return dict(zip(self._axes, point.tolist(), strict=True))

    def sample_independent(
        self, study: Study, trial: FrozenTrial, param_name: str, param_distribution: BaseDistribution
    ) -> Any:
        raise ValueError(f"{param_name} is not an axis of this sampler")

    def update(self, batch: Sequence[Trial], is_latest: bool = True) -> dict[str, Any]:
        """Move the Gaussian, or put it where this batch once moved it. Returns the state, as plain data.

        If a later batch has been drawn already, this one is not the latest, and the move starts from that one's centre.
        """
        self._remember(batch)
        self._finished += len(batch)
        if state := batch[-1].sampler_state:
            self._centre = from_text(state["centre"])
            self._root = from_text(state["root"]).reshape(self._root.shape)
            self._rng.bit_generator.state = state["generator"]
            return state
        if is_latest:
            assert batch[0].point is not None
            self._centre = batch[0].point  # In a replay, it may have drifted from the one that was run.
        self._learn()
        return {
            "centre": to_text(self._centre),
            "root": to_text(self._root),
            "generator": self._rng.bit_generator.state,
        }

    @abstractmethod
    def _remember(self, batch: Sequence[Trial]) -> None:
        """Keep what `_learn` will need of these trials."""

    @abstractmethod
    def _learn(self) -> None:
        """Set the centre and the covariance of the next batch."""

    def _draw(self, count: int) -> Array:
        return reflected(self._centre + self._rng.standard_normal((count, len(self._centre))) @ self._root.T)


def reflected(points: Array) -> Array:
    """Reflect points into the unit cube at its faces."""
    return 1 - np.abs(1 - np.abs(points) % 2)
