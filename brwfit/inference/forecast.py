"""A test of a fit on growth that it has not seen: the size of each colony at the end of its record.

The fitted model grows on past the end of the fit. Its runs are measured as the targets are, at both times, and a
colony's forecast is its own size at the end of the fit times the runs' factor of growth.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from brwfit.assays.growth.observers import final_frame, recorded, timed_tree, tree_of
from brwfit.assays.growth.reading import last_time
from brwfit.common.arrays import Array, Mask
from brwfit.imaging.film.series import Recording, Series
from brwfit.model.interface import Grown
from brwfit.model.limits import MAX_NODES
from brwfit.model.lineage import Lineage
from brwfit.observables.sets import ObservableRecord, ObservableSet
from brwfit.observables.tree.curves import growth_curves
from brwfit.search.evaluate import Simulator, Task, seeds_for, succeeded
from brwfit.search.trials import Winner
from brwfit.search.workers.pool import Pool
from brwfit.study.results import Forecast, ForecastSize
from brwfit.study.study import Study

RUNS = 48
SIZES = ("length", "tips")
_NODE_MARGIN = 30  # A forecast's runs may have this many times the nodes that the fit's could.
_LINEAGE_TREND = 1 / 3  # The last share of a lineage's fitted record, from which its trend is taken.


@dataclass(frozen=True, eq=False)
class _GrowthFactors:
    """Measures by what factor a run's sizes grow from `cut` to `end`."""

    recordings: tuple[Recording, ...]
    cut: float
    end: float
    observables = ObservableSet(tuple(ObservableRecord(name=name, family="size") for name in SIZES))
    rough = None

    @property
    def functions(self) -> list[Callable[..., Any]]:
        return []

    def frame(self, grown: Grown) -> Mask:
        return final_frame(timed_tree(grown), 256)

    def observe(self, grown: Grown, turn: int) -> Array | None:
        tree = timed_tree(grown)
        colony = recorded(tree, self.recordings[turn % len(self.recordings)]) if self.recordings else tree
        before = _sizes(colony, self.cut)
        return _sizes(colony, self.end) / before if before.all() else None


def forecast_of(study: Study, name: str, winner: Winner, pool: Pool) -> Forecast | None:
    """None unless every target goes on past the end of the fit."""
    folder, timed = study.folder, study.folder.timed
    assert timed is not None
    colonies = [folder.timed_target(index) for index in range(len(timed.colonies))]
    cut, end = timed.end_time, min(map(last_time, colonies))
    if folder.settings.until is None or end <= folder.settings.until:
        return None
    colonies = [colony.until(end) for colony in colonies]
    end = min(map(last_time, colonies))
    model = study.model(name).within(min(_NODE_MARGIN * folder.settings.max_nodes, MAX_NODES))
    recordings = tuple(colony.recording for colony in colonies if isinstance(colony, Series))
    simulator = Simulator(model, _GrowthFactors(recordings, cut, end))
    seeds = seeds_for(folder.settings.seed, f"{name} forecast", 0, RUNS)
    factors = succeeded(pool.run([Task(simulator, model.grown_until(winner.values, end), seeds)])[0])
    if end <= cut or len(factors) < RUNS / 2:
        return None

    before = np.array([_sizes(colony, cut) for colony in colonies])
    exponential, linear = np.array([_extrapolated(colony, cut, end) for colony in colonies]).transpose(1, 0, 2)
    low, middle, high = np.quantile(factors, [0.05, 0.5, 0.95], axis=0)
    columns = {
        "observed": np.array([_sizes(colony, end) for colony in colonies]),
        "predicted": before * middle,
        "low": before * low,
        "high": before * high,
        "exponential": exponential,
        "linear": linear,
    }
    length, tips = (
        ForecastSize(**{key: table[:, column].round(1).tolist() for key, table in columns.items()})
        for column in range(len(SIZES))
    )
    return Forecast(fitted_until=cut, time=end, length=length, tips=tips)


def _sizes(colony: Series | Lineage, time: float) -> Array:
    """A series is traced from the frames up to `time` alone, as if there were no later ones."""
    if isinstance(colony, Series) and time < colony.times[0]:
        return np.zeros(len(SIZES))
    tree = tree_of(colony.until(time)) if isinstance(colony, Series) else colony
    curves = growth_curves(tree, [time])
    return np.array([getattr(curves, name)[0] for name in SIZES], float)


def _extrapolated(colony: Series | Lineage, cut: float, end: float) -> tuple[Array, Array]:
    """The sizes at `end` if the last interval's growth went on, by the same factor or by the same amount."""
    if isinstance(colony, Series):
        earlier, cut = colony.until(cut).times[-2:]
    else:
        assert colony.time is not None
        earlier = cut - _LINEAGE_TREND * (cut - colony.time.min())
    then, now = _sizes(colony, earlier), _sizes(colony, cut)
    intervals = (end - cut) / (cut - earlier)
    return now * (now / np.maximum(then, 1)) ** intervals, now + (now - then) * intervals
