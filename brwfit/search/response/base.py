"""Every response model gives the observables as a function of the parameters, on the unit cube.

There are four kinds, since they serve at different costs and distances.

`LocalLinear`
    A plane through the trials near one point. The Gauss-Newton sampler steps along it.
`ReducedRank`
    A kernel regression over the whole space, which the posterior and the simplification learn from their runs.
`EmulatorResponse`
    A bundled network's prediction, which needs no runs. Kernel regressions learn only where it is wrong.
`Scan`
    The simulated effect of one parameter, moved by itself. A contrast adds these up.
"""

from abc import ABC, abstractmethod

import numpy as np

from brwfit.common.arrays import Array

SQUASH = 6.0  # Residuals beyond this many noise units are compressed, so that wild colonies do not bend a fit.


class ResponseModel(ABC):
    @abstractmethod
    def predict(self, points: Array) -> Array:
        """Return the outputs, of shape (points, outputs), at `points` of shape (points, parameters)."""


def baseline(model: ResponseModel | None, points: Array, outputs: int) -> Array:
    """Return what is expected before any run: the model's prediction if there is one, and else 0."""
    return model.predict(points) if model else np.zeros((len(points), outputs))


def squashed(residuals: Array, beyond: float = SQUASH) -> Array:
    """Compress the residuals that lie `beyond` so many units of noise, by the inverse hyperbolic sine."""
    return beyond * np.arcsinh(residuals / beyond)
