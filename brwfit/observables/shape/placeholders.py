"""Keeping the search's placeholders out of what users are shown."""

import numpy as np

from brwfit.common.arrays import Array
from brwfit.observables.sets import ObservableSet
from brwfit.observables.shape.fitting import measured_only


def without_placeholders(rows: Array, observables: ObservableSet) -> Array:
    """Replace by NaN each placeholder in rows of observables, which are on their comparable scales."""
    named = (dict(zip(observables.labels, row, strict=True)) for row in observables.natural(rows).tolist())
    natural = np.array([list(measured_only(numbers).values()) for numbers in named]).reshape(rows.shape)
    return np.where(np.isnan(natural), np.nan, rows)
