"""The scales on which observables are compared, so that equal differences matter about equally."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from brwfit.common.arrays import Array


@dataclass(frozen=True)
class Scale:
    """A rising function from an observable's natural units to the number that is compared.

    Attributes
    ----------
    kind : {"plain", "log", "log odds"}
    offset : float
        It is added before a logarithm, so that 0 has one and differences near 0 count little.
        For log odds, it is added to both the share and its complement.
    factor : float
        It multiplies a plain value.
    per_length : bool
        Whether the offset and the factor are still to be multiplied by a study's own length, as `suited_to` does.

    Examples
    --------
    >>> log(1).compared([0.0]), log_odds(0.03).natural([0.0])
    (array([0.]), array([0.5]))
    """

    kind: Literal["plain", "log", "log odds"] = "plain"
    offset: float = 0.0
    factor: float = 1.0
    per_length: bool = False

    def suited_to(self, length: float) -> "Scale":
        """Return the scale of a study whose trees are read over this length."""
        if not self.per_length:
            return self
        return replace(self, offset=self.offset * length, factor=self.factor * length, per_length=False)

    def compared(self, values: ArrayLike, least: float = 0.0) -> Array:
        """Put values on this scale. No logarithm is taken of less than `least`."""
        values = np.asarray(values, float)
        if self.kind == "plain":
            return values * self.factor
        with np.errstate(divide="ignore", invalid="ignore"):
            complement = 1 - values + self.offset if self.kind == "log odds" else 1
            return np.log(np.maximum((values + self.offset) / complement, least))

    def natural(self, values: ArrayLike) -> Array:
        """Undo `compared`. A share is kept between 0 and 1."""
        values = np.array(values, float)
        if self.kind == "plain":
            return values / self.factor
        ratios = np.exp(values)
        if self.kind == "log":
            return ratios - self.offset
        return np.clip((ratios * (1 + self.offset) - self.offset) / (1 + ratios), 0, 1)


PLAIN = Scale()


def log(offset: float = 0.0) -> Scale:
    """Return the scale of a count or a size, on which a difference is a relative error."""
    return Scale("log", offset)


def log_odds(offset: float) -> Scale:
    """Return the scale of a share."""
    return Scale("log odds", offset)
