"""A locally weighted regression on trials gives a simulator as a linear function of its parameters near one point."""

from dataclasses import dataclass

import numpy as np

from brwfit.common.arrays import Array, Mask
from brwfit.search.response.base import ResponseModel

_NEAR_SHARE = 0.25  # The nearest trials, which get nearly full weight. Beyond them it falls with the squared distance.
# Ridge penalties on the Jacobian, in squared sides of the cube: about three trials' worth, for wide and narrow draws.
RIDGE, NARROW_RIDGE = 0.03, 0.005


@dataclass(frozen=True)
class LocalLinear(ResponseModel):
    """This is the plane that fits the outputs best near a centre.

    Attributes
    ----------
    centre : ndarray of shape (parameters,)
    at_centre : ndarray of shape (outputs,)
    jacobian : ndarray of shape (outputs, parameters)
    """

    centre: Array
    at_centre: Array
    jacobian: Array

    @classmethod
    def of(
        cls, points: Array, outputs: Array, centre: Array, is_shifted: Mask | None = None, ridge: float = RIDGE
    ) -> "LocalLinear":
        """Fit it to `points` of the unit cube, of shape (trials, parameters), and their `outputs`, a row for each.

        Trials that are marked in `is_shifted` have a bias of their own, so they inform the Jacobian alone.
        """
        offsets = points - centre
        squared_distances = (offsets**2).sum(axis=1)
        near = max(float(np.quantile(squared_distances, _NEAR_SHARE)), np.finfo(float).eps)
        weights = 1 / (1 + (squared_distances / near) ** 2)
        intercepts = [np.ones(len(points))]
        if is_shifted is not None and is_shifted.any() and not is_shifted.all():
            intercepts.append(is_shifted.astype(float))
        design = np.column_stack([*intercepts, offsets])
        weighted = design.T * weights
        penalty = np.diag([0] * len(intercepts) + [ridge] * len(centre))
        coefficients = np.linalg.solve(weighted @ design + penalty, weighted @ outputs)
        return cls(centre, coefficients[0], coefficients[len(intercepts) :].T)

    def predict(self, points: Array) -> Array:
        return self.at_centre + (points - self.centre) @ self.jacobian.T
