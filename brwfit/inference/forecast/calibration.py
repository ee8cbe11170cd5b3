"""A parametric bootstrap of the forecast: it is tried on runs of the fitted model, whose future is known.

Each run is photographed and traced like a target up to the end of the fit, and grown on from that traced tree. Its
true future is photographed and traced too. The ratio of the two holds all that the method loses: young tips that
tracing missed, tips wrongly taken for dead, and branches that the last frame hides. Where a model cannot grow on,
the first guess is that nothing grows, and the ratio is the run's whole factor of growth.
"""

from dataclasses import dataclass

import numpy as np

from brwfit.assays.growth.observers import final_frame, last_time, recorded, timed_tree, tree_of
from brwfit.assays.observer import Observer
from brwfit.common.arrays import Array, Mask
from brwfit.imaging.film.recording import Recording
from brwfit.imaging.film.series import Series
from brwfit.inference.forecast.sizes import SIZES, grown_sizes, interpolated_sizes, sizes_at
from brwfit.inference.forecast.state import observed_colony
from brwfit.model.colony import Colony
from brwfit.model.interface import Grown, Model, Values
from brwfit.observables.sets import ObservableRecord, ObservableSet
from brwfit.observables.tree.settings import GrowthSettings

GUESSES = 2  # The times that each run is grown on. Their difference tells chance from the method's own error.


@dataclass(frozen=True, eq=False)
class ForecastTrial(Observer):
    """This observer gives a run's true sizes over those that are forecast for it, as (guesses, sizes, times).

    Attributes
    ----------
    recordings : tuple of Recording
        How each target is photographed, up to the last of `times`. It is empty where the targets are lineages.
    cut : float
        The forecast sees the run up to this time.
    times : ndarray
    settings : GrowthSettings
    model : Model or None
        It grows the run on with `values`. With None, the guess is the run's size at `cut`.
    values : dict
    interpolates : bool
        Whether a lineage's sizes are read between its generations, which release 0.2.0 did not do.
    """

    recordings: tuple[Recording, ...]
    cut: float
    times: Array
    settings: GrowthSettings
    model: Model | None
    values: Values
    interpolates: bool = True
    own = ()

    @property
    def observables(self) -> ObservableSet:  # type: ignore[override]
        count = GUESSES * len(SIZES) * len(self.times)
        return ObservableSet((ObservableRecord(name="ratio", family="size", size=count),))

    def frame(self, grown: Grown) -> Mask:
        return final_frame(timed_tree(grown), 256)

    def observe(self, grown: Grown, turn: int) -> Array | None:
        assert isinstance(grown, Colony)
        tree = timed_tree(grown)
        colony = recorded(tree, self.recordings[turn % len(self.recordings)]) if self.recordings else tree
        read = interpolated_sizes if self.interpolates else sizes_at
        seen = colony.until(self.cut)
        seen_tree, time = tree_of(seen), last_time(seen) if isinstance(seen, Series) else self.cut
        guesses = np.broadcast_to(sizes_at(seen_tree, [time]), (GUESSES, len(SIZES), len(self.times)))
        if not guesses.all():
            return None
        if self.model:
            state = observed_colony(seen_tree, time, self.settings)
            going_on = self.model.going_on_from(state)
            assert going_on is not None
            runs = [going_on.run(self.values, (*np.ravel(grown.seed).tolist(), 1 + guess)) for guess in range(GUESSES)]
            trees = [timed_tree(run) for run in runs if run is not None]
            if len(trees) < GUESSES:
                return None
            guesses = np.array([grown_sizes(state, run, self.times) for run in trees])
        return (read(tree_of(colony), self.times) / np.maximum(guesses, np.finfo(float).tiny)).ravel()


def corrections(ratios: Array) -> Array:
    """Return factors by which to multiply a target's runs, from `ratios` of shape (trials, guesses, sizes, times).

    Their median is that of the ratios. Their spread is only the part that chance does not explain, since the
    target's own runs have the rest.
    """
    logs = np.log(np.maximum(ratios, np.finfo(float).tiny))
    errors = logs.mean(axis=1)
    by_chance = logs.var(axis=1, ddof=1).mean(axis=0) * (1 + 1 / GUESSES)
    unexplained = np.clip(1 - by_chance / np.maximum(errors.var(axis=0, ddof=1), np.finfo(float).eps), 0, 1)
    bias = np.median(errors, axis=0)
    return np.exp(bias + np.sqrt(unexplained) * (errors - bias))
