"""How a parameter is declared: once, with all that the search, the commands and the docs need to know."""

from dataclasses import dataclass
from typing import Any, Literal

from pydantic import Field
from pydantic.fields import FieldInfo

from brwfit.model.ranges import Range

Mechanism = Literal["genealogy", "density", "space-time", "nutrient"]


def log(low: float, high: float) -> Range:
    """Return a range that is searched uniformly in the logarithm."""
    return Range(low, high, log=True)


@dataclass(frozen=True)
class Declaration:
    """What `parameter` was told beyond the default and the meaning, which pydantic holds itself."""

    unit: str
    limits: tuple[float, float] | None
    in_family: dict[str, Any]
    mechanism: Mechanism | None
    varies: bool


def parameter(
    default: Any,
    meaning: str,
    unit: str = "",
    limits: tuple[float, float] | None = None,
    *,
    mechanism: Mechanism | None = None,
    varies: bool = False,
    **in_family: Any,
) -> Any:
    """Declare a parameter.

    `default` is the paper's value. `paper=` and `colony=` give a family's search `Range`, its tuple of choices, or
    the value that it holds fixed. `optional=` gives the `Range` for a study that frees a parameter which no family
    searches. A parameter of a `mechanism` is switched off by 0. One that `varies` differs between runs when
    `variability` is positive.
    """
    low, high = limits or (None, None)
    field: Any = Field(default, description=meaning, ge=low, le=high)
    field.metadata.append(Declaration(unit, limits, in_family, mechanism, varies))
    return field


def declaration(field: FieldInfo) -> Declaration:
    """Return the declaration that `parameter` attached to a field."""
    return next(item for item in field.metadata if isinstance(item, Declaration))
