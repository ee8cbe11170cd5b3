"""What a contrast keeps of its conditions, in contrast.json. All that follows is worked out from it."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from pydantic import Field

from brwfit.common.arrays import Array
from brwfit.common.settings import Settings
from brwfit.data.table import TableRow
from brwfit.imaging.plate import Layout
from brwfit.observables.sets import ObservableRecord, ObservableSet
from brwfit.observables.shape.fitting import OBSERVABLES_VERSION
from brwfit.study.provenance import SourceRecord

FORMAT_VERSION = 2
# This version kept the search's placeholders among a colony's numbers, and gave intervals of any width.
FIRST_FORMAT = 1


class MeasuredColony(Settings):
    """One colony, however many frames it has.

    Attributes
    ----------
    numbers : dict of float
        Its observables by label, in natural units.
    unmeasured : dict of float
        The search's placeholders for the observables that its shape does not have. Only a fit may use them.
    rules : dict of float
        The growth rules read straight from it, if it was timed.
    pixel_size, radius_px : float or None
        Micrometres per pixel, and its radius in pixels.
    age, interval : float or None
        Hours at its last frame, and the usual hours between its frames.
    """

    name: str
    synthetic: bool = False
    warnings: str = ""
    kept_thin: bool = False
    layout: Layout = ()
    numbers: dict[str, float]
    unmeasured: dict[str, float] = Field(default_factory=dict)
    rules: dict[str, float] = Field(default_factory=dict)
    pixel_size: float | None = None
    radius_px: float | None = None
    age: float | None = None
    interval: float | None = None

    @property
    def row(self) -> TableRow:
        numbers = self.numbers | self.unmeasured
        return TableRow(self.name, numbers, self.synthetic, self.warnings, self.kept_thin, self.layout)


class MeasuredCondition(Settings):
    """`is_excerpt` says that its colonies are only some of the rows of a measured table."""

    name: str
    colonies: tuple[MeasuredColony, ...]
    is_excerpt: bool = False

    def __len__(self) -> int:
        return len(self.colonies)

    def comparable(self, observables: ObservableSet) -> Array:
        """Return an array of shape (colonies, numbers), with NaN for what a colony does not have."""
        rows = [[colony.numbers.get(label, math.nan) for label in observables.labels] for colony in self.colonies]
        return observables.comparable(np.array(rows))


class ContrastRequest(Settings):
    """All that decides the comparison of shapes. A folder goes on only with the same.

    Attributes
    ----------
    conditions : list of (str, list of dict)
        Each one's name and the identities of its sources.
    settings : dict
    own_observables : dict of str
        The checksum of each of the user's observables.
    """

    conditions: list[tuple[str, list[SourceRecord]]]
    settings: dict[str, Any]
    own_observables: dict[str, str]

    def difference(self, other: "ContrastRequest") -> str | None:
        """What this has that the other does not."""
        names = [name for name, _ in self.conditions]
        if names != [name for name, _ in other.conditions]:
            return f"of other conditions ({', '.join(names):.200})"
        for (name, old), (_, new) in zip(self.conditions, other.conditions, strict=True):
            if _contents(old) != _contents(new):
                return f"in which {name!r} has other images, or other options for them"
        for name, value in self.settings.items():
            if value != other.settings.get(name):
                return f"with {name} = {value}, not {other.settings.get(name)}"
        return "with other observables of your own" if self.own_observables != other.own_observables else None


class ContrastRecord(Settings):
    """The first condition is the reference. `units` are of length and time, and `end_time` is where series are cut."""

    format_version: int = FORMAT_VERSION
    observables_version: int = OBSERVABLES_VERSION
    versions: dict[str, str]
    request: ContrastRequest
    observables: tuple[ObservableRecord, ...]
    conditions: tuple[MeasuredCondition, ...]
    units: tuple[str, str] | None = None
    end_time: float | None = None
    warnings: tuple[str, ...] = ()

    @property
    def seed(self) -> int:
        return self.request.settings["seed"]

    @property
    def weights(self) -> dict[str, float]:
        return self.request.settings["observables"]

    def weights_of(self, observables: ObservableSet) -> Array:
        """Each number's weight: the product of those that the user gave its observable and its family."""
        named = ({owner.name, owner.family} for owner in observables.owners)
        return np.array([math.prod(self.weights.get(name, 1.0) for name in names) for names in named])

    def shared_by(self, *conditions: MeasuredCondition) -> ObservableSet:
        """Return the observables that were looked for in every colony of these conditions."""
        colonies = [colony for condition in conditions for colony in condition.colonies]
        sought = [{*colony.numbers, *colony.unmeasured} for colony in colonies]
        kept = (record for record in self.observables if all(record.labels[0] in labels for labels in sought))
        return ObservableSet(tuple(kept))


def _contents(sources: Sequence[SourceRecord]) -> list[tuple[Any, Any]]:
    return [(source["sha256"], source["digitize"]) for source in sources]
