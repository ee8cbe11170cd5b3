"""Fit branching random walks to photographs of colonies. Only the names in `__all__` are public."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"
__all__ = [
    "Colony",
    "Fit",
    "InputError",
    "Measurement",
    "Params",
    "fit",
    "measure",
    "measure_series",
    "preset",
    "simulate",
]

if TYPE_CHECKING:
    from brwfit.api.fitting import Fit, fit
    from brwfit.api.measuring import measure
    from brwfit.api.measuring_series import measure_series
    from brwfit.api.simulating import simulate
    from brwfit.common.errors import InputError
    from brwfit.model.colony import Colony
    from brwfit.model.params import Params
    from brwfit.model.presets import preset
    from brwfit.observables.measurement import Measurement

# Loaded on first use, so that --help and the workers start quickly.
_HOMES = {
    "Colony": "model.colony",
    "Fit": "api.fitting",
    "InputError": "common.errors",
    "Measurement": "observables.measurement",
    "Params": "model.params",
    "fit": "api.fitting",
    "measure": "api.measuring",
    "measure_series": "api.measuring_series",
    "preset": "model.presets",
    "simulate": "api.simulating",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'brwfit' has no attribute '{name}'")
    return getattr(import_module(f"brwfit.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
