"""A run's final shape is measured in the common frame, as a target's is."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from brwfit.assays.observer import Observer
from brwfit.common.arrays import Array, Mask
from brwfit.imaging.frame import colony_in_frame, to_frame
from brwfit.model.colony import Colony
from brwfit.model.interface import Grown
from brwfit.observables.own import OwnObservable
from brwfit.observables.sets import ObservableSet
from brwfit.observables.shape.fitting import USUAL, measure_frame


@dataclass(frozen=True)
class FrameObserver(Observer):
    """This measures a colony in the common frame. With `keep_thin`, branches that scaling loses are redrawn."""

    frame_size: int
    observables: ObservableSet = USUAL
    own: tuple[OwnObservable, ...] = ()
    keep_thin: bool = False

    def frame(self, grown: Grown) -> Mask:
        if isinstance(grown, Colony):
            return colony_in_frame(grown, self.frame_size, keep_thin=self.keep_thin)
        return to_frame(grown, self.frame_size, keep_thin=self.keep_thin)

    def observe(self, grown: Grown, turn: int = 0) -> Array:
        return self.observables.comparable(self.measure(self.frame(grown)))

    def measure(self, frame: Mask) -> Array:
        """Return a frame's numbers in natural units."""
        return np.concatenate([measure_frame(frame, self._built_in), *self.measure_own(frame)])

    @cached_property
    def _built_in(self) -> set[str]:
        return {record.name for record in self.observables.records if record.checksum is None}
