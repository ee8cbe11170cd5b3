"""Fit branching random walks to photographs of colonies. Only the names in `__all__` are public."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.3.0"
__all__ = [
    "Colony",
    "Contrast",
    "Fit",
    "InputError",
    "Measurement",
    "Model",
    "Params",
    "Range",
    "Rule",
    "contrast",
    "cues",
    "fit",
    "measure",
    "measure_all",
    "measure_series",
    "plot",
    "preset",
    "render",
    "simulate",
    "walk_model",
]

if TYPE_CHECKING:
    from brwfit.api.contrast_result import Contrast
    from brwfit.api.contrasting import contrast
    from brwfit.api.fit_result import Fit
    from brwfit.api.fitting import fit
    from brwfit.api.measuring import measure, measure_all
    from brwfit.api.measuring_series import measure_series
    from brwfit.api.plotting import plot, render
    from brwfit.api.simulating import simulate
    from brwfit.api.steering import cues
    from brwfit.common.errors import InputError
    from brwfit.model.colony import Colony
    from brwfit.model.interface import Model
    from brwfit.model.own_rules import Rule
    from brwfit.model.params import Params
    from brwfit.model.presets import preset
    from brwfit.model.ranges import Range
    from brwfit.model.walks import walk_model
    from brwfit.observables.measurement import Measurement

# Loaded on first use, so that --help and the workers start quickly.
_HOMES = {
    "Colony": "model.colony",
    "Contrast": "api.contrast_result",
    "Fit": "api.fit_result",
    "InputError": "common.errors",
    "Measurement": "observables.measurement",
    "Model": "model.interface",
    "Params": "model.params",
    "Range": "model.ranges",
    "Rule": "model.own_rules",
    "contrast": "api.contrasting",
    "cues": "api.steering",
    "fit": "api.fitting",
    "measure": "api.measuring",
    "measure_all": "api.measuring",
    "measure_series": "api.measuring_series",
    "plot": "api.plotting",
    "preset": "model.presets",
    "render": "api.plotting",
    "simulate": "api.simulating",
    "walk_model": "model.walks",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'brwfit' has no attribute '{name}'")
    return getattr(import_module(f"brwfit.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
