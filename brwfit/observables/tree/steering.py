"""What steers and slows a tip, as least-squares slopes of single steps on what the tip met.

Trail is weighed as the colony model's tips weigh it, so a slope is also a first estimate of that model's parameter.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from brwfit.common.arrays import Array
from brwfit.model.walk.rules.crowd import AVOID_GAIN
from brwfit.observables.tree.steps import Steps
from brwfit.observables.tree.surroundings import BEARINGS

FEWEST_STEPS = 20
TRAIL, OUTWARD, DIRECTION = slice(0, 1), slice(1, 2), slice(2, 4)  # The columns of the cues.
_SIGNIFICANCE = 0.001
_RIDGE = 1.0  # It counts as one more step that met a whole cue and ignored it, so a cue that is never met has slope 0.


@dataclass(frozen=True, eq=False)
class StepRegression:
    """This holds what steps did, of shape (steps,), their `cues`, of shape (steps, cues), and each one's branch."""

    response: Array
    cues: Array
    branch: Array

    @classmethod
    def pooled(cls, parts: Sequence["StepRegression"]) -> "StepRegression":
        """Join the steps of replicate colonies."""
        branches = [part.branch * len(parts) + colony for colony, part in enumerate(parts)]
        responses, cues = [part.response for part in parts], [part.cues for part in parts]
        return cls(np.concatenate(responses), np.concatenate(cues), np.concatenate(branches))

    @property
    def slopes(self) -> Array:
        """The slope on each cue, or NaN if there are too few steps."""
        size = self.cues.shape[1]
        if len(self.response) < FEWEST_STEPS:
            return np.full(size, math.nan)
        return np.linalg.solve(self.cues.T @ self.cues + _RIDGE * np.eye(size), self.cues.T @ self.response)

    @property
    def residuals(self) -> Array:
        return self.response - self.cues @ self.slopes

    def shows(self, columns: slice) -> bool:
        """Return whether a Wald test, with errors clustered by branch, is sure that these cues have an effect."""
        from statsmodels.regression.linear_model import OLS

        size, branches = self.cues.shape[1], len(np.unique(self.branch))
        if len(self.response) < FEWEST_STEPS or branches <= size or np.linalg.matrix_rank(self.cues) < size:
            return False
        if np.allclose(self.response, 0):
            return False
        fit = OLS(self.response, self.cues).fit(cov_type="cluster", cov_kwds={"groups": self.branch})
        return bool(fit.f_test(np.eye(size)[columns]).pvalue < _SIGNIFICANCE)


def sensed(steps: Steps, reach: float) -> tuple[Array, Array]:
    """Return the crowding that each step met within `reach` chords, and its excess on the left."""
    board = steps.surroundings
    nearness = np.maximum(1 - board.distances / (reach * steps.chord), 0) / reach
    weights = np.outer(nearness, 1 + np.cos(BEARINGS))
    lengths = board.trail.reshape(len(steps), weights.size).astype(float)
    return lengths @ weights.ravel(), lengths @ (weights * np.sin(BEARINGS)).ravel()


def turn_regression(steps: Steps, reach: float) -> StepRegression:
    """Regress each turn, in radians, on the pulls toward trail, outward, to the right and up, and on a constant."""
    _, left = sensed(steps, reach)
    facing = steps.heading.conj()
    pulls = [np.tanh(AVOID_GAIN * left), (steps.outward * facing).imag, facing.imag, facing.real, np.ones(len(steps))]
    # A mother turns at a split for another reason.
    rows = np.isfinite(steps.turn) & (steps.splits == 0) & (steps.before(steps.splits, 0) == 0)
    return StepRegression(steps.turn[rows], np.column_stack(pulls)[rows], steps.branch[rows])


def speed_regression(steps: Steps, reach: float) -> StepRegression:
    """Regress the logarithm of speed on crowding, within each branch, since branches have speeds of their own."""
    rows = np.isfinite(steps.speed) & (steps.number > 0)  # When a first step began is only guessed.
    branch = steps.branch[rows]

    def within(values: Array) -> Array:
        return values - np.bincount(branch, values)[branch] / np.bincount(branch)[branch]

    crowding, _ = sensed(steps, reach)
    return StepRegression(within(np.log(steps.speed[rows])), within(crowding[rows])[:, None], branch)
