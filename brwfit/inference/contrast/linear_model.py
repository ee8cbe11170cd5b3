"""Each number is fitted by least squares as the sum of its condition's mean and its batch's effect."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import pinvh

from brwfit.common.arrays import Array

_ROUNDING = 1e-8


@dataclass(frozen=True)
class LinearFit:
    """This holds the fits of all numbers. Condition 0 is the reference.

    Attributes
    ----------
    conditions : ndarray of int, of shape (colonies,)
    counts : ndarray of shape (conditions, numbers)
        The colonies that have the number.
    differences : ndarray of shape (conditions, numbers)
        From the reference, within batches. NaN where the batches leave that open, or no colony has the number.
    loads : ndarray of shape (conditions, conditions, numbers)
        A difference's variance is the sum of `loads[condition]` times each condition's variance between colonies.
    residuals : ndarray of shape (colonies, numbers)
        They are 0 for what a colony does not have.
    squares, degrees_of_freedom : ndarray of shape (conditions, numbers)
        Each condition's share of the residual sum of squares, and of its degrees of freedom.
    """

    conditions: Array
    counts: Array
    differences: Array
    loads: Array
    residuals: Array
    squares: Array
    degrees_of_freedom: Array


def fit_linear(values: Array, conditions: Array, batches: Array) -> LinearFit:
    """Fit each column of `values`, in which NaN is missing. Conditions and batches are numbered from 0."""
    in_condition = np.eye(conditions.max() + 1)[conditions]
    in_batch = np.eye(batches.max() + 1)[batches]
    count, numbers = in_condition.shape[1], values.shape[1]
    is_known = np.isfinite(values)
    differences, loads = np.empty((count, numbers)), np.empty((count, count, numbers))
    residuals, freedom = np.zeros(values.shape), np.zeros(values.shape)
    patterns, pattern_of = np.unique(is_known.T, axis=0, return_inverse=True)
    for index, rows in enumerate(patterns):
        columns = pattern_of == index
        known = values[np.ix_(rows, columns)]
        contrasts, hat = _least_squares(in_condition[rows], in_batch[rows])
        differences[:, columns] = contrasts @ known if rows.any() else np.nan
        loads[..., columns] = (contrasts**2 @ in_condition[rows])[..., None]
        residuals[np.ix_(rows, columns)] = known - hat @ known
        freedom[np.ix_(rows, columns)] = (1 - np.diag(hat))[:, None]
    freedom[freedom < _ROUNDING] = 0
    counts, squares, degrees_of_freedom = (in_condition.T @ each for each in (is_known, residuals**2, freedom))
    return LinearFit(conditions, counts, differences, loads, residuals, squares, degrees_of_freedom)


def _least_squares(in_condition: Array, in_batch: Array) -> tuple[Array, Array]:
    """Return the colonies' weights in each difference from the reference, and the hat matrix.

    The conditions' means are taken out first, which leaves only the few batches to solve for (Frisch and Waugh).
    """
    counts = in_condition.sum(axis=0)
    means = (in_condition / np.maximum(counts, 1)).T
    centred = in_batch - in_condition @ (means @ in_batch)
    batch_effects = pinvh(centred.T @ centred, atol=_ROUNDING) @ centred.T
    contrasts = means - means[0]
    contrasts -= contrasts @ in_batch @ batch_effects
    is_confounded = np.abs(contrasts @ in_batch).max(axis=1) > _ROUNDING
    contrasts[is_confounded | (counts == 0) | (counts[0] == 0)] = np.nan
    return contrasts, in_condition @ means + centred @ batch_effects
