"""The forecast of a fit: each target's length and tips over time, with a band, and its map.

A target is grown on in two ways. Runs that keep the model's last rates give the forecast. Runs whose rates go on
changing with crowding and age, each with other plausible parameters, give the spread. The band covers both ways.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from brwfit.assays.base import Assay
from brwfit.assays.growth.assay import GrowthAssay
from brwfit.assays.growth.observers import last_time, timed_tree
from brwfit.common.arrays import Array
from brwfit.common.progress import Progress
from brwfit.imaging.film.recording import Recording
from brwfit.imaging.film.series import Series
from brwfit.inference.analysis import Analysis, FittedModel, Outcome
from brwfit.inference.forecast.calibration import GUESSES, ForecastTrial, corrections
from brwfit.inference.forecast.maps import ColonyMap, maps_file, maps_text
from brwfit.inference.forecast.parameters import plausible_values
from brwfit.inference.forecast.results import Band, Forecast, ForecastMap, ForecastSize
from brwfit.inference.forecast.sizes import SIZES, grown_sizes, sizes_at
from brwfit.inference.forecast.state import observed_colony
from brwfit.inference.forecast.targets import ForecastTarget
from brwfit.inference.results import rounded
from brwfit.model.colony import Colony
from brwfit.model.interface import Model, Values
from brwfit.model.limits import MAX_NODES
from brwfit.model.lineage import Lineage
from brwfit.model.observed import ObservedColony
from brwfit.observables.tree.settings import time_step
from brwfit.search.evaluate import seeds_for, succeeded

RUNS = 48  # Runs from nothing, which give the last rates and the calibration.
RUNS_EACH_WAY = 32  # Runs from each target.
TIMES = 9  # The times at which the band is given, from the end of the fit on.
BAND = (0.05, 0.95)
FARTHEST = 2  # A forecast looks past the end of the record by at most this many times the record's length.
_NODE_MARGIN = 30  # A forecast's runs may have this many times the nodes that the fit's could.


class _Overgrown(Exception):
    """Too many runs failed for the others to be a fair sample."""


@dataclass(frozen=True)
class MakeForecast(Analysis[Forecast | None]):
    """Forecast the growth up to the time `to`, or else from `until` to the end of the shortest record.

    `max_nodes` is the limit of the fit's own runs.
    """

    until: float | None
    max_nodes: int
    to: float | None = None
    name = "forecast"

    def applies_to(self, assay: Assay) -> bool:
        return isinstance(assay, GrowthAssay)

    def run(self, fit: FittedModel, progress: Progress) -> Outcome[Forecast | None]:
        assert isinstance(fit.assay, GrowthAssay)
        end = self._end(fit.assay, progress)
        if end is None:
            return Outcome(None)
        targets = [ForecastTarget.of(fit.assay, index, end) for index in range(len(fit.assay.targets))]
        model = fit.search.simulator.model.within(min(_NODE_MARGIN * self.max_nodes, MAX_NODES))
        try:
            return _forecast(fit, model, targets, progress)
        except _Overgrown:
            progress.warn(
                f"there is no forecast of '{model.name}', since its runs die out or grow too large by {end:g} "
                f"{fit.assay.record.time_unit}; give --forecast an earlier time"
            )
            return Outcome(None)

    def _end(self, assay: GrowthAssay, progress: Progress) -> float | None:
        """Return the time of the forecast, or None if there is to be none."""
        record = assay.record
        if self.to is None and self.until is None:
            return None
        recorded = min(last_time(assay.colony(index)) for index in range(len(assay.targets)))
        if self.to is None:
            return recorded if recorded > record.cut_time else None
        if self.to <= record.cut_time:
            progress.warn(
                f"there is no forecast, since the fit saw all up to {record.cut_time:g} {record.time_unit}; "
                "give --forecast a later time, or fit less with --until"
            )
            return None
        farthest = recorded + rounded(FARTHEST * (record.end_time - record.start_time), 2)
        if self.to > farthest:
            progress.warn(f"the forecast stops at {farthest:g} {record.time_unit}; a longer record would reach farther")
        return min(self.to, farthest)


def _forecast(
    fit: FittedModel, model: Model, targets: Sequence[ForecastTarget], progress: Progress
) -> Outcome[Forecast | None]:
    """Forecast the targets with `model`, which is the fit's with room to grow."""
    assert isinstance(fit.assay, GrowthAssay)
    record = fit.assay.record
    times = np.linspace(record.end_time, targets[0].end, TIMES)
    states = [observed_colony(target.tree, target.time, record.settings) for target in targets]
    grows_on = fit.search.method.grows_on and model.going_on_from(states[0]) is not None
    progress.start("Forecasting", 1 + len(targets) * grows_on)

    maps = []
    if grows_on:
        ways = _steady_values(fit, model), plausible_values(fit, RUNS_EACH_WAY, _generator(fit))
        samples = []
        for number, (target, state) in enumerate(zip(targets, states, strict=True)):
            steady, changing = (_grown_on(fit, model, state, values, target.end, number) for values in ways)
            samples.append([np.array([grown_sizes(state, run, times) for run in runs]) for runs in (steady, changing)])
            maps.append(ColonyMap.of(target, steady + changing))
            progress.advance(1)
    else:
        _warn_if_runs_end_early(fit, model, targets[0].end, progress)
        samples = [[sizes_at(target.tree, [target.time])[None]] * 2 for target in targets]
    factors = corrections(_ratios(fit, model, targets, times, grows_on))
    progress.advance(1)

    bands = np.array([_band(steady, changing, factors) for steady, changing in samples])
    length, tips = (_size(targets, bands[:, :, size], size) for size in range(len(SIZES)))
    forecast = Forecast(
        fitted_until=record.end_time,
        time=targets[0].end,
        length=length,
        tips=tips,
        method="grown on" if grows_on else "scaled",
        times=times.round(9).tolist(),
        map=_summary_of(maps) if maps else None,
    )
    return Outcome(forecast, {maps_file(model.name): maps_text(maps, record.length_unit)} if maps else {})


