"""Least squares within the unit cube, for functions that are cheap only when given many points at once."""

from collections.abc import Callable

import numpy as np

from brwfit.common.arrays import Array

Residuals = Callable[[Array], Array]  # From rows of points to rows of residuals.

_DIFFERENCE = 0.01  # In sides of the cube. Predictions are in single precision, so it cannot be much less.
_DAMPINGS = (0.03, 0.3, 3.0, 30.0)  # Every step tries them all.


def linearise(residuals: Residuals, point: Array) -> tuple[Array, Array]:
    """The residuals at a point, and their Jacobian, of shape (residuals, axes)."""
    steps = np.where(point < 0.5, _DIFFERENCE, -_DIFFERENCE)
    here, *moved = residuals(np.vstack([point, point + np.diag(steps)]))
    return here, (np.array(moved) - here).T / steps


def steps_from(point: Array, here: Array, jacobian: Array, free: Array) -> Array:
    """Levenberg–Marquardt steps along the `free` axes, one for each damping."""
    downhill = -jacobian.T @ here
    moving = free & ~((point <= 0) & (downhill < 0)) & ~((point >= 1) & (downhill > 0))
    curvature = jacobian[:, moving].T @ jacobian[:, moving]
    points = np.tile(point, (len(_DAMPINGS), 1))
    for stepped, damping in zip(points, _DAMPINGS, strict=True):
        stepped[moving] += np.linalg.solve(curvature + damping * np.eye(len(curvature)), downhill[moving])
    return points.clip(0, 1)


def least_of(residuals: Residuals, points: Array) -> tuple[Array, float]:
    """The point with the least sum of squares, and that sum."""
    costs = (residuals(points) ** 2).sum(axis=1)
    return points[costs.argmin()], float(costs.min())


def descend(residuals: Residuals, point: Array, steps: int, free: Array | None = None) -> tuple[Array, float]:
    """Where so many steps from `point` end, and the sum of squares there."""
    free = np.ones(len(point), bool) if free is None else free
    for _ in range(steps - 1):
        point, _ = descend(residuals, point, 1, free)
    return least_of(residuals, np.vstack([point, steps_from(point, *linearise(residuals, point), free)]))
