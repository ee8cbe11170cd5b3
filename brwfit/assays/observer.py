"""A run is measured as its study's targets were, so that a bias of the measurement cancels."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

from brwfit.common.arrays import Array, Mask
from brwfit.model.interface import Grown
from brwfit.model.lineage import Lineage
from brwfit.observables.own import OwnObservable
from brwfit.observables.sets import ObservableSet


class Observer(ABC):
    """An observer turns a run into the numbers of `observables`, of which the user's `own` come last."""

    observables: ObservableSet
    own: tuple[OwnObservable, ...]

    @property
    def functions(self) -> list[Callable[..., Any]]:
        """Return the user's code that it calls."""
        return [observable.function for observable in self.own]

    @property
    def rough(self) -> "Observer | None":
        """Return a much quicker observer of nearly the same numbers, for the first trials, if there is one."""
        return None

    @abstractmethod
    def frame(self, grown: Grown) -> Mask:
        """Draw the run in the common frame."""

    @abstractmethod
    def observe(self, grown: Grown, turn: int) -> Array | None:
        """Return the run's numbers on their comparable scales, or None if it has none.

        Where the targets were seen in different ways, successive values of `turn` take them in turn.
        """

    def tree(self, grown: Grown) -> Lineage | None:
        """Return the run as a timed tree, if its growth is what is observed."""
        return None

    def objection(self, grown: Grown) -> tuple[str, str] | None:
        """Say what is wrong with a run that cannot be measured, and the remedy."""
        return None

    def measure_own(self, frame: Mask) -> list[Array]:
        """Measure the user's observables, each of which must give as many numbers as it did for the targets."""
        sizes = {record.name: record.size for record in self.observables.records}
        return [observable.measure(frame, sizes[observable.name]) for observable in self.own]
