"""A search gives a placeholder to each number that a shape lacks. This module keeps them from what users are shown."""

import math
from collections.abc import Mapping

import numpy as np

from brwfit.common.arrays import Array
from brwfit.observables.sets import ObservableSet
from brwfit.observables.shape import texture
from brwfit.observables.shape.fitting import FITTED, USUAL

_PLACEHOLDERS = {
    label: declared.if_undefined
    for declared, record in zip(FITTED, USUAL.records, strict=True)
    for label in record.labels
}
# A shape can truly have these placeholders' values: straight spokes have a tortuosity of 1. Each stands for a missing
# number only where one of the observables beside it has its own placeholder too.
_MISSING_WITH = {
    "branch_length_spread": ("branch_length",),
    "tortuosity": ("branch_length", "tips"),
    "radial_alignment": ("handedness",),
    "handedness": ("radial_alignment",),
    "branch_width_spread": ("branch_width_profile[0]",),
    "gap_width_spread": ("gap_width_profile[0]",),
    "roughness": ("mean_reach",),
    "flare": ("bow",),
}
# No shape has these placeholders' values exactly.
_NEVER_MEASURED = (
    *("branch_length", "branching_angle", "bend", "kinks", "tip_reach_spread", "bow"),
    *("branch_width_profile", "wide_branch_width", "tip_width", "gap_width_profile"),
)


def measured_only(numbers: Mapping[str, float]) -> dict[str, float]:
    """Replace the search's placeholders by NaN.

    A distance needs every number, so the fitting set gives even a disc a branching angle. Such a placeholder is
    recognised from the numbers alone, so the rows of a stored table serve as well as new measurements.

    Parameters
    ----------
    numbers : mapping of str to float
        Fitted observables by label, in natural units, as `measure_frame` gives them. Other labels pass unchanged.

    Returns
    -------
    dict of str to float
        The same numbers, with NaN for each that the shape does not have. Where too few labels are given to tell a
        placeholder from a measurement of the same value, it is taken for a placeholder.

    Examples
    --------
    >>> measured_only({"tips": 0.0, "branching_angle": 70.0})
    {'tips': 0.0, 'branching_angle': nan}
    """
    return {label: math.nan if _is_placeholder(label, numbers) else value for label, value in numbers.items()}


def with_placeholders(numbers: Mapping[str, float]) -> dict[str, float]:
    """Undo `measured_only`.

    Parameters
    ----------
    numbers : mapping of str to float
        Fitted observables by label, with NaN for each that is missing.

    Returns
    -------
    dict of str to float
        The same, with the placeholder for each number that the shape may lack. One that every shape has stays NaN.

    Examples
    --------
    >>> with_placeholders({"tips": math.nan, "branching_angle": math.nan})
    {'tips': nan, 'branching_angle': 70.0}
    """
    missing = [label for label in _PLACEHOLDERS if math.isnan(numbers.get(label, 0))]
    filled = {**numbers, **{label: float(_PLACEHOLDERS[label]) for label in missing}}
    return filled | {label: math.nan for label in missing if not _is_placeholder(label, filled)}


def without_placeholders(rows: Array, observables: ObservableSet) -> Array:
    """Replace by NaN each placeholder in rows of observables, which are on their comparable scales."""
    named = (dict(zip(observables.labels, row, strict=True)) for row in observables.natural(rows).tolist())
    natural = np.array([list(measured_only(numbers).values()) for numbers in named]).reshape(rows.shape)
    return np.where(np.isnan(natural), np.nan, rows)


def _is_placeholder(label: str, numbers: Mapping[str, float]) -> bool:
    if label not in _PLACEHOLDERS or not _equals_placeholder(label, numbers):
        return False
    name, _, index = label.removesuffix("]").partition("[")
    if name == "beading":
        # Branches of even width truly have none, if they are long enough to tell.
        return not numbers.get("branch_length", 0) > texture.length_for_beading(int(index))
    return name in _NEVER_MEASURED or any(_equals_placeholder(other, numbers) for other in _MISSING_WITH.get(name, ()))


def _equals_placeholder(label: str, numbers: Mapping[str, float]) -> bool:
    """Tell whether the number is absent, or is its placeholder to the single precision of stored runs."""
    return label not in numbers or math.isclose(numbers[label], _PLACEHOLDERS[label], rel_tol=1e-6, abs_tol=1e-6)
