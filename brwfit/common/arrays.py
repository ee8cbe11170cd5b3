"""Short names for array types, and arrays as exact text."""

import base64
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Mask = NDArray[np.bool_]


def to_text(numbers: Array, dtype: str = "<f8") -> str:
    """Encode numbers in base64, so that a JSON file keeps them to the last bit."""
    return base64.b64encode(numbers.astype(dtype).tobytes()).decode()


def from_text(text: str, dtype: str = "<f8") -> Array:
    """Decode the text of `to_text` into a flat array."""
    return np.frombuffer(base64.b64decode(text), dtype)


def sample(plane: Array, max_side: int) -> Array:
    """Take every nth pixel, so that no side exceeds `max_side`. Unlike averaging, it keeps noise and exact values."""
    step = -(-max(plane.shape[:2]) // max_side)
    return plane[::step, ::step]
