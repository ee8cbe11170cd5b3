"""This module checks a user's parameters and seed, and grows one colony from them."""

from collections.abc import Mapping
from numbers import Integral
from typing import Any

from brwfit.common.errors import InputError
from brwfit.model.colony import Colony
from brwfit.model.params import Params
from brwfit.model.walk.engine import grow


def simulate(params: Params | Mapping[str, Any], seed: int = 0) -> Colony:
    """Grow one colony. The same parameters and seed give the same colony.

    Parameters
    ----------
    params : Params or mapping
        The model's parameters, as from `preset` or `Fit.params`. In a mapping, those that are left out take the
        paper's values; ``brwfit simulate --list`` names them all.
    seed : int
        The seed of the random numbers, from 0. Each gives another colony of the same kind.

    Returns
    -------
    Colony

    Examples
    --------
    >>> simulate(Params.from_dict({"generations": 3}), seed=1)
    Colony(15 nodes, 3 generations, 8 tips)
    """
    if not isinstance(seed, Integral) or seed < 0:
        raise InputError(f"the seed {seed!r} is not valid; give a whole number from 0")
    return grow(params if isinstance(params, Params) else Params.from_dict(params), int(seed))
