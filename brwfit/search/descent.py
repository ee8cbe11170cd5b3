"""This is Levenberg–Marquardt least squares in the unit cube, for functions that are cheap only in batches."""

from collections.abc import Callable

import numpy as np

from brwfit.common.arrays import Array

Residuals = Callable[[Array], Array]  # From rows of points to rows of residuals.

_DIFFERENCE = 0.01  # The finite difference, in sides of the cube. Single precision allows not much less.
_DAMPINGS = (0.03, 0.3, 3.0, 30.0)  # Every step tries them all.


def linearise(residuals: Residuals, point: Array) -> tuple[Array, Array]:
    """Return the residuals at a point, and their Jacobian, of shape (residuals, axes)."""
    steps = np.where(point < 0.5, _DIFFERENCE, -_DIFFERENCE)
    here, *moved = residuals(np.vstack([point, point + np.diag(steps)]))
    return here, (np.array(moved) - here).T / steps


def steps_from(point: Array, here: Array, jacobian: Array, free: Array) -> Array:
    """Return the points that Levenberg–Marquardt steps along the `free` axes reach, one for each damping."""
    downhill = -jacobian.T @ here
    is_blocked = ((point <= 0) & (downhill < 0)) | ((point >= 1) & (downhill > 0))
    moving = free & ~is_blocked
    curvature = jacobian[:, moving].T @ jacobian[:, moving]
    points = np.tile(point, (len(_DAMPINGS), 1))
    for stepped, damping in zip(points, _DAMPINGS, strict=True):
        stepped[moving] += np.linalg.solve(curvature + damping * np.eye(len(curvature)), downhill[moving])
    return points.clip(0, 1)


def least_of(residuals: Residuals, points: Array) -> tuple[Array, float]:
    """Return the point with the least sum of squares, and that sum."""
    costs = (residuals(points) ** 2).sum(axis=1)
    return points[costs.argmin()], float(costs.min())


def descend(residuals: Residuals, point: Array, steps: int, free: Array | None = None) -> tuple[Array, float]:
    """Take so many steps from `point`, and return where they end and the sum of squares there."""
    free = np.ones(len(point), bool) if free is None else free
    cost = np.inf
    for _ in range(steps):
        here, jacobian = linearise(residuals, point)
        stepped = steps_from(point, here, jacobian, free)
        point, cost = least_of(residuals, np.vstack([point, stepped]))
    return point, cost
