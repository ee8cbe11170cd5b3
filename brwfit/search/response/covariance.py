"""Shrinkage toward the diagonal estimates the covariance of many summaries from few rows of errors."""

import numpy as np

from brwfit.common.arrays import Array

_LEAST_SHRINKAGE = 0.02
_LEAST_VARIANCE = 1e-3  # In squared noise units, for a summary that never varies.


def shrinkage_of(errors: Array) -> float:
    """Return the share by which correlations are shrunk. The fewer rows for each column, the larger it is."""
    rows, columns = errors.shape
    return max(columns / (columns + rows), _LEAST_SHRINKAGE)


def shrunk_covariance(errors: Array) -> Array:
    """Return the shrunk covariance of `errors`, of shape (rows, columns), whose mean is taken to be 0."""
    covariance, shrinkage = errors.T @ errors / len(errors), shrinkage_of(errors)
    return (1 - shrinkage) * covariance + np.diag(shrinkage * np.diag(covariance) + _LEAST_VARIANCE)
