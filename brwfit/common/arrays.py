"""Short names for array types, and arrays as exact text."""

import base64
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Mask = NDArray[np.bool_]


def to_text(numbers: Array, dtype: str = "<f8") -> str:
    """The numbers in base64, to the last bit, for a JSON file."""
    return base64.b64encode(numbers.astype(dtype).tobytes()).decode()


def from_text(text: str, dtype: str = "<f8") -> Array:
    """The flat array that `to_text` wrote."""
    return np.frombuffer(base64.b64decode(text), dtype)


def sample(plane: Array, max_side: int) -> Array:
    """Take every nth pixel. Unlike averaging, that keeps the noise and the exact values."""
    step = -(-max(plane.shape[:2]) // max_side)
    return plane[::step, ::step]
