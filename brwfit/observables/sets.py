"""The observables of one study. A study records its set, so it outlives releases that add to the usual one."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from brwfit.common.arrays import Array
from brwfit.common.settings import Settings
from brwfit.observables.declare import title_of
from brwfit.observables.scales import Scale, log, log_odds

_SMALLEST_LOGGED = 1e-9


class ObservableRecord(Settings):
    """A record holds all that is needed to compare and to show an observable, and none of its code.

    Attributes
    ----------
    name, family, definition, unit : str
    size : int
        It is 1 for a number, and more for a profile.
    log_offset, odds_offset, factor : float or None
        At most one is given, and sets the `scale`: a logarithm, log odds, or a multiple of the value.
        With none, the stored numbers are compared as they are. Release 0.2.0 stored the events of trees so.
    floor, typical : float or None
        The least noise that it is given, and its usual spread between replicates, on the compared scale.
        They are None until a study has estimated them.
    checksum : str or None
        The checksum of the source of a user's observable.
    """

    name: str
    family: str
    definition: str = ""
    unit: str = ""
    size: int = 1
    log_offset: float | None = None
    odds_offset: float | None = None
    factor: float | None = None
    floor: float | tuple[float, ...] | None = None
    typical: float | tuple[float, ...] | None = None
    checksum: str | None = None

    @property
    def labels(self) -> list[str]:
        return [self.name] if self.size == 1 else [f"{self.name}[{i}]" for i in range(self.size)]

    def title_of(self, label: str) -> str:
        """Name one of its numbers in plain words."""
        prefix, _, name = self.name.rpartition(".")  # A series has its final shape under a prefix.
        title = f"final {title_of(name)}" if prefix else title_of(name)
        return title if self.size == 1 else f"{title}, {self.labels.index(label) + 1} of {self.size}"

    @property
    def scale(self) -> Scale:
        if self.log_offset is not None:
            return log(self.log_offset)
        return Scale(factor=self.factor or 1.0) if self.odds_offset is None else log_odds(self.odds_offset)

    @classmethod
    def on_scale(cls, scale: Scale, **fields: Any) -> "ObservableRecord":
        """Make a record with these fields, and with the one that stores `scale`."""
        return cls(
            log_offset=scale.offset if scale.kind == "log" else None,
            odds_offset=scale.offset if scale.kind == "log odds" else None,
            factor=scale.factor if scale.kind == "plain" and scale.factor != 1 else None,
            **fields,
        )


@dataclass(frozen=True)
class ObservableSet:
    """A set lays observables out as one vector of numbers."""

    records: tuple[ObservableRecord, ...]

    def __len__(self) -> int:
        return len(self.labels)

    @cached_property
    def labels(self) -> list[str]:
        return [label for record in self.records for label in record.labels]

    @cached_property
    def owners(self) -> list[ObservableRecord]:
        """The observable of each number."""
        return [record for record in self.records for _ in range(record.size)]

    @property
    def families(self) -> list[str]:
        return list(dict.fromkeys(record.family for record in self.records))

    @cached_property
    def floor(self) -> Array:
        return self._for_each_number(record.floor for record in self.records)

    @cached_property
    def typical(self) -> Array:
        return self._for_each_number(record.typical for record in self.records)

    def columns_of(self, name: str) -> Array:
        """Mark the numbers that belong to this observable."""
        return np.array([owner.name == name for owner in self.owners])

    def title_of(self, label: str) -> str:
        """Name a number in plain words."""
        return self.owners[self.labels.index(label)].title_of(label)

    def only(self, names: Sequence[str]) -> "ObservableSet":
        return ObservableSet(tuple(record for record in self.records if record.name in names))

    def comparable(self, values: Array) -> Array:
        """Put values of shape (..., numbers), which are in natural units, on the scales of the distance."""
        return self._by_scale(lambda scale, part: scale.compared(part, _SMALLEST_LOGGED), values)

    def natural(self, values: Array) -> Array:
        """Undo `comparable`."""
        return self._by_scale(Scale.natural, values)

    def _by_scale(self, convert: Callable[[Scale, Array], Array], values: Array) -> Array:
        """Convert at once all the columns of `values` that share a scale."""
        values = np.broadcast_to(values, (*np.shape(values)[:-1], len(self)))
        converted = np.empty_like(values, float)
        for scale, columns in self._columns_by_scale.items():
            converted[..., columns] = convert(scale, values[..., columns])
        return converted

    @cached_property
    def _columns_by_scale(self) -> dict[Scale, Array]:
        scales = [owner.scale for owner in self.owners]
        return {scale: np.flatnonzero([each == scale for each in scales]) for scale in dict.fromkeys(scales)}

    def _for_each_number(self, entries: Iterable[float | tuple[float, ...] | None]) -> Array:
        """Spread one entry for each observable over its numbers, with NaN for None."""
        pairs = zip(entries, self.records, strict=True)
        return np.concatenate([np.broadcast_to(np.array(entry, float), record.size) for entry, record in pairs])
