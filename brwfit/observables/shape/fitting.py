"""The usual fitting set: the built-in observables of a frame, as one vector."""

import json
from collections.abc import Collection
from pathlib import Path

import numpy as np

from brwfit.common.arrays import Array, Mask
from brwfit.observables.declare import LENGTH, Observable, declared_on
from brwfit.observables.sets import ObservableRecord, ObservableSet
from brwfit.observables.shape import branches, fractal, outline, radial, sholl, texture, variety, widths
from brwfit.observables.shape.geometry import Shape

# Raise this when a released observable changes its meaning, and migrate what users have stored. To add one, do not.
OBSERVABLES_VERSION = 1
NOISE_TABLE = Path(__file__).with_name("noise.json")
# Every measured table has these. A study that recorded no set of its own was fitted to them.
FIRST_RELEASED = (
    *("box_dimension", "boundary_dimension", "fine_boundary_dimension", "lacunarity", "perimeter"),
    *("tips", "junctions", "loops", "branch_length", "branch_length_spread", "branching_angle"),
    *("tortuosity", "bend", "radial_alignment", "handedness"),
    *("branch_width_profile", "branch_width_spread", "wide_branch_width", "tip_width"),
    *("gap_width_profile", "gap_width_spread", "radial_profile", "core_radius", "fringe_fill", "fringe_sholl"),
    *("roughness", "mean_reach", "angular_spectrum"),
)

_MODULES = [module.__name__ for module in (fractal, branches, widths, radial, sholl, outline, texture, variety)]
# These describe a colony's form. Its plain sizes are in `sizes.py`.
OBSERVABLES = [each for module in _MODULES for each in declared_on("shape") if each.measure.__module__ == module]
FITTED = [declared for declared in OBSERVABLES if declared.fitted]


def _record(declared: Observable, noise: dict[str, dict[str, float]]) -> ObservableRecord:
    return ObservableRecord.on_scale(
        declared.scale,
        name=declared.name,
        family=declared.family,
        definition=" ".join(((declared.fitted_as or declared.measure).__doc__ or "").split()),
        unit="radii" if declared.unit == LENGTH else declared.unit,
        size=declared.size,
        **noise.get(declared.name, {}),
    )


_NOISE = json.loads(NOISE_TABLE.read_text(encoding="utf-8"))
USUAL = ObservableSet(tuple(_record(declared, _NOISE) for declared in FITTED))
LABELS = USUAL.labels


def measure_frame(frame: Mask, names: Collection[str] | None = None) -> Array:
    """Measure the fitted observables, or those that are named, in natural units with lengths in colony radii."""
    shape = Shape.of_frame(frame)
    numbers = []
    for declared in FITTED:
        if names is None or declared.name in names:
            measure = declared.fitted_as or declared.measure
            values = np.atleast_1d(np.asarray(measure(shape), float))
            if declared.unit == LENGTH:
                values = values / shape.radius
            numbers.append(np.where(np.isfinite(values), values, declared.if_undefined))
    return np.concatenate(numbers)
