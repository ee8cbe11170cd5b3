"""Parameters that fit about as well as the best, by Laplace's approximation. It needs no further runs."""

from typing import Any

import numpy as np

from brwfit.inference.analysis import FittedModel
from brwfit.search.evaluate import succeeded
from brwfit.search.response.local_linear import NARROW_RIDGE, LocalLinear

_UNIFORM_PRECISION = 12.0  # One over the variance of a parameter that is uniform in its range, in sides of the cube.


def plausible_values(fit: FittedModel, count: int, rng: np.random.Generator) -> list[dict[str, Any]]:
    """Draw `count` complete sets of values, in pairs that lie on opposite sides of the fit.

    The trials give the Jacobian of the fitted numbers. Their error is the sum of the tolerances and of the runs'
    covariance over the number of targets. With too few trials for a Jacobian, the ranges alone bound the draws.
    """
    search, objective = fit.search, fit.search.objective
    centre = search.space.point(fit.parameters)
    precision = _UNIFORM_PRECISION * np.eye(len(centre))
    trials = [trial for trial in search.trials if len(succeeded(trial.runs))]
    fresh = objective.z(succeeded(fit.fresh))[:, objective.used]
    if len(trials) > 2 * len(centre) and len(fresh) > 1:
        points = np.array([search.space.point(trial.values) for trial in trials])
        means = np.array([objective.z(succeeded(trial.runs)).mean(axis=0) for trial in trials])[:, objective.used]
        is_rough = np.array([trial.is_rough for trial in trials])
        jacobian = LocalLinear.of(points, means, centre, is_rough, NARROW_RIDGE).jacobian
        error = np.eye(len(jacobian)) + np.cov(fresh, rowvar=False) / len(objective.targets)
        precision += jacobian.T @ np.linalg.solve(error, jacobian)
    offsets = rng.multivariate_normal(np.zeros(len(centre)), np.linalg.inv(precision), count // 2, method="cholesky")
    points = np.clip([centre + side * offset for offset in offsets for side in (1, -1)], 0, 1)
    return [search.space.complete(search.space.values(point)) for point in points]
