"""The fitting set: the observables of a frame as one vector, on the scales on which they are compared."""

import numpy as np

from brwfit.common.arrays import Array, Mask
from brwfit.observables import branches, fractal, outline, radial, sholl, widths
from brwfit.observables.declare import DECLARED, LENGTH
from brwfit.observables.shape import Shape

# Raise this when a fitted observable changes, and migrate what users have stored (see docs/architecture.md).
OBSERVABLES_VERSION = 1

_MODULES = [module.__name__ for module in (fractal, branches, widths, radial, sholl, outline)]
OBSERVABLES = sorted(DECLARED, key=lambda declared: _MODULES.index(declared.measure.__module__))
FITTED = [declared for declared in OBSERVABLES if declared.fitted]
FAMILIES = list(dict.fromkeys(declared.family for declared in FITTED))
# One entry for each number of the vector.
OWNERS = [declared for declared in FITTED for _ in range(declared.size)]
LABELS = [label for declared in FITTED for label in declared.labels]

_IS_LENGTH = np.array([owner.unit == LENGTH for owner in OWNERS])
_IS_LOG = np.array([owner.log_offset is not None for owner in OWNERS])
_OFFSETS = np.array([owner.log_offset or 0.0 for owner in OWNERS])
_IF_UNDEFINED = np.array([owner.if_undefined for owner in OWNERS])


def measure_frame(frame: Mask) -> Array:
    """The fitting set in natural units, with lengths in colony radii."""
    shape = Shape.of_frame(frame)
    values = np.hstack([(declared.fitted_as or declared.measure)(shape) for declared in FITTED], dtype=float)
    values[_IS_LENGTH] /= shape.radius
    return np.where(np.isfinite(values), values, _IF_UNDEFINED)


def comparable(values: Array) -> Array:
    """Natural units to the scales of the distance: logarithms for counts and sizes."""
    return np.where(_IS_LOG, np.log(np.maximum(values + _OFFSETS, 1e-9)), values)


def natural(values: Array) -> Array:
    """The inverse of `comparable`."""
    return np.where(_IS_LOG, np.exp(np.where(_IS_LOG, values, 0)) - _OFFSETS, values)
