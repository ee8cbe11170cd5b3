"""How a run is measured where the targets were timed: as a tree, or as frames taken like theirs and then traced."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from brwfit.assays.observer import Observer
from brwfit.common.arrays import Array, Mask
from brwfit.common.errors import InputError
from brwfit.imaging.film.recording import Recording, lineage_mask
from brwfit.imaging.film.series import Series
from brwfit.imaging.frame import to_frame
from brwfit.imaging.tracing import trace_series
from brwfit.model.colony import Colony
from brwfit.model.interface import Grown
from brwfit.model.limits import MAX_NODES
from brwfit.model.lineage import Lineage
from brwfit.observables.own import OwnObservable
from brwfit.observables.sets import ObservableSet
from brwfit.observables.tree.events import EVENT_LABELS
from brwfit.observables.tree.reader import EventReader


@dataclass(frozen=True, eq=False)
class TimedObserver(Observer):
    """This observer reads a run's events. The user's own observables come last, and are of its final shape.

    Attributes
    ----------
    reader : EventReader
    recordings : tuple of Recording
        How each target was photographed. It is empty where the targets are lineages.
    """

    reader: EventReader
    recordings: tuple[Recording, ...]
    frame_size: int
    observables: ObservableSet
    own: tuple[OwnObservable, ...] = ()

    @property
    def rough(self) -> "TimedObserver | None":
        """The rough observer reads the tree itself, since tracing takes most of a run's time."""
        return replace(self, recordings=()) if self.recordings else None

    def frame(self, grown: Grown) -> Mask:
        return final_frame(self._recorded(grown, 0), self.frame_size)

    def observe(self, grown: Grown, turn: int = 0) -> Array:
        colony = self._recorded(grown, turn)
        events = self.reader.vector(tree_of(colony))[self._columns]
        if not self.own:
            return events
        return np.concatenate([events, *self.measure_own(final_frame(colony, self.frame_size))])

    def tree(self, grown: Grown) -> Lineage:
        return timed_tree(grown)

    def objection(self, grown: Grown) -> tuple[str, str] | None:
        """A run is read in the targets' own units, so one that is far larger than they are would fill the memory."""
        length = float(grown.to_lineage().edge_lengths.sum()) if isinstance(grown, Colony) else 0.0
        if length <= MAX_NODES * (self.reader.settings.direction_length or math.inf):
            return None
        what = f"returned a colony with branches {length:.3g} long in all, far beyond the targets',"
        return what, "give it the targets' unit of length, or narrow its ranges"

    def _recorded(self, grown: Grown, turn: int) -> Series | Lineage:
        tree = timed_tree(grown)
        return recorded(tree, self.recordings[turn % len(self.recordings)]) if self.recordings else tree

    @cached_property
    def _columns(self) -> list[int]:
        built_in = [label for record in self.observables.records if not record.checksum for label in record.labels]
        return [EVENT_LABELS.index(label) for label in built_in]


def timed_tree(grown: Grown) -> Lineage:
    if not isinstance(grown, Colony):
        raise InputError("a model that returns a mask has no times, so it cannot fit a series; return a brwfit.Colony")
    return grown.to_lineage()


def recorded(tree: Lineage, recording: Recording) -> Series:
    """Draw a run as it would have been photographed. Any inoculum reaches out to the run's founders."""
    founders = float(np.abs(tree.positions[tree.parent < 0]).max())
    core_radius = max(recording.core_radius, founders) if recording.core_radius else 0.0
    return replace(recording, core_radius=core_radius).draw(tree)


def tree_of(colony: Series | Lineage) -> Lineage:
    return trace_series(colony) if isinstance(colony, Series) else colony


def last_time(colony: Series | Lineage) -> float:
    times = colony.times if isinstance(colony, Series) else colony.time
    assert times is not None
    return float(times.max())


def record_start(colony: Series | Lineage, tree: Lineage) -> float:
    """Return the time at which the record of a colony with this `tree` begins, which is when it began to grow.

    A series that shows only the end of a long growth is given a later start, so that its frames cover the last third.
    """
    assert tree.time is not None
    began = float(tree.time.min())
    if isinstance(colony, Lineage) or len(colony) == 1:
        return began
    return max(began, float(colony.times[-1] - 3 * np.ptp(colony.times)))


def final_frame(colony: Series | Lineage, size: int) -> Mask:
    """Draw the colony at its end, in the common frame."""
    mask = colony.mask() if isinstance(colony, Series) else lineage_mask(colony)
    return to_frame(mask, size, keep_thin=True) if mask.any() else np.zeros((size, size), bool)
