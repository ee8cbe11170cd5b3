"""Directions as complex numbers of length 1."""

import math

import numpy as np

from brwfit.common.arrays import Array
from brwfit.common.jit import kernel


@kernel
def _from_turns(turns: Array, out: Array) -> None:
    # A series for a quarter of the angle, doubled twice: it vectorises, and libm's sincos does not.
    for i in range(turns.size):
        x = (turns[i] - np.floor(turns[i] + 0.5)) * (math.pi / 2)
        q = x * x
        sin = 1 / 362880 + q * (-1 / 39916800 + q * (1 / 6227020800 - q * (1 / 1307674368000)))
        sin = x * (1 + q * (-1 / 6 + q * (1 / 120 + q * (-1 / 5040 + q * sin))))
        cos = 1 / 40320 + q * (-1 / 3628800 + q * (1 / 479001600 - q * (1 / 87178291200)))
        cos = 1 + q * (-1 / 2 + q * (1 / 24 + q * (-1 / 720 + q * cos)))
        cos, sin = cos * cos - sin * sin, 2 * sin * cos
        out[2 * i] = cos * cos - sin * sin
        out[2 * i + 1] = 2 * sin * cos


def from_turns(turns: Array) -> Array:
    """Return the unit vectors at these angles, where 1 is a whole turn."""
    out = np.empty(2 * turns.size)
    _from_turns(turns, out)
    return out.view(np.complex128)


def uniform(rng: np.random.Generator, count: int) -> Array:
    """Draw `count` unit vectors at uniformly random angles."""
    return from_turns(rng.random(count))


@kernel
def unit(vectors: Array) -> Array:
    """Scale each vector to length 1. A vector of 0 stays 0."""
    out = np.empty(vectors.size, np.complex128)
    for i in range(vectors.size):
        out[i] = vectors[i] * (1 / (math.sqrt(vectors[i].real ** 2 + vectors[i].imag ** 2) + 1e-300))
    return out
