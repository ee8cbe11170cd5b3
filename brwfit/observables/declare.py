"""How an observable is declared: once, by decorating the function that measures it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from brwfit.observables.shape.geometry import Shape

LENGTH = "length"
Measure = Callable[[Shape], Any]


@dataclass(frozen=True)
class Observable:
    """The function's name and docstring are the observable's name and definition.

    `size` is 1 for a number and more for a profile. A `LENGTH` is in pixels, and is fitted in colony radii.
    With `log_offset`, the fit compares ln(value + offset). `if_undefined` stands in for NaN in the fit.
    `fitted_as` is measured in the frame in place of `measure`, where stored studies depend on another definition.
    """

    measure: Measure
    family: str
    unit: str = ""
    size: int = 1
    log_offset: float | None = None
    if_undefined: float = 0.0
    fitted: bool = True
    fitted_as: Measure | None = None

    @property
    def name(self) -> str:
        return self.measure.__name__

    @property
    def definition(self) -> str:
        return " ".join((self.measure.__doc__ or "").split())


DECLARED: list[Observable] = []


def observable(family: str, unit: str = "", **options: Any) -> Callable[[Measure], Measure]:
    def declare(measure: Measure) -> Measure:
        DECLARED.append(Observable(measure, family, unit, **options))
        return measure

    return declare
