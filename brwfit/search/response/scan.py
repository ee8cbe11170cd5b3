"""A scan gives the change in the mean observables as one parameter moves and the others stay as they were fitted."""

from dataclasses import dataclass

import numpy as np

from brwfit.common.arrays import Array
from brwfit.search.response.base import ResponseModel


@dataclass(frozen=True)
class Scan(ResponseModel):
    """A scan interpolates linearly between simulated effects.

    Attributes
    ----------
    start : float
        The parameter's position in the fit, as a share of its range.
    positions : ndarray of shape (moves,)
        Rising shares of that range, among which is `start`.
    effects : ndarray of shape (moves, numbers)
    """

    start: float
    positions: Array
    effects: Array

    def predict(self, points: Array) -> Array:
        return np.column_stack([np.interp(points.ravel(), self.positions, column) for column in self.effects.T])
