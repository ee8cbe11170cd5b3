"""The public functions read their common kinds of argument here."""

import os
from collections.abc import Iterable
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np

from brwfit.common.errors import InputError

PathName = str | os.PathLike[str]


def listed(given: object) -> list[Any]:
    """Return the items of a collection, or a list of one for a path or an array."""
    if isinstance(given, Iterable) and not isinstance(given, str | np.ndarray):
        return list(given)
    return [given]


def optional_path(name: PathName | None) -> Path | None:
    """Return the path, with a leading ~ read as a shell would read it."""
    return None if name is None else Path(name).expanduser()


def whole_number(name: str, value: object, limits: tuple[int, int]) -> int:
    """Return the argument `name` as an int, or refuse it unless it is a whole number within `limits`."""
    low, high = limits
    if not isinstance(value, Integral) or isinstance(value, bool) or not low <= int(value) <= high:
        raise InputError(f"{name} = {value!r} is not valid; give a whole number from {low} to {high:,}")
    return int(value)
