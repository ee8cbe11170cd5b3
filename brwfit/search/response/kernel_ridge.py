"""Kernel ridge regression fits many outputs at once, with a Gaussian kernel plus a linear trend."""

import math

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.linalg.lapack import strtri

from brwfit.common.arrays import Array


class KernelRidge:
    """This regresses on `inputs`, of shape (samples, axes), which have a spread near 1 on every axis.

    A prediction is `similarity(x) @ coefficients`.
    """

    def __init__(self, inputs: Array) -> None:
        self._inputs = inputs.astype(np.float32)
        self._gram = self.similarity(inputs)

    def similarity(self, queries: Array) -> Array:
        """Return the kernel between `queries` and the inputs, of shape (queries, samples)."""
        queries = queries.astype(np.float32)
        products = queries @ (self._inputs.T / queries.shape[1])
        kernel = products / 2
        kernel -= (queries**2).mean(axis=1)[:, None] / 4
        kernel -= (self._inputs**2).mean(axis=1) / 4 - math.log(2)
        np.exp(kernel, out=kernel)
        kernel += products
        return kernel

    def fit(self, centred: Array, ridge: Array | float) -> tuple[Array, Array]:
        """Return the coefficients for outputs of mean 0, and the predictions at the inputs."""
        coefficients = cho_solve(self._factor(ridge), centred.astype(np.float32), check_finite=False)
        return coefficients, centred - (coefficients.T * ridge).T

    def fit_leaving_one_out(self, centred: Array, ridge: float) -> tuple[Array, Array]:
        """Return the coefficients, and each output's error when it is predicted from the other inputs."""
        factor = self._factor(ridge)
        coefficients = cho_solve(factor, centred.astype(np.float32), check_finite=False)
        inverse_root = np.triu(strtri(factor[0], overwrite_c=True)[0])
        return coefficients, coefficients / (inverse_root**2).sum(axis=1)[:, None]

    def _factor(self, ridge: Array | float) -> tuple[Array, bool]:
        gram = self._gram.copy()
        gram[np.diag_indices_from(gram)] += ridge
        return cho_factor(gram.T, overwrite_a=True, check_finite=False)