def _warn_if_runs_end_early(fit: FittedModel, model: Model, end: float, progress: Progress) -> None:
    """A user's model may grow for a fixed time, after which a forecast would see no growth."""
    run = model.run(model.grown_until(fit.values, end), 0)
    if isinstance(run, Colony) and not run.extinct:
        tree = run.to_lineage()
        if last_time(tree) < end - time_step(tree):
            progress.warn(
                f"the runs of '{model.name}' end at {last_time(tree):g} {tree.time_unit}, so its forecast has no "
                f"growth after that; let the model grow until {end:g} {tree.time_unit}"
            )


def _generator(fit: FittedModel) -> np.random.Generator:
    (seed,) = seeds_for(fit.search.runner.seed, f"{fit.search.name} forecast parameters", 0, 1)
    return np.random.default_rng(seed)


def _steady_values(fit: FittedModel, model: Model) -> list[Values]:
    """Return the values of each run that keeps the rates with which the fit's fresh runs end."""
    runs = (model.run(fit.values, seed) for seed in seeds_for(fit.search.runner.seed, f"{model.name} fresh", 0, RUNS))
    return [model.held_steady(fit.values, [run for run in runs if isinstance(run, Colony)])] * RUNS_EACH_WAY


def _grown_on(
    fit: FittedModel, model: Model, state: ObservedColony, values: Sequence[Values], end: float, number: int
) -> list[Lineage]:
    """Grow the target of this `number` on, once with each of the `values`."""
    going_on = model.going_on_from(state)
    assert going_on is not None
    seeds = seeds_for(fit.search.runner.seed, f"{model.name} grown on", number, len(values))
    trees: list[Lineage] = []
    for tried, (each, seed) in enumerate(zip(values, seeds, strict=True), 1):
        if (run := going_on.run(model.grown_until(each, end), seed)) is not None:
            trees.append(timed_tree(run))
        elif tried > 2 * len(trees) + 2:  # Each failure takes long, so it gives up as soon as most runs fail.
            raise _Overgrown
    return trees


def _ratios(fit: FittedModel, model: Model, targets: Sequence[ForecastTarget], times: Array, grows_on: bool) -> Array:
    """Try the forecast on runs from nothing, and return an array of shape (runs, guesses, sizes, times)."""
    assert isinstance(fit.assay, GrowthAssay)
    values, is_current = model.grown_until(fit.values, times[-1]), fit.search.method.grows_on
    recordings = tuple(
        target.recording if is_current else Recording.of(target.recorded)
        for target in targets
        if isinstance(target.recorded, Series)
    )
    guess = model if grows_on else None
    trial = ForecastTrial(recordings, targets[0].cut, times, fit.assay.record.settings, guess, values, is_current)
    runner = fit.search.runner.observing(trial, model)
    (rows,) = runner.run([runner.task(values, f"{model.name} forecast", 0, RUNS)])
    if len(succeeded(rows)) < RUNS / 2:
        raise _Overgrown
    return succeeded(rows).reshape(-1, GUESSES, len(SIZES), len(times))


def _band(steady: Array, changing: Array, factors: Array) -> Array:
    """Return the forecast and the ends of its band, as shape (3, sizes, times), from sizes with a row for each run."""
    middle, changing_middle = np.median(steady, axis=0), np.median(changing, axis=0)
    both_ways = changing if len(changing) == 1 else np.vstack([changing, changing * middle / changing_middle])
    corrected = (both_ways[:, None] * factors).reshape(-1, *factors.shape[1:])
    return np.array([middle * np.median(factors, axis=0), *np.quantile(corrected, BAND, axis=0)])


def _size(targets: Sequence[ForecastTarget], bands: Array, size: int) -> ForecastSize:
    """Collect the result for one of `SIZES`. `bands` has the shape (targets, 3, times)."""
    has_truth = all(target.has_truth for target in targets)
    observed = [sizes_at(target.recorded_tree, [target.end])[size, 0] for target in targets] if has_truth else []
    predicted, low, high = bands[:, :, -1].T.round(1).tolist()
    exponential, linear = np.array([target.extrapolated for target in targets])[:, :, size].T.round(1).tolist()
    return ForecastSize(
        observed=np.round(observed, 1).tolist(),
        predicted=predicted,
        low=low,
        high=high,
        exponential=exponential,
        linear=linear,
        over_time=[Band(predicted=band[0], low=band[1], high=band[2]) for band in bands.round(1).tolist()],
    )


def _summary_of(maps: Sequence[ColonyMap]) -> ForecastMap:
    scores = [each.scores for each in maps if each.scores] if all(each.scores for each in maps) else []
    return ForecastMap(
        square=[each.grid.square for each in maps],
        brier=[rounded(score) for score, _ in scores],
        widening_brier=[rounded(score) for _, score in scores],
    )
