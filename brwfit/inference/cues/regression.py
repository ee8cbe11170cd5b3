"""One behaviour of all colonies, regressed on the cues. Each cue is tested with the others that matter in the model.

Cues enter by forward selection, on slight evidence. Each enters as its best alternative and, the stronger it is, more
of the principal components of all its alternatives, so that a wrong reach or shape does not pass for another cue.
To allow for every shape of a cue that shows no effect would hide the rest: far trail lies opposite the way out.
"""

import warnings
from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import minimum_spanning_tree
from statsmodels.genmod.generalized_linear_model import GLM

from brwfit.common.arrays import Array
from brwfit.inference.cues.slopes import NotEstimableError, Outcomes, Slope, by_colony, pooled, tail

ENTRY_LEVEL = 0.1  # The p-value at which a cue enters.
CHI_SQUARED = 3.84  # At 5%. A cue has one more component for each such part of its own chi-squared.
ROWS_PER_COMPONENT = 20  # Steps, or for a hazard events.
_LEAST_LEFT = 1e-3  # The share of a column's sum of squares that the other cues must leave unexplained.


class _Choice(NamedTuple):
    """A cue's `usable` alternatives, their `gains` in the sum of squares, and the `path` of `Slope`."""

    usable: Array
    gains: Array
    path: float

    @property
    def best(self) -> int:
        return int(self.usable[self.gains.argmax()])


class Regression:
    """The regression of `outcomes` on `cues`, each of shape (steps, alternatives). Those named `always` need not enter.

    Raises
    ------
    NotEstimableError
        If a hazard cannot be fitted.
    """

    def __init__(self, outcomes: Outcomes, cues: Mapping[str, Array], always: Collection[str] = ()) -> None:
        self._outcomes, self._cues = outcomes, cues
        self._centred = {name: outcomes.within(columns) for name, columns in cues.items()}
        self._model = {"": outcomes.within(outcomes.controls), **{name: self._centred[name] for name in always}}
        self._weigh()
        entered = self._select()
        if entered and outcomes.family:
            self._weigh()

    def slope(self, name: str, ignoring: Collection[str] = ()) -> Slope:
        """Estimate one cue's effect, given the rest of the model but for the cues that it is `ignoring`.

        Raises
        ------
        NotEstimableError
        """
        others = np.hstack([columns for each, columns in self._model.items() if each not in (name, *ignoring)])
        given = np.column_stack([self._values, self._centred[name]]) * self._roots
        partial = _residuals(given, others * self._roots)
        choice = self._choice(name, partial.T @ partial)
        if choice is None:
            raise NotEstimableError("no tip met it, or it cannot be told from the other cues")
        cue = partial[:, 1 + choice.best]
        colonies, errors, freedom = by_colony(self._outcomes, cue, partial[:, 0], others.shape[1] + 1)
        drops = (choice.gains.max() - choice.gains) * np.nansum(errors**-2.0) / (cue @ cue)
        plausible = choice.usable[drops <= CHI_SQUARED]
        return Slope(*pooled(colonies, errors), freedom, choice.path, choice.best, plausible, colonies, errors)

    def _weigh(self) -> None:
        """Fit the model so far, for the weights and values with which least squares gives the same estimates."""
        outcomes = self._outcomes
        weights, self._values = np.ones(len(outcomes.values)), outcomes.within(outcomes.values[:, None])[:, 0]
        if outcomes.family:
            weights, self._values = _linearised(outcomes, np.hstack(list(self._model.values())))
        self._roots = np.sqrt(weights)[:, None]
        self._squares = {name: weights @ np.square(columns) for name, columns in self._cues.items()}

    def _select(self) -> bool:
        """Let the cues enter, the surest first, and return whether any did."""
        waiting = [name for name in self._cues if name not in self._model]
        first = len(self._model)
        given = np.column_stack([self._values, *(self._centred[name] for name in waiting)]) * self._roots
        owners = np.repeat(["", *waiting], [1, *(self._cues[name].shape[1] for name in waiting)])
        products = given.T @ given
        while waiting:
            model = np.hstack(list(self._model.values())) * self._roots
            shared = model.T @ given
            left = products - shared.T @ _solve(model.T @ model, shared)
            freedom = max(self._outcomes.freedom - model.shape[1], 1)
            noise = 1.0 if self._outcomes.family else max(left[0, 0] / freedom, 1e-18)
            tests = []
            for name in waiting:
                rows = np.flatnonzero(np.isin(owners, ["", name]))
                if choice := self._choice(name, left[np.ix_(rows, rows)]):
                    chi_squared = choice.gains.max() / noise
                    tests.append((tail(chi_squared**0.5, freedom, choice.path), -chi_squared, name, choice.best))
            if not tests or min(tests)[0] > ENTRY_LEVEL:
                break
            _, strength, name, best = min(tests)
            self._model[name] = self._basis(name, best, int(-strength / CHI_SQUARED))
            waiting.remove(name)
        return len(self._model) > first

    def _choice(self, name: str, products: Array) -> _Choice | None:
        """Compare a cue's alternatives, from the products of the partial residuals of the values and of them."""
        squares, among = np.diag(products)[1:], products[1:, 1:]
        usable = np.flatnonzero(squares > _LEAST_LEFT * self._squares[name] + 1e-100)
        if not len(usable):
            return None
        sizes = np.sqrt(squares[usable])
        correlations = among[np.ix_(usable, usable)] / np.outer(sizes, sizes)
        angles = np.arccos(np.abs(correlations).clip(max=1 - 1e-12))  # An angle of 0 would be read as no link.
        path = float(minimum_spanning_tree(angles).sum())
        return _Choice(usable, products[0, 1 + usable] ** 2 / squares[usable], path)

    def _basis(self, name: str, best: int, further: int) -> Array:
        """Return a cue's best alternative, and up to `further` columns for what else it may be."""
        outcomes, columns = self._outcomes, self._centred[name]
        sizes = np.linalg.norm(columns, axis=0)
        scaled = columns / np.where(sizes > 1e-9 * sizes.max(), sizes, np.inf)
        variances, axes = np.linalg.eigh(scaled.T @ scaled)
        components = scaled @ axes[:, variances > 1e-6 * variances[-1]][:, ::-1]
        rest = np.hstack([components[:, :2], scaled[:, [best]] * outcomes.modifiers, components[:, 2:]])
        affordable = int(outcomes.values.sum() if outcomes.family else outcomes.freedom) // ROWS_PER_COMPONENT
        return np.hstack([scaled[:, [best]], rest[:, : min(further, affordable)]])


