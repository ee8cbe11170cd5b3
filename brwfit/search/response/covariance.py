"""The covariance of many summaries, from few rows of errors."""

import numpy as np

from brwfit.common.arrays import Array

_LEAST_SHRINKAGE = 0.02
_LEAST_VARIANCE = 1e-3  # In squared noise units, for a summary that never varies.


def shrinkage_of(errors: Array) -> float:
    """Of the correlations toward 0: the fewer rows there are for each column, the more."""
    rows, columns = errors.shape
    return max(columns / (columns + rows), _LEAST_SHRINKAGE)


def shrunk_covariance(errors: Array) -> Array:
    """About 0."""
    covariance, shrinkage = errors.T @ errors / len(errors), shrinkage_of(errors)
    return (1 - shrinkage) * covariance + np.diag(shrinkage * np.diag(covariance) + _LEAST_VARIANCE)
