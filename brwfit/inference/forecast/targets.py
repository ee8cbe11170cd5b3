"""A target as a forecast sees it: the part that was fitted, and the later truth if there is one."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from brwfit.assays.growth.assay import GrowthAssay
from brwfit.assays.growth.observers import last_time, tree_of
from brwfit.common.arrays import Array
from brwfit.imaging.film.recording import Recording
from brwfit.imaging.film.series import Series
from brwfit.inference.forecast.sizes import sizes_at
from brwfit.model.lineage import Lineage
from brwfit.observables.tree.settings import node_times

_LINEAGE_TREND = 1 / 3  # The last share of a lineage's fitted record, from which its trend is taken.
_MOST_ADDED_FRAMES = 100
_ROUNDING = 1e-9  # Hours.


@dataclass(frozen=True, eq=False)
class ForecastTarget:
    """A colony that was fitted up to `cut`, and is forecast up to `end`. Its origin is its centre."""

    whole: Series | Lineage
    cut: float
    end: float

    @classmethod
    def of(cls, assay: GrowthAssay, index: int, end: float) -> "ForecastTarget":
        """Read a target. Series keep all the frames that were fitted, even where their last ones differ in time."""
        colony = assay.colony(index)
        if isinstance(colony, Series):
            return cls(colony, assay.record.cut_time, end)
        centre = colony.until(assay.record.end_time).centre
        return cls(replace(colony, xy=colony.xy - [centre.real, centre.imag]), assay.record.end_time, end)

    @cached_property
    def fitted(self) -> Series | Lineage:
        return self.whole.until(self.cut)

    @cached_property
    def tree(self) -> Lineage:
        """The tree of the fitted part, traced as if there were no later frames."""
        return tree_of(self.fitted)

    @property
    def time(self) -> float:
        """The time at which the fit last saw it."""
        return last_time(self.fitted) if isinstance(self.fitted, Series) else self.cut

    @cached_property
    def recorded(self) -> Series | Lineage:
        """All that was recorded up to `end`. A series goes on to the next frame, if there is none at that time."""
        if isinstance(self.whole, Lineage):
            return self.whole.until(self.end)
        times = self.whole.times
        return self.whole.until(times[min(int(np.searchsorted(times, self.end - _ROUNDING)), len(times) - 1)])

    @cached_property
    def recorded_tree(self) -> Lineage:
        return tree_of(self.recorded)

    @property
    def recorded_after_fit(self) -> bool:
        return last_time(self.recorded) > self.time + _ROUNDING

    @property
    def has_truth(self) -> bool:
        return last_time(self.whole) >= self.end - _ROUNDING

    @property
    def truth(self) -> Series | Lineage:
        """The colony at `end`: its own pixels if there is a frame at that time, and else its tree."""
        return self.recorded if last_time(self.recorded) <= self.end + _ROUNDING else self.recorded_tree

    @property
    def recording(self) -> Recording:
        """How it would be photographed up to `end`. Of the later frames, only the times are used."""
        assert isinstance(self.fitted, Series)
        assert isinstance(self.whole, Series)
        times = self.whole.times[self.whole.times < self.end - _ROUNDING]
        intervals = 1 if self.has_truth else math.ceil((self.end - times[-1]) / (times[-1] - times[-2]) - _ROUNDING)
        added = np.linspace(times[-1], self.end, 1 + min(intervals, _MOST_ADDED_FRAMES))[1:]
        began = min(float(node_times(self.tree).min()), times[0])
        so_far = Recording.of(self.fitted)
        reach = so_far.reach * (self.end - began) / (self.time - began)
        return replace(so_far, times=np.concatenate([times, added]), reach=reach)

    @cached_property
    def extrapolated(self) -> tuple[Array, Array]:
        """The sizes at `end` if the last interval's growth went on, by the same factor or the same amount."""
        if isinstance(self.fitted, Series):
            earlier = float(self.fitted.times[-2])
        else:
            earlier = self.time - _LINEAGE_TREND * (self.time - node_times(self.fitted).min())
        then = sizes_at(tree_of(self.fitted.until(earlier)), [earlier])[:, 0]
        now = sizes_at(self.tree, [self.time])[:, 0]
        intervals = (self.end - self.time) / (self.time - earlier)
        return now * (now / np.maximum(then, 1)) ** intervals, now + (now - then) * intervals