def _residuals(columns: Array, model: Array) -> Array:
    return columns - model @ _solve(model.T @ model, model.T @ columns)


def _linearised(outcomes: Outcomes, design: Array) -> tuple[Array, Array]:
    """Fit a hazard, and return the weights and working values of its last iteration."""
    family = outcomes.family
    assert family is not None
    design = design / np.maximum(np.linalg.norm(design, axis=0), 1e-300)
    variances, axes = np.linalg.eigh(design.T @ design)
    kept = variances > 1e-10 * variances[-1]
    independent = design @ (axes[:, kept] / np.sqrt(variances[kept] / len(design)))
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")  # A control under which nothing happens drives its steps' weights to 0.
        try:
            model = GLM(outcomes.values, independent, family, hasconst=True)
            fit = model.fit(maxiter=30, tol=1e-2)
        except (ValueError, np.linalg.LinAlgError):
            fit = None
    if fit is None or not fit.converged:
        raise NotEstimableError("the regression does not converge")
    with np.errstate(over="ignore"):  # A stop that is all but certain has the chance 1.
        mean = np.maximum(fit.mu, 1e-9)
    return family.weights(mean), independent @ fit.params + family.link.deriv(mean) * (outcomes.values - mean)


def _solve(gram: Array, products: Array) -> Array:
    """Solve normal equations whose columns may repeat each other, and may differ much in size."""
    sizes = np.sqrt(np.maximum(np.diag(gram), 1e-300))
    scales = np.outer(sizes, sizes)
    return (np.linalg.pinv(gram / scales, rtol=1e-10, hermitian=True) / scales) @ products
