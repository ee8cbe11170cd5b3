"""The observables of one study. A study records its set, so it outlives releases that add to the usual one."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from brwfit.common.arrays import Array
from brwfit.common.settings import Settings

_SMALLEST_LOGGED = 1e-9


class ObservableRecord(Settings):
    """All that is needed to compare and to show an observable, and none of its code.

    Attributes
    ----------
    name, family, definition, unit : str
    size : int
        1 for a number, and more for a profile.
    log_offset : float or None
        Where given, ln(value + offset) is compared.
    floor, typical : float or None
        The least noise that it is given, and its usual spread between replicates, on the compared scale.
        None until a study has estimated them.
    checksum : str or None
        Of the source of a user's observable.
    """

    name: str
    family: str
    definition: str = ""
    unit: str = ""
    size: int = 1
    log_offset: float | None = None
    floor: float | tuple[float, ...] | None = None
    typical: float | tuple[float, ...] | None = None
    checksum: str | None = None

    @property
    def labels(self) -> list[str]:
        return [self.name] if self.size == 1 else [f"{self.name}[{i}]" for i in range(self.size)]


@dataclass(frozen=True)
class ObservableSet:
    """Observables laid out as one vector of numbers."""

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
        """Which numbers belong to this observable."""
        return np.array([owner.name == name for owner in self.owners])

    def only(self, names: Sequence[str]) -> "ObservableSet":
        return ObservableSet(tuple(record for record in self.records if record.name in names))

    def comparable(self, values: Array) -> Array:
        """Natural units to the scales of the distance: logarithms for counts and sizes."""
        is_log = ~np.isnan(self._offsets)
        shifted = values + np.nan_to_num(self._offsets)
        return np.where(is_log, np.log(np.maximum(shifted, _SMALLEST_LOGGED)), values)

    def natural(self, values: Array) -> Array:
        """The inverse of `comparable`."""
        is_log = ~np.isnan(self._offsets)
        return np.where(is_log, np.exp(np.where(is_log, values, 0)) - self._offsets, values)

    @cached_property
    def _offsets(self) -> Array:
        return self._for_each_number(record.log_offset for record in self.records)

    def _for_each_number(self, entries: Iterable[float | tuple[float, ...] | None]) -> Array:
        """NaN stands for None."""
        pairs = zip(entries, self.records, strict=True)
        return np.concatenate([np.broadcast_to(np.array(entry, float), record.size) for entry, record in pairs])
