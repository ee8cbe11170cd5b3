"""A test of a fit on growth that it has not seen: the size of each colony at the end of its record.

The fitted model grows on past the end of the fit. Its runs are measured as the targets are, at both times, and a
colony's forecast is its own size at the end of the fit times the runs' factor of growth.
"""

from dataclasses import dataclass
from statistics import median

import numpy as np

from brwfit.assays.base import Assay
from brwfit.assays.growth.assay import GrowthAssay
from brwfit.assays.growth.observers import final_frame, last_time, recorded, timed_tree, tree_of
from brwfit.assays.observer import Observer
from brwfit.common.arrays import Array, Mask
from brwfit.common.progress import Progress
from brwfit.imaging.film.series import Recording, Series
from brwfit.inference.analysis import Analysis, FittedModel, Outcome
from brwfit.inference.results import Result
from brwfit.model.interface import Grown
from brwfit.model.limits import MAX_NODES
from brwfit.model.lineage import Lineage
from brwfit.observables.sets import ObservableRecord, ObservableSet
from brwfit.observables.tree.curves import growth_curves
from brwfit.search.evaluate import succeeded

RUNS = 48
SIZES = ("length", "tips")
_NODE_MARGIN = 30  # A forecast's runs may have this many times the nodes that the fit's could.
_LINEAGE_TREND = 1 / 3  # The last share of a lineage's fitted record, from which its trend is taken.


class ForecastSize(Result):
    """A size of each target at the end of its record.

    `predicted` is the model's forecast, and 90% of its runs lie from `low` to `high`. `exponential` and `linear`
    carry on the growth of the last fitted interval, with no model.
    """

    observed: list[float]
    predicted: list[float]
    low: list[float]
    high: list[float]
    exponential: list[float]
    linear: list[float]

    def error(self, method: str = "predicted") -> float:
        """Return the median over the targets of a forecast's relative error, with its sign."""
        pairs = zip(getattr(self, method), self.observed, strict=True)
        return median(forecast / observed - 1 for forecast, observed in pairs)


class Forecast(Result):
    """The total length and the number of tips at `time`, from a fit that saw the targets up to `fitted_until`."""

    fitted_until: float
    time: float
    length: ForecastSize
    tips: ForecastSize


@dataclass(frozen=True, eq=False)
class _GrowthFactors(Observer):
    """This observer measures by what factor a run's sizes grow from `cut` to `end`."""

    recordings: tuple[Recording, ...]
    cut: float
    end: float
    observables = ObservableSet(tuple(ObservableRecord(name=name, family="size") for name in SIZES))
    own = ()

    def frame(self, grown: Grown) -> Mask:
        return final_frame(timed_tree(grown), 256)

    def observe(self, grown: Grown, turn: int) -> Array | None:
        tree = timed_tree(grown)
        colony = recorded(tree, self.recordings[turn % len(self.recordings)]) if self.recordings else tree
        before = _sizes(colony, self.cut)
        return _sizes(colony, self.end) / before if before.all() else None


@dataclass(frozen=True)
class MakeForecast(Analysis[Forecast | None]):
    """Forecast the growth after `until`. There is none unless every target goes on past that time.

    `max_nodes` is the limit of the fit's own runs.
    """

    until: float | None
    max_nodes: int
    name = "forecast"

    def applies_to(self, assay: Assay) -> bool:
        return isinstance(assay, GrowthAssay)

    def run(self, fit: FittedModel, progress: Progress) -> Outcome[Forecast | None]:
        assert isinstance(fit.assay, GrowthAssay)
        colonies = [fit.assay.colony(index) for index in range(len(fit.assay.targets))]
        end = min(map(last_time, colonies))
        if self.until is None or end <= self.until:
            return Outcome(None)
        colonies = [colony.until(end) for colony in colonies]
        return Outcome(_forecast(fit, colonies, fit.assay.record.end_time, self.max_nodes))


def _forecast(fit: FittedModel, colonies: list[Series | Lineage], cut: float, max_nodes: int) -> Forecast | None:
    end = min(map(last_time, colonies))
    model = fit.search.simulator.model.within(min(_NODE_MARGIN * max_nodes, MAX_NODES))
    recordings = tuple(colony.recording for colony in colonies if isinstance(colony, Series))
    runner = fit.search.runner.observing(_GrowthFactors(recordings, cut, end), model)
    (runs,) = runner.run([runner.task(model.grown_until(fit.values, end), f"{model.name} forecast", 0, RUNS)])
    factors = succeeded(runs)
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
    """Return the sizes at `time`. A series is traced as if it had no later frames."""
    if isinstance(colony, Series) and time < colony.times[0]:
        return np.zeros(len(SIZES))
    tree = tree_of(colony.until(time)) if isinstance(colony, Series) else colony
    curves = growth_curves(tree, [time])
    return np.array([getattr(curves, name)[0] for name in SIZES], float)


def _extrapolated(colony: Series | Lineage, cut: float, end: float) -> tuple[Array, Array]:
    """Return the sizes at `end` if the last interval's growth went on, by the same factor or by the same amount."""
    if isinstance(colony, Series):
        earlier, cut = colony.until(cut).times[-2:]
    else:
        assert colony.time is not None
        earlier = cut - _LINEAGE_TREND * (cut - colony.time.min())
    then, now = _sizes(colony, earlier), _sizes(colony, cut)
    intervals = (end - cut) / (cut - earlier)
    return now * (now / np.maximum(then, 1)) ** intervals, now + (now - then) * intervals
