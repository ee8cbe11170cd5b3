"""Stored trials are run again to notice a change to the user's code that no checksum shows, as in a file it reads.

The same values and seed give the same colony, but for rounding, which differs between processors. Some models
magnify rounding into another colony, and some draw on chance of their own. So a difference is judged against the
one that appears here when the values are moved by a rounding error.
"""

import time
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from brwfit.common.arrays import Array
from brwfit.search.evaluate import PENALTY, Task
from brwfit.search.model_search import ModelSearch
from brwfit.search.trials import Trial

_MOST_RUNS, _FEWEST_RUNS = 12, 3
_SECONDS = 10  # After this many seconds, a slow model makes do with the fewest runs.
_ROUNDING = 1e-7  # The relative rounding error of a value in single precision.
_SAME_TO = 1e-5  # The relative tolerance of a stored number, which has single precision too.
_NEGLIGIBLE = 1e-4  # The absolute tolerance, in units of an observable's noise, as are all differences here.
_ONE_PIXEL = 0.5  # The most that a pixel which rounding has flipped changes a run.
_BEYOND_CHANCE = 4  # A change must be this many times the difference that rounding or chance makes.


def changed_trial(search: ModelSearch, stored: Sequence[Trial]) -> Trial | None:
    """Return a stored trial that now comes out differently, if the code has changed."""
    noise, started = search.simulator.observer.observables.typical, time.monotonic()
    trials: list[Trial] = []
    runs: list[Array] = []
    for trial in _spread_out(stored):
        if len(trials) >= _FEWEST_RUNS and time.monotonic() - started > _SECONDS:
            break
        trials.append(trial)
        runs.append(_first_run(search, trial).run()[0])
    gaps = np.array([_gap(run, trial.runs[0], noise) for trial, run in zip(trials, runs, strict=True)])
    if not gaps.any():
        return None
    nudged = [_nudged(search, trial).run()[0] for trial in trials]
    by_rounding = np.array([_gap(run, other, noise) for run, other in zip(runs, nudged, strict=True)])
    if np.median(by_rounding) > 0:
        has_changed = np.median(gaps) > _BEYOND_CHANCE * np.median(by_rounding)
    else:
        gaps[by_rounding > 0] = 0
        has_changed = np.count_nonzero(gaps) > 1 or gaps.max() > _ONE_PIXEL
    return trials[int(gaps.argmax())] if has_changed else None


def _spread_out(stored: Sequence[Trial]) -> list[Trial]:
    """Pick the best trial, some from throughout, and those at each range's ends, where alone an edit may act."""
    if not stored:
        return []
    picked = [min(stored, key=lambda trial: trial.distance), stored[-1]]
    for name in (name for name, value in stored[0].values.items() if isinstance(value, int | float)):
        values = [trial.values[name] for trial in stored]
        picked += [stored[values.index(min(values))], stored[values.index(max(values))]]
    picked += stored[:: max(1, len(stored) // _MOST_RUNS)]
    return list({trial.number: trial for trial in picked}.values())[:_MOST_RUNS]


def _first_run(search: ModelSearch, trial: Trial) -> Task:
    return search.task(trial.values, "trial", trial.number, 1)


def _nudged(search: ModelSearch, trial: Trial) -> Task:
    """Return the same run, with each continuous value moved toward the middle of its range by a rounding error."""
    task = _first_run(search, trial)
    values = dict(task.values)
    for name, span in search.space.ranges.items():
        if not span.integer:
            inward = 1 if values[name] < (span.low + span.high) / 2 else -1
            values[name] += inward * _ROUNDING * min(abs(values[name]), span.high - span.low)
    return replace(task, values=values)


def _gap(one: Array, other: Array, noise: Array) -> float:
    """Return the root mean square difference between two runs, which is exactly 0 if only last digits differ."""
    if (np.isnan(one) != np.isnan(other)).any():
        return PENALTY
    differences = np.nan_to_num(np.abs(one.astype(float) - other))
    is_real = differences > _SAME_TO * np.abs(other) + _NEGLIGIBLE * noise
    return float(np.sqrt(np.mean((is_real * differences / noise) ** 2)))
