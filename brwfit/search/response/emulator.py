"""An emulator is a bundled network that predicts a model's observables from its parameters, before any trial.

It was trained on simulations alone, by `scripts/bundled/emulator.py`. It only says where to look. Every score comes
from real runs, and whoever uses its predictions corrects them with those runs.
"""

import json
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit

from brwfit.assays.objective import Objective
from brwfit.common.arrays import Array
from brwfit.common.errors import InputError
from brwfit.model.ranges import Range
from brwfit.search.descent import descend
from brwfit.search.response.base import ResponseModel, squashed
from brwfit.search.space import Space

FOLDER = Path(__file__).with_name("emulators")
_PRIOR_WEIGHT = 0.6  # The cost, in noise units, of starting one side of the cube away from the model's own first guess.
_FAILURE_COST = 3.0
_DESCENT_STEPS = 15


class Prediction(NamedTuple):
    """This holds, for each point, the observables' means and standard deviations, and the chance of failure."""

    means: Array
    deviations: Array
    failure: Array


@dataclass(frozen=True, eq=False)
class Emulator:
    """An emulator is a multilayer perceptron on the unit cube of `space`.

    Attributes
    ----------
    space : Space
        That of its simulations.
    frame : int
        The side of the frame in which they were measured.
    labels : list of str
        Of the observables. The outputs are their means, their log standard deviations, and the log odds of failure.
    layers : list of (ndarray, ndarray)
        Weights and biases.
    """

    space: Space
    frame: int
    labels: list[str]
    layers: list[tuple[Array, Array]]

    def covers(self, space: Space) -> bool:
        """Return whether every colony of `space` is one of its own space."""
        own = self.space
        if space.choices or {*space.ranges, *space.fixed} != {*own.ranges, *own.fixed}:
            return False
        if any(space.fixed.get(name) != value for name, value in own.fixed.items()):
            return False
        return all(
            _lies_within(space.ranges.get(name, space.fixed.get(name)), span) for name, span in own.ranges.items()
        )

    def predict(self, points: Array) -> Prediction:
        signal = (2 * points - 1).astype(np.float32)
        for weights, biases in self.layers[:-1]:
            signal = signal @ weights + biases
            signal *= 0.5 + 0.5 * np.tanh(0.5 * signal)  # SiLU
        weights, biases = self.layers[-1]
        outputs = (signal @ weights + biases).astype(float)
        means, log_deviations = np.split(outputs[:, :-1], 2, axis=1)
        return Prediction(means, np.exp(log_deviations), expit(outputs[:, -1]))


def _lies_within(entry: object, span: Range) -> bool:
    if isinstance(entry, Range):
        return entry.log == span.log and span.low <= entry.low and entry.high <= span.high
    return isinstance(entry, int | float) and span.low <= entry <= span.high


@cache
def bundled(name: str) -> Emulator:
    if name not in {path.stem for path in FOLDER.glob("*.npz")}:
        raise InputError(f"this study began with the emulator '{name}', which this release lacks; upgrade brwfit")
    with np.load(FOLDER / f"{name}.npz", allow_pickle=False) as saved:
        about: dict[str, Any] = json.loads(str(saved["about"]))
        depth = range(about["layers"])
        layers = [(saved[f"weights{i}"].astype(np.float32), saved[f"biases{i}"].astype(np.float32)) for i in depth]
    ranges = {name: Range(**entry) for name, entry in about["ranges"].items()}
    return Emulator(Space(ranges, {}, about["fixed"]), about["frame"], about["labels"], layers)


@dataclass(frozen=True, eq=False)
class EmulatorResponse(ResponseModel):
    """This gives an emulator's predictions in the terms of one search, whose space it covers."""

    emulator: Emulator
    space: Space
    objective: Objective

    def moments(self, points: Array) -> Prediction:
        """Predict in units of noise, and about the targets' mean. What it does not know is given as 0."""
        origin, axes = self._embedding
        predicted = self.emulator.predict(origin + points @ axes)
        objective, (columns, known) = self.objective, self._columns
        means = np.tile(objective.targets.mean(axis=0), (len(points), 1))
        deviations = np.zeros_like(means)
        means[:, columns], deviations[:, columns] = predicted.means[:, known], predicted.deviations[:, known]
        return Prediction(objective.z(means), deviations / objective.noise, predicted.failure)

    def predict(self, points: Array) -> Array:
        """Return the mean residuals, and then each family's distance between two runs, all squashed."""
        means, deviations, _ = self.moments(points)
        return squashed(np.hstack([means, np.sqrt(2 * deviations**2 @ self.objective.within_family)]))

    def weighted_residuals(self, points: Array) -> Array:
        """Return residuals whose sum of squares is the mean squared residual, with the distance's weights."""
        weights = self.objective.within_family @ self.objective.family_weights
        return np.sqrt(weights) * squashed(self.moments(points).means)

    def best_near(self, guess: Array) -> Array:
        """Return where it expects the best fit. A Gaussian prior about the `guess` keeps it on sensible ground."""

        def costs(points: Array) -> Array:
            failure = self.moments(points).failure
            prior = _PRIOR_WEIGHT * (points - guess)
            return np.hstack([self.weighted_residuals(points), _FAILURE_COST * failure[:, None], prior])

        return descend(costs, guess, _DESCENT_STEPS)[0]

    @cached_property
    def _embedding(self) -> tuple[Array, Array]:
        """Return the affine map from the search's cube to the emulator's."""
        size = len(self.space.names)
        corners = np.vstack([np.zeros(size), np.eye(size)])
        values = [self.space.complete(self.space.values(corner)) for corner in corners]
        placed = np.array([self.emulator.space.point(each) for each in values])
        return placed[0], placed[1:] - placed[0]

    @cached_property
    def _columns(self) -> tuple[list[int], list[int]]:
        """Return the columns of the observables that both have, in the objective and in the emulator."""
        labels, known = self.objective.observables.labels, self.emulator.labels
        shared = [label for label in labels if label in known]
        return [labels.index(label) for label in shared], [known.index(label) for label in shared]
