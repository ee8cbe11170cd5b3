"""The versions on which a result depends."""

import platform
from collections.abc import Mapping
from functools import cache
from importlib.metadata import version

import brwfit

EVALUATING = ("brwfit", "numpy", "numba")  # The packages of which a cluster's workers must have the same versions.
_LIBRARIES = ("numpy", "numba", "scipy", "optuna", "cmaes", "joblib", "scikit-image", "pillow")


@cache
def versions() -> dict[str, str]:
    """Return the versions of brwfit, its numerical libraries and Python, and the kind of processor."""
    libraries = {name: version(name) for name in _LIBRARIES}
    return {
        "brwfit": brwfit.__version__,
        **libraries,
        "python": platform.python_version(),
        "machine": platform.machine(),
    }


def changed_since(recorded: Mapping[str, str]) -> list[str]:
    """Describe each recorded version that differs from the present one."""
    return [
        f"{name} was {was} and is {versions().get(name)}"
        for name, was in recorded.items()
        if versions().get(name) != was
    ]
