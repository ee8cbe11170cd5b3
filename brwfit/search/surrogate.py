"""Kernel ridge regression of many outputs at once: a Gaussian kernel plus a linear trend."""

import math

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from brwfit.common.arrays import Array


class Surrogate:
    """Inputs and queries are rows, with a spread near 1 on every axis. One kernel serves several fits."""

    def __init__(self, inputs: Array, queries: Array) -> None:
        inputs, both = inputs.astype(np.float32), np.concatenate([inputs, queries]).astype(np.float32)
        products = both @ (inputs.T / inputs.shape[1])
        quarters = (both**2).mean(axis=1) / 4
        kernel = products / 2
        kernel -= quarters[:, None]
        kernel -= quarters[: len(inputs)] - math.log(2)
        np.exp(kernel, out=kernel)
        kernel += products
        self._gram, self._to_queries = kernel[: len(inputs)], kernel[len(inputs) :]

    def fit(self, outputs: Array, ridge: Array | float) -> tuple[Array, Array]:
        """Predictions at the inputs and at the queries."""
        mean = outputs.mean(axis=0)
        coefficients = cho_solve(self._factor(ridge), (outputs - mean).astype(np.float32), check_finite=False)
        return outputs - (coefficients.T * ridge).T, mean + self._to_queries @ coefficients

    def fit_leaving_one_out(self, outputs: Array, ridge: float) -> tuple[Array, Array]:
        """Each output's error when predicted from the other inputs, and the predictions at the queries."""
        mean = outputs.mean(axis=0)
        inverse = cho_solve(self._factor(ridge), np.eye(len(outputs), dtype=np.float32), check_finite=False)
        coefficients = inverse @ (outputs - mean)
        return coefficients / np.diag(inverse)[:, None], mean + self._to_queries @ coefficients

    def _factor(self, ridge: Array | float) -> tuple[Array, bool]:
        gram = self._gram.copy()
        gram[np.diag_indices_from(gram)] += ridge
        return cho_factor(gram.T, overwrite_a=True, check_finite=False)
