"""Kernel ridge regression of many outputs at once, with a linear trend."""

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from brwfit.common.arrays import Array


class Surrogate:
    """Inputs should have a spread near 1 on every axis."""

    def __init__(self, inputs: Array, outputs: Array, ridge: Array | float) -> None:
        self._inputs, self._mean = inputs, outputs.mean(axis=0)
        gram = self._similarity(inputs)
        gram[np.diag_indices_from(gram)] += ridge
        factor = cho_factor(gram, lower=True, overwrite_a=True, check_finite=False)
        self._coefficients = cho_solve(factor, outputs - self._mean, check_finite=False)

    def __call__(self, inputs: Array) -> Array:
        return self._mean + self._similarity(inputs) @ self._coefficients

    def _similarity(self, inputs: Array) -> Array:
        products = inputs @ self._inputs.T / inputs.shape[1]
        norms = (inputs**2).mean(axis=1)[:, None] + (self._inputs**2).mean(axis=1)
        return 2 * np.exp(products / 2 - norms / 4) + products
