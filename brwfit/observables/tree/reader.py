"""A search reads the events of its targets and of its runs through one reader, with one choice of settings."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from brwfit.common.arrays import Array, Mask
from brwfit.common.errors import InputError
from brwfit.model.lineage import Lineage
from brwfit.observables.declare import Observable
from brwfit.observables.sets import ObservableSet
from brwfit.observables.tree.branches import Branches, branches_of
from brwfit.observables.tree.estimators import TreeSample
from brwfit.observables.tree.events import EVENT_LABELS, EVENTS, event_set, events_for
from brwfit.observables.tree.settings import GrowthSettings

FEWEST_IN_TARGET = 3  # Fewer branches of a kind may be errors of tracing, and are not worth matching.


@dataclass(frozen=True, eq=False)
class EventReader:
    """A reader reads simulated trees as it read the targets.

    Attributes
    ----------
    settings : GrowthSettings
        None of them is unset.
    start_time : float
        When the record starts, in hours.
    targets : ndarray of shape (targets, len(EVENT_LABELS))
        The targets' own vectors, on the events' scales.
        What a target lacks is imputed, since a distance needs every number. A table or a test takes `measured` instead.
    known : ndarray of bool, shape (len(EVENT_LABELS),)
        Which numbers half the targets have. The others, such as the delay without side branches, never vary.

    Examples
    --------
    >>> xy = np.array([[0, 0], [10, 0], [20, 0], [30, 0], [10, 10]])
    >>> tree = Lineage(xy, np.array([-1, 0, 1, 2, 1]), np.array([0, 1, 2, 3, 3]))
    >>> reader = EventReader.of([tree])
    >>> bool((reader.vector(tree) == reader.targets[0]).all())
    True
    """

    settings: GrowthSettings
    start_time: float
    targets: Array
    known: Mask

    @classmethod
    def of(cls, targets: Sequence[Lineage], settings: GrowthSettings | None = None) -> "EventReader":
        """Make the reader of replicate colonies. Unless `settings` say otherwise, all end when the shortest does."""
        settings = (settings or GrowthSettings()).suited_to(*targets)
        trees = [branches_of(target, settings) for target in targets]
        for branches in trees:
            _check_grows(branches)
        start_time = min(float(branches.start_time.min()) for branches in trees)
        natural = np.array([_of_target(branches, start_time) for branches in trees])
        values = event_set(settings.direction_length or 1.0).comparable(natural)
        missing = np.isnan(values)
        means = np.nansum(values, axis=0) / np.maximum((~missing).sum(axis=0), 1)
        return cls(settings, start_time, np.where(missing, means, values), (~missing).mean(axis=0) >= 0.5)

    @cached_property
    def events(self) -> ObservableSet:
        """The events, with the scales that suit these settings."""
        return event_set(self.settings.direction_length or 1.0)

    @cached_property
    def _known_events(self) -> list[Observable]:
        return [event for event in EVENTS if self.known[self.events.columns_of(event.name)].any()]

    def vector(self, lineage: Lineage) -> Array:
        """Return a finite number for each of `EVENT_LABELS`, on its scale.

        What the tree lacks, such as a side angle without side branches, takes the targets' mean: the lack itself
        shows in the shares and sizes.
        """
        natural = _measure(branches_of(lineage, self.settings), self.start_time, 1, self._known_events)
        values = self.events.comparable(natural)
        return np.where(self.known & np.isfinite(values), values, self.targets.mean(axis=0))

    def measured(self, target: Lineage) -> dict[str, float]:
        """Read a target's events by label and in natural units, with NaN for each that it does not have."""
        values = _of_target(branches_of(target, self.settings), self.start_time)
        return dict(zip(EVENT_LABELS, values.tolist(), strict=True))

    def measured_only(self, labels: Sequence[str], runs: Array) -> Array:
        """Replace by NaN what `vector` imputed in `runs`, of shape (runs, len(labels)). Other labels pass unchanged.

        A run may have been stored in single precision, so an imputed number is recognised to that precision.
        """
        means = dict(zip(EVENT_LABELS, self.targets.mean(axis=0), strict=True))
        imputed = np.array([means.get(label, math.nan) for label in labels])
        return np.where(np.isclose(runs, imputed, rtol=np.finfo(np.float32).eps, atol=0), math.nan, runs)


def _of_target(branches: Branches, start_time: float) -> Array:
    return _measure(branches, start_time, FEWEST_IN_TARGET, events_for(branches.lineage))


def _measure(branches: Branches, start_time: float, fewest: int, events: Sequence[Observable]) -> Array:
    """Return a number for each of `EVENT_LABELS`, which is NaN unless it belongs to one of these events."""
    tree = TreeSample(branches, smooth=True, fewest=fewest, start_time=start_time)
    values = {event.name: event.measure(tree) for event in events}
    return np.hstack([values.get(event.name, np.full(event.size, math.nan)) for event in EVENTS])


def _check_grows(branches: Branches) -> None:
    if branches.lineage.time is None:
        raise InputError("this lineage has no times, so its growth cannot be fitted; add a time_h column")
    if not (branches.length.sum() > 0 and np.ptp(branches.lineage.time) > 0):
        raise InputError("this lineage does not grow during the record; give nodes at two times or more")
