"""A search produces trials, and a winner among them."""

from dataclasses import dataclass
from typing import Any

from brwfit.common.arrays import Array


@dataclass(frozen=True)
class Trial:
    """A trial is one set of parameters, with how its runs compared with the targets.

    Attributes
    ----------
    number : int
    values : dict
        The free parameters, rounded as they were run.
    runs : ndarray of shape (runs, numbers)
        NaN for a run that failed.
    distance : float
    point : ndarray of shape (parameters,), or None
        Where the sampler put it in the unit cube. Release 0.1.0 did not store it.
    sampler_state : dict or None
        On the last trial of a batch: the state in which that batch left the sampler.
    is_rough : bool
        Its runs were measured by the observer's quick stand-in.
    """

    number: int
    values: dict[str, Any]
    runs: Array
    distance: float
    point: Array | None = None
    sampler_state: dict[str, Any] | None = None
    is_rough: bool = False


@dataclass(frozen=True)
class Winner:
    """This is the fit: its trial, all its `values` as the model gets them, and its runs and score on fresh seeds."""

    trial: Trial
    values: dict[str, Any]
    fresh: Array
    distance: float
    error: float
