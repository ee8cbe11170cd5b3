"""A steering rule that a user writes, with parameters of its own."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from brwfit.common.arrays import Array
from brwfit.common.errors import InputError
from brwfit.model.interface import Values, checked_ranges
from brwfit.model.names import check_name
from brwfit.model.ranges import LARGEST, Range
from brwfit.model.walk.generation import Choice, Generation
from brwfit.model.walk.rules import RULES, Weighted

_USUAL_WEIGHT = Range(0.01, 3, log=True)  # The colony model's inherited heading has weight 1.


@dataclass(frozen=True)
class Front:
    """The growing tips, as a rule sees them. Lengths are in steps, from the centre of the dish.

    Attributes
    ----------
    xy : ndarray of shape (n, 2)
        The tips' positions.
    heading : ndarray of shape (n, 2)
        The unit vector of each tip's last step.
    founder : ndarray of shape (n,)
        The primary branch from which each tip descends.
    generation : int
        The tips' generation, counted from 0.
    trail_xy : ndarray of shape (m, 2)
        The positions of all nodes so far, the tips included.
    """

    xy: Array
    heading: Array
    founder: Array
    generation: int
    trail_xy: Array


class Rule:
    """A steering rule of your own. Its weighted proposal for each tip is added to those of the walk's others.

    Parameters
    ----------
    name : str
        Its weight is fitted as ``weights.<name>``, and each of its parameters as ``<name>.<parameter>``.
    steer : callable
        ``steer(tips, values, rng)`` returns a vector for each tip, shape (n, 2), or one for all, shape (2,).
        A vector of length 1 counts in full, and 0 abstains. `tips` has `xy`, `heading`, `founder`, `generation`
        and `trail_xy`; `values` has the rule's own parameters.
    ranges : dict, optional
        A `Range`, or a fixed number, for each of the rule's parameters.
    weight : Range or float, optional
        The rule's weight. By default it is fitted from 0.01 to 3, where the inherited heading has 1.

    Examples
    --------
    >>> def downhill(tips, values, rng):
    ...     return np.array([0.0, -1.0])
    >>> list(Rule("gravity", downhill).ranges)
    ['weights.gravity']
    """

    def __init__(
        self,
        name: str,
        steer: Callable[[Front, dict[str, Any], np.random.Generator], Any],
        ranges: Mapping[str, Range | float] | None = None,
        *,
        weight: Range | float = _USUAL_WEIGHT,
    ) -> None:
        self.name = check_name(name, "rule")
        if name in RULES:
            raise InputError(f"there is a built-in rule named '{name}'; give yours another name")
        if not callable(steer):
            raise InputError(f"the rule '{name}' has no function to steer with; give one of (tips, values, rng)")
        self.steer = steer
        self.weight_name = f"weights.{name}"
        self._own = checked_ranges(ranges or {}, f"the rule '{name}'")
        self.ranges = checked_ranges({self.weight_name: weight}, f"the rule '{name}'")
        self.ranges |= {f"{name}.{parameter}": entry for parameter, entry in self._own.items()}
        if (weight.low if isinstance(weight, Range) else weight) < 0:
            raise InputError(f"the rule '{name}' has a negative weight; reverse its vectors instead")

    def __repr__(self) -> str:
        return f"Rule({self.name!r})"

    def weighted(self, values: Values) -> Weighted:
        """Return the rule as the engine calls it, together with its weight.

        Parameters
        ----------
        values : dict
            The model's parameters, among them this rule's weight and its own.
        """
        own = {parameter: values[f"{self.name}.{parameter}"] for parameter in self._own}

        def propose(now: Generation, choice: Choice) -> Array:
            vectors = self._checked(self.steer(_front(now), own, now.rng), len(now.tips))
            return (vectors[:, 0] + 1j * vectors[:, 1])[choice.tip]

        return propose, values[self.weight_name]

    def _checked(self, proposal: Any, count: int) -> Array:
        vectors = np.asarray(proposal)
        if vectors.shape not in ((2,), (count, 2)) or vectors.dtype.kind not in "biuf":
            found = "None" if proposal is None else f"{vectors.dtype} of shape {vectors.shape}"
            raise ValueError(f"the rule '{self.name}' gave {found}, not numbers of shape ({count}, 2)")
        if not np.isfinite(vectors).all():
            raise ValueError(f"the rule '{self.name}' gave NaN or infinity")
        if (size := np.abs(vectors).max(initial=0)) > LARGEST:
            raise ValueError(f"the rule '{self.name}' gave {size:.3g}, where a vector of length 1 counts in full")
        return np.broadcast_to(vectors, (count, 2))


def _front(now: Generation) -> Front:
    def as_xy(points: Array) -> Array:
        xy = np.ascontiguousarray(points).view(np.float64).reshape(-1, 2)
        xy.flags.writeable = False  # It may be the engine's own array.
        return xy

    tips, nodes = now.tips, now.tree.position[: now.tree.size]
    return Front(as_xy(tips.position), as_xy(tips.heading), tips.founder.copy(), now.t, as_xy(nodes))
