"""How a run is measured: as its study's targets were, so that a bias of the measurement cancels."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from brwfit.common.arrays import Array, Mask
from brwfit.imaging.frame import colony_in_frame, to_frame
from brwfit.model.colony import Colony
from brwfit.model.interface import Grown
from brwfit.observables.own import OwnObservable
from brwfit.observables.sets import ObservableSet
from brwfit.observables.shape.fitting import USUAL, measure_frame


class Observer(Protocol):
    @property
    def observables(self) -> ObservableSet: ...

    @property
    def functions(self) -> list[Callable[..., Any]]:
        """The user's code that it calls."""

    @property
    def rough(self) -> "Observer | None":
        """A much quicker observer of nearly the same numbers, for the first trials, if there is one."""

    def frame(self, grown: Grown) -> Mask:
        """The run in the common frame."""

    def observe(self, grown: Grown, turn: int) -> Array | None:
        """The run's numbers on their comparable scales, or None if it has none.

        Where the targets were seen in different ways, successive values of `turn` take them in turn.
        """


@dataclass(frozen=True)
class FrameObserver:
    """Measures a colony's final shape in the common frame. The user's own observables come last."""

    frame_size: int
    observables: ObservableSet = USUAL
    own: tuple[OwnObservable, ...] = ()
    keep_thin: bool = False
    rough = None

    @property
    def functions(self) -> list[Callable[..., Any]]:
        return [observable.function for observable in self.own]

    def frame(self, grown: Grown) -> Mask:
        if isinstance(grown, Colony):
            return colony_in_frame(grown, self.frame_size, keep_thin=self.keep_thin)
        return to_frame(grown, self.frame_size, keep_thin=self.keep_thin)

    def observe(self, grown: Grown, turn: int = 0) -> Array:
        return self.observables.comparable(self.measure(self.frame(grown)))

    def measure(self, frame: Mask) -> Array:
        """In natural units."""
        own = [observable.measure(frame, self._sizes[observable.name]) for observable in self.own]
        return np.concatenate([measure_frame(frame, self._built_in), *own])

    @cached_property
    def _sizes(self) -> dict[str, int]:
        return {record.name: record.size for record in self.observables.records}

    @cached_property
    def _built_in(self) -> set[str]:
        return {record.name for record in self.observables.records if record.checksum is None}
