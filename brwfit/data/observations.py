"""One record describes a measured colony, whether that is a table's row, a study's target or part of a contrast."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Self

import numpy as np
from pydantic import Field

from brwfit.common.arrays import Array
from brwfit.common.settings import Settings
from brwfit.imaging.plate import Layout


class Observation(Settings):
    """An observation holds the numbers of one colony, however many frames it has.

    Attributes
    ----------
    name : str
    synthetic : bool
        Whether brwfit drew its images.
    warnings : str
        Its warnings, joined by " | ".
    kept_thin : bool
        Whether its thin branches had to be drawn back into the common frame.
    layout : tuple of (float, float)
        Its inocula, in dish radii.
    numbers : dict of float
        The observables that it has, by label and in natural units.
    unmeasured : dict of float
        The search's placeholders for those that it does not have. Only a distance may use them.
    reported : dict of float
        Its main numbers at the image's own resolution, as `measure` gives them.
    rules : dict of float
        The growth rules that were read straight from it, if it was timed.
    branches : dict of int
        The number of branches on which each rule rests.
    pixel_size, radius_px : float or None
        The micrometres in a pixel, and its radius in pixels.
    age, interval : float or None
        The hours at its last frame, and the usual hours between its frames.
    doubts : str
        Those of its warnings for which its numbers should not be used unchecked, joined by " | ".
    batch : str or None
        The day or the lot of agar that it shares with other colonies.
    """

    name: str
    synthetic: bool = False
    warnings: str = ""
    kept_thin: bool = False
    layout: Layout = ()
    numbers: dict[str, float]
    unmeasured: dict[str, float] = Field(default_factory=dict)
    reported: dict[str, float] = Field(default_factory=dict)
    rules: dict[str, float] = Field(default_factory=dict)
    branches: dict[str, int] = Field(default_factory=dict)
    pixel_size: float | None = None
    radius_px: float | None = None
    age: float | None = None
    interval: float | None = None
    doubts: str = ""
    batch: str | None = None

    @classmethod
    def of(cls, numbers: Mapping[str, float], measured: Mapping[str, float], **fields: Any) -> Self:
        """Make the record of `numbers`. Each that is NaN in `measured` is set aside as a placeholder."""
        unmeasured = {label: value for label, value in numbers.items() if math.isnan(measured.get(label, 0))}
        kept = {label: value for label, value in numbers.items() if label not in unmeasured}
        return cls(numbers=kept, unmeasured=unmeasured, **fields)

    @property
    def fitted(self) -> dict[str, float]:
        """Return its numbers with the placeholders, as a search compares them."""
        return self.numbers | self.unmeasured

    def vector(self, labels: Sequence[str]) -> Array:
        """Return the values of `labels` in `fitted`, which must have them all."""
        fitted = self.fitted
        return np.array([fitted[label] for label in labels])

    def measured(self, labels: Sequence[str]) -> Array:
        """Return the values of `labels` in `numbers`, with NaN for each that is missing."""
        return np.array([self.numbers.get(label, math.nan) for label in labels])


def doubts_of(colonies: Iterable[Observation], condition: str = "") -> list[str]:
    """Return the colonies' doubts, each after the name of its colony and of any condition."""
    of_condition = f" of {condition}" if condition else ""
    return [
        f"{colony.name}{of_condition}: {doubt}" for colony in colonies for doubt in colony.doubts.split(" | ") if doubt
    ]


def with_warnings_of(colonies: Iterable[Observation], given: Sequence[str]) -> list[str]:
    """Return the warnings that were `given` in a run, and then those that the colonies hold and that were not."""
    found = list(dict.fromkeys(given))
    for colony in colonies:
        for warning in filter(None, colony.warnings.split(" | ")):
            was_told = warning in found or any(colony.name in told and warning in told for told in found)
            if not was_told:
                found.append(f"{colony.name}: {warning}")
    return found
