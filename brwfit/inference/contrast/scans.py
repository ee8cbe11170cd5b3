"""What each parameter does to the observables: runs of the reference's fit with one parameter moved at a time."""

import hashlib
import io
import zipfile
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from brwfit.common.arrays import Array
from brwfit.common.files import write_atomic
from brwfit.common.progress import Progress
from brwfit.model.ranges import Parameter, Range
from brwfit.search.evaluate import Task, seeds_for, succeeded
from brwfit.search.workers.pool import Pool
from brwfit.study.study import Study

_MOVES = (0.08, 0.2, 0.38, 0.65)  # Each way, in shares of the range. Small ones are closer, where effects are steep.
_LEAST_MOVE = 0.04  # One that the range's end cuts shorter is dropped.
RUNS_PER_MOVE = 10
_TASKS_PER_SAVE = 32
# The ranges of a timed fit hug the reference's readings. Another condition may lie this many times beyond them.
_TIMED_LATITUDE = 2.5


@dataclass(frozen=True)
class Response:
    """The change in the mean observables as one parameter moves.

    Attributes
    ----------
    positions : ndarray of shape (moves,)
        Rising shares of the parameter's range. `start`, that of the fit, is among them.
    effects : ndarray of shape (moves, numbers)
    """

    start: float
    positions: Array
    effects: Array

    def at(self, positions: Array) -> Array:
        """Of shape (positions, numbers), by linear interpolation."""
        return np.column_stack([np.interp(positions, self.positions, column) for column in self.effects.T])

    def is_near_an_end(self, position: float) -> bool:
        return bool(np.abs(self.positions[[0, -1]] - position).min() < _LEAST_MOVE)


class Variations:
    """Runs of the reference's fit with some parameters moved. They are kept in `store`, and read back from there."""

    def __init__(self, study: Study, pool: Pool, progress: Progress, store: Path) -> None:
        folder = study.folder
        name = folder.summary().best_model
        self.simulator = study.simulator(name)
        self.fitted = folder.summary().models[name].parameters
        self.fresh = succeeded(folder.fresh_runs(name))
        self.seed = folder.settings.seed
        self.space = study.space(name)
        if folder.timed:
            parameters = self.simulator.model.parameters
            wider = {name: _widened(span, parameters[name]) for name, span in self.space.ranges.items()}
            self.space = replace(self.space, ranges=wider)
        self._pool, self._progress, self._store = pool, progress, store
        self._fingerprint = folder.provenance.fingerprint

    def value(self, name: str, position: float) -> Any:
        return self.space.values(np.full(len(self.space.names), position))[name]

    def extrapolated(self, name: str, position: float) -> float:
        """As `value`, but going on past the range's ends, as far as the parameter's limits."""
        inside, span = min(max(position, 0), 1), self.space.ranges[name]
        value, beyond = self.value(name, inside), position - inside
        value = value * (span.high / span.low) ** beyond if span.log else value + beyond * (span.high - span.low)
        least, most = self.simulator.model.parameters[name].limits or (-np.inf, np.inf)
        return min(max(value, least), most)

    def position(self, name: str, value: Any) -> float:
        return float(self.space.point({name: value})[self.space.names.index(name)])

    def values(self, positions: Mapping[str, float]) -> dict[str, Any]:
        """What the model is given, with these parameters moved."""
        return self.space.complete(self.fitted | {name: self.value(name, at) for name, at in positions.items()})

    def responses(self) -> dict[str, Response]:
        """Of each parameter that has a range. Moves at which most runs fail are left out."""
        moves = [(name, position) for name in self.space.ranges for position in self._positions(name)]
        self._progress.start("Moving one parameter at a time", len(moves))
        runs = self.runs([{name: position} for name, position in moves], RUNS_PER_MOVE, same_seeds=False)
        usual = self.fresh.mean(axis=0)
        starts = {name: self.position(name, self.fitted[name]) for name in self.space.ranges}
        effects = {name: {start: np.zeros_like(usual)} for name, start in starts.items()}
        for (name, position), grown in zip(moves, runs, strict=True):
            if 2 * len(grown) >= RUNS_PER_MOVE:
                effects[name][position] = grown.mean(axis=0) - usual
        return {
            name: Response(starts[name], np.array(sorted(found)), np.array([found[at] for at in sorted(found)]))
            for name, found in effects.items()
            if len(found) > 1
        }

    def runs(self, moved: Sequence[Mapping[str, float]], count: int, same_seeds: bool) -> list[Array]:
        """For each set of positions, the rows of those of `count` runs that grew.

        With the same seeds, chance favours no set over another that does much the same.
        """
        tasks = []
        for positions in moved:
            purpose = "contrast" if same_seeds else f"contrast {sorted(positions.items())}"
            seeds = seeds_for(self.seed, purpose, 0, count)
            tasks.append(Task(self.simulator, self.values(positions), seeds))
        chunks = (tasks[start : start + _TASKS_PER_SAVE] for start in range(0, len(tasks), _TASKS_PER_SAVE))
        return [succeeded(rows) for chunk in chunks for rows in self._stored(chunk)]

    def _positions(self, name: str) -> list[float]:
        """Whole numbers stand at their own positions, and only once."""
        start = self.position(name, self.fitted[name])
        aims = [min(max(start + side * move, 0), 1) for side in (-1, 1) for move in _MOVES]
        reached = {round(self.position(name, self.value(name, aim)), 6) for aim in aims}
        return sorted(position for position in reached if abs(position - start) >= _LEAST_MOVE)

    def _stored(self, tasks: Sequence[Task]) -> Array:
        """A file is named for all that decides its content, so a longer fit never meets another's runs."""
        described = repr([self._fingerprint, *((sorted(task.values.items()), task.seeds) for task in tasks)])
        path = self._store / f"{hashlib.sha256(described.encode()).hexdigest()[:16]}.npz"
        rows = None
        with suppress(OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile), np.load(path) as saved:
            rows = saved["rows"]
        if rows is None:
            rows, buffer = np.array(self._pool.run(tasks)), io.BytesIO()
            np.savez_compressed(buffer, rows=rows)
            write_atomic(path, buffer.getvalue())
        self._progress.advance(len(tasks))
        return rows


def _widened(span: Range, parameter: Parameter) -> Range:
    """Only a scale can be widened by a factor, and only where the model declares how far it may go."""
    if not span.log or span.integer or not parameter.limits or not np.isfinite(parameter.limits).all():
        return span
    least, most = parameter.limits
    return replace(span, low=max(span.low / _TIMED_LATITUDE, least), high=min(span.high * _TIMED_LATITUDE, most))
