"""Where a search looks for a parameter, and what else it knows about one."""

import math
from dataclasses import KW_ONLY, dataclass, field
from numbers import Real
from typing import Any

from brwfit.common.errors import InputError

LARGEST = 1e15  # The largest number taken from a user's code. Its square fits the float32 in which runs are stored.
_LARGEST_END = 1e150  # The largest end of a range, so that its width and its variance are finite.


@dataclass(frozen=True)
class Range:
    """The values of a parameter that a search tries. They are also the prior of its posterior.

    Parameters
    ----------
    low, high : float
        The ends of the range, both included.
    log : bool
        Search uniformly in the logarithm, as suits a scale that is known only roughly.
    integer : bool
        Try whole numbers only.
    unit, meaning : str
        They are shown beside the parameter in the report.

    Examples
    --------
    >>> Range(0.1, 2, log=True)
    Range(low=0.1, high=2, log=True)
    """

    low: float
    high: float
    log: bool = False
    _: KW_ONLY
    integer: bool = field(default=False, repr=False)
    unit: str = field(default="", repr=False, compare=False)
    meaning: str = field(default="", repr=False, compare=False)

    def __post_init__(self) -> None:
        for side in ("low", "high"):
            end = getattr(self, side)
            if not is_number(end):
                raise InputError(f"a range cannot end at {end!r:.40}; give two finite numbers")
            if abs(float(end)) > (largest := LARGEST if self.integer else _LARGEST_END):
                raise InputError(f"a range cannot end at {end:.3g}, beyond {largest:g}; give it in a larger unit")
            if self.integer and end != int(end):
                raise InputError(f"a range of whole numbers cannot end at {end:g}; round it, or drop integer=True")
            # NumPy's scalars cannot be written to a study file.
            object.__setattr__(self, side, int(end) if self.integer or isinstance(end, int) else float(end))
        if not self.low < self.high:
            raise InputError(f"a range from {self.low:g} to {self.high:g} is empty; give low < high")
        if self.log and self.low <= 0:
            raise InputError("a logarithmic range must start above 0; raise low, or set log to false")


@dataclass(frozen=True)
class Parameter:
    """What a model tells the search and the report about one of its parameters.

    Attributes
    ----------
    meaning, unit : str
    limits : (float, float) or None
        The values that a study file may ask for. It is None for a parameter that is no number.
    integer : bool
    default : object
        The value where a study neither searches nor fixes it.
    usual : Range or None
        The range that "free" stands for in a study file.
    relative : bool
        Only its ratio to the model's other relative parameters matters, as with weights.
    """

    meaning: str = ""
    unit: str = ""
    limits: tuple[float, float] | None = (-math.inf, math.inf)
    integer: bool = False
    default: Any = None
    usual: Range | None = None
    relative: bool = False

    @classmethod
    def of(cls, entry: "Range | float") -> "Parameter":
        """Describe the parameter that has this range or this fixed value."""
        if isinstance(entry, Range):
            return cls(entry.meaning, entry.unit, integer=entry.integer, usual=entry)
        return cls(default=entry)


def is_number(value: object) -> bool:
    """Return whether the value is a finite number, and not a truth value."""
    try:
        return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)
    except OverflowError:  # An integer beyond any float.
        return False
