"""An assay owns all that depends on the kind of target.

A command meets an assay in two steps. `Assay.prepare` reads new specimens, and gives a `Preparation`, which lays out a
search and measures them. A study saves those measurements, and from then on works with the `Assay` that opens them.
So a new study and a stored one go the same way.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar, Protocol

import numpy as np

from brwfit.assays.defaults import Defaults
from brwfit.assays.objective import Objective
from brwfit.assays.observer import Observer
from brwfit.common.arrays import Array, Mask
from brwfit.common.files import write_atomic
from brwfit.common.png import png_bytes, read_own_mask
from brwfit.common.progress import Progress
from brwfit.data.dataset import Dataset
from brwfit.data.observations import Observation
from brwfit.imaging.thumbnail import Thumbnail
from brwfit.model.interface import Model
from brwfit.model.lineage import Lineage
from brwfit.model.starts.growth import TimedSpace
from brwfit.observables.own import OwnObservable
from brwfit.observables.sets import ObservableRecord, ObservableSet

Entries = dict[str, Any]  # By parameter: a `Range`, a tuple of choices, or a fixed value.


class AssaySettings(Protocol):
    """These settings of a study decide how its targets are measured."""

    @property
    def frame(self) -> int: ...

    @property
    def until(self) -> float | None: ...

    @property
    def split_window(self) -> float | None: ...


@dataclass(frozen=True, eq=False)
class Target:
    """A target is a measured colony, with its picture and its tree where it has them.

    Attributes
    ----------
    observation : Observation
    frame : ndarray of bool, or None
        Its picture in the common frame. A row of a table has none.
    tree : Lineage or None
        Its timed tree, if it has one.
    thumbnail : Thumbnail or None
        Its photograph, if it is a single image in a contrast.
    """

    observation: Observation
    frame: Mask | None = None
    tree: Lineage | None = None
    thumbnail: Thumbnail | None = None


@dataclass(frozen=True, eq=False)
class Measured:
    """This holds the targets of each condition, and says what was measured of them.

    Attributes
    ----------
    groups : list of list of Target
    fitted : tuple of ObservableRecord
        The observables that a search compares. The user's own come last.
    compared : tuple of ObservableRecord
        Those that a contrast tests, which need no model and so may be more.
    units : (str, str) or None
        Those of length and time, if the targets are timed.
    end_time : float or None
        The time at which they were cut.
    """

    groups: list[list[Target]]
    fitted: tuple[ObservableRecord, ...]
    compared: tuple[ObservableRecord, ...]
    units: tuple[str, str] | None = None
    end_time: float | None = None


@dataclass(frozen=True)
class TargetFiles:
    """This names the files in which a study keeps its own copy of the targets."""

    path: Path

    def of(self, index: int, kind: str) -> Path:
        """Return the path of one target's file, such as its "mask.png"."""
        return self.path / f"{index:03}.{kind}"

    def frame(self, index: int) -> Mask | None:
        """Read a target's picture in the common frame, if it has one."""
        path = self.of(index, "frame.png")
        return read_own_mask(path) if path.exists() else None

    def write_frame(self, index: int, frame: Mask | None) -> None:
        path = self.of(index, "frame.png")
        path.unlink(missing_ok=True)  # A beginning with other targets may have left one.
        if frame is not None:
            write_atomic(path, png_bytes(frame))


ImageMap = Callable[[Callable[[Any], Any], Sequence[Any]], Iterator[Any]]  # It is called as the built-in `map` is.


class Preparation(ABC):
    """A preparation measures specimens for a study or a contrast. Nothing is written before `save`."""

    defaults: Defaults
    needs_trees = False  # Whether a model that grows only masks is of no use.

    def spaces(self, models: Sequence[Model]) -> dict[str, TimedSpace]:
        """Return, by model, the ranges that suit these targets and take the place of its own."""
        return {}

    def set_ups(self, models: Sequence[Model]) -> dict[str, Entries]:
        """Return, by model, what is added to its ranges to give it the targets' dish."""
        return {}

    def measure_in(self, mapping: ImageMap) -> Measured:
        """Measure as `measure` does. `mapping` may share the images among workers, where each can be read alone."""
        return self.measure()

    @abstractmethod
    def measure(self) -> Measured:
        """Measure every specimen in one way, whatever its condition."""

    @abstractmethod
    def save(self, measured: Measured, files: TargetFiles) -> None:
        """Write the targets of the one condition, for `Assay` to open."""


@dataclass(frozen=True, eq=False)
class Assay(ABC):
    """An assay says how the stored targets of a study are compared with runs.

    Attributes
    ----------
    files : TargetFiles
    frame_size : int
    observables : ObservableSet
    name : str
        It names the assay's part of the report.
    built_in : ObservableSet
        The observables that a new search of such targets may compare.
    score : str
        It explains the objective to users of the dashboard.
    latitude : float
        Another condition's parameters may lie this many times beyond the search's ranges.
    warm_up : callable or None
        Where `prepare` is slow, what a worker can compile meanwhile.
    """

    files: TargetFiles
    frame_size: int
    observables: ObservableSet = field(repr=False)
    name: ClassVar[str]
    built_in: ClassVar[ObservableSet]
    score: ClassVar[str]
    objective_type: ClassVar[type[Objective]]
    latitude: ClassVar[float] = 1.0
    warm_up: ClassVar[Callable[[], None] | None] = None

    @classmethod
    @abstractmethod
    def prepare(
        cls, groups: Mapping[str, Dataset], settings: AssaySettings, own: Sequence[OwnObservable], progress: Progress
    ) -> Preparation:
        """Take the replicates of each condition, by its name."""

    @classmethod
    @abstractmethod
    def is_stored_in(cls, files: TargetFiles) -> bool:
        """Return whether this assay's `Preparation` wrote these files."""

    @property
    @abstractmethod
    def defaults(self) -> Defaults: ...

    @property
    @abstractmethod
    def targets(self) -> list[Observation]: ...

    @abstractmethod
    def observer(self, own: tuple[OwnObservable, ...]) -> Observer:
        """Return the observer that measures runs as the targets were measured."""

    @abstractmethod
    def measured_targets(self) -> Array:
        """Return `target_rows`, with NaN for each number that was not measured."""

    @abstractmethod
    def measured_runs(self, runs: Array) -> Array:
        """Replace by NaN each placeholder in the rows of runs."""

    def target_rows(self) -> Array:
        """Return the targets' numbers on their comparable scales, of shape (targets, numbers)."""
        return self.observables.comparable(np.array([each.vector(self.observables.labels) for each in self.targets]))

    def objective(self, weights: Mapping[str, float]) -> Objective:
        return self.objective_type.of(self.target_rows(), weights, self.observables)

    def row_of(self, other: Target) -> Array:
        """Return the numbers of a colony of another condition as the runs' are, with NaN for those that it lacks."""
        return self.observables.comparable(other.observation.measured(self.observables.labels))

    def changed_targets(self, own: tuple[OwnObservable, ...]) -> list[str]:
        """Name the targets whose stored pictures no longer give their stored numbers."""
        return []
