"""The one registry of observables. Each is declared once, by decorating the function that measures it.

The function gives its value in natural units, and its name and docstring are the observable's name and definition.
The fitting set of shapes, the events of trees and the growth rules are all views of this registry.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, TypeVar

from brwfit.observables.scales import PLAIN, Scale

LENGTH = "length"  # The unit of a shape's lengths, which are measured in pixels and fitted in colony radii.
AREA = "area"  # The unit of a shape's area, which is measured in pixels.
DEGREES = "°"
Subject = Literal["shape", "tree"]
Measure = Callable[[Any], Any]
Function = TypeVar("Function", bound=Measure)


@dataclass(frozen=True)
class RuleTraits:
    """How an observable of a tree is reported as a growth rule.

    Attributes
    ----------
    count : callable or None
        It takes the tree's `Branches`, and counts those on which the rule rests. A size is no estimate, and has none.
    main : bool
        Whether the rule is among those that are shown first.
    kind : {"split", "side"} or None
        The kind of branch that it describes, if not all.
    """

    count: Callable[[Any], int] | None
    main: bool = True
    kind: Literal["split", "side"] | None = None


@dataclass(frozen=True)
class Observable:
    """One entry of the registry.

    Attributes
    ----------
    measure : callable
        It takes a `Shape` or a `TreeSample`, and gives `size` numbers, with NaN for each that the colony lacks.
    family : str
        The group with which it is weighted.
    unit : str
        In that of a tree, "{length}" and "{time}" stand for the tree's own units.
    title : str
        What a reader is told that it is, where its name is no plain words.
    on : {"shape", "tree"}
        What it is measured on.
    size : int
        It is 1 for a number, and more for a profile.
    scale : Scale
        The scale on which it is compared.
    noise : tuple of float
        For each number, the difference on that scale that counts as one unit of misfit.
        A shape declares none, since its noise is estimated from replicates and kept in shape/noise.json.
    fitted : bool
        Whether a search compares it.
    rule : RuleTraits or None
        It is given if the observable is reported as a growth rule.
    if_undefined : float
        It stands in for NaN when a shape is fitted.
    fitted_as : callable or None
        It is measured in the frame in place of `measure`, where stored studies depend on another definition.
    """

    measure: Measure
    family: str
    unit: str = ""
    on: Subject = "shape"
    size: int = 1
    scale: Scale = PLAIN
    noise: tuple[float, ...] = ()
    fitted: bool = True
    rule: RuleTraits | None = None
    if_undefined: float = 0.0
    fitted_as: Measure | None = None
    title: str = ""

    def __post_init__(self) -> None:
        if self.on == "tree" and self.fitted and len(self.noise) != self.size:
            raise ValueError(f"'{self.name}' is fitted, so it needs a noise for each of its {self.size} numbers")

    @property
    def name(self) -> str:
        return self.measure.__name__

    @property
    def definition(self) -> str:
        return " ".join((self.measure.__doc__ or "").split())

    @property
    def main(self) -> bool:
        """Whether it is one of the main growth rules."""
        return self.rule is not None and self.rule.main

    @property
    def domain(self) -> Literal["positive", "share", "angle", "signed"]:
        """The values that a growth rule can take, which follow from its scale and unit."""
        if self.scale.kind == "log":
            return "angle" if self.unit == DEGREES else "positive"
        return "share" if self.scale.kind == "log odds" else "signed"

    def unit_in(self, length_unit: str = "µm", time_unit: str = "h") -> str:
        """Return its unit for a tree that has these units."""
        return self.unit.format(length=length_unit, time=time_unit)


REGISTRY: dict[tuple[Subject, str], Observable] = {}


def observable(family: str, unit: str = "", **options: Any) -> Callable[[Function], Function]:
    """Return a decorator that enters a function in the registry. The options are the fields of `Observable`."""

    def declare(measure: Function) -> Function:
        entry = Observable(measure, family, unit, **options)
        if (entry.on, entry.name) in REGISTRY:
            raise ValueError(f"an observable of a {entry.on} is already named '{entry.name}'")
        REGISTRY[entry.on, entry.name] = entry
        return measure

    return declare


def title_of(name: str) -> str:
    """Return the plain words for an observable, whether built in or a user's."""
    titles = (entry.title for entry in REGISTRY.values() if entry.name == name and entry.title)
    return next(titles, name.replace("_", " "))


def declared_on(subject: Subject) -> list[Observable]:
    """List the observables of shapes or of trees that have been declared, in that order."""
    return [entry for entry in REGISTRY.values() if entry.on == subject]
