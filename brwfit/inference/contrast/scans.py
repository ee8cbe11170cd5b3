"""A one-at-a-time sensitivity analysis of the reference's fit shows what each parameter does to the observables."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from brwfit.common.arrays import Array
from brwfit.common.progress import Progress
from brwfit.inference.analysis import FittedModel
from brwfit.model.ranges import Parameter, Range
from brwfit.search.evaluate import succeeded
from brwfit.search.response.scan import Scan

# How far a parameter is moved each way, in shares of its range. Small moves are closer, since effects are steep there.
_MOVES = (0.08, 0.2, 0.38, 0.65)
_LEAST_MOVE = 0.04  # A move that the range's end cuts to less than this share of the range is dropped.
RUNS_PER_MOVE = 10


def is_near_an_end(scan: Scan, position: float) -> bool:
    """Return whether the position is about as far as the parameter was moved."""
    return bool(np.abs(scan.positions[[0, -1]] - position).min() < _LEAST_MOVE)


class Variations:
    """This runs the reference's fit with some parameters moved. A *position* is a share of a parameter's range."""

    def __init__(self, fit: FittedModel, progress: Progress) -> None:
        self.runner = fit.search.runner
        self.simulator = self.runner.simulator
        self.fitted = fit.parameters
        self.fresh = succeeded(fit.fresh)
        space, parameters = fit.search.space, self.simulator.model.parameters
        wider = {name: _widened(span, parameters[name], fit.assay.latitude) for name, span in space.ranges.items()}
        self.space = replace(space, ranges=wider)
        self._progress = progress

    def value(self, name: str, position: float) -> Any:
        return self.space.values(np.full(len(self.space.names), position))[name]

    def extrapolated(self, name: str, position: float) -> float:
        """Return the value at a position that may lie past the range's ends, as far as the parameter's limits."""
        inside, span = min(max(position, 0), 1), self.space.ranges[name]
        value, beyond = self.value(name, inside), position - inside
        if span.log:
            value *= (span.high / span.low) ** beyond
        else:
            value += beyond * (span.high - span.low)
        least, most = self.simulator.model.parameters[name].limits or (-np.inf, np.inf)
        return min(max(value, least), most)

    def position(self, name: str, value: Any) -> float:
        return float(self.space.point({name: value})[self.space.names.index(name)])

    def values(self, positions: Mapping[str, float]) -> dict[str, Any]:
        """Return what the model is given, with these parameters moved."""
        return self.space.complete(self.fitted | {name: self.value(name, at) for name, at in positions.items()})

    def scans(self) -> dict[str, Scan]:
        """Scan each parameter that has a range. Moves at which most runs fail are left out."""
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
            name: Scan(starts[name], np.array(sorted(found)), np.array([found[at] for at in sorted(found)]))
            for name, found in effects.items()
            if len(found) > 1
        }

    def runs(self, moved: Sequence[Mapping[str, float]], count: int, same_seeds: bool) -> list[Array]:
        """Make `count` runs at each set of positions, and return the rows of those that grew.

        With the same seeds (common random numbers), chance favours no set over another that does much the same.
        """
        tasks = []
        for positions in moved:
            purpose = "contrast" if same_seeds else f"contrast {sorted(positions.items())}"
            tasks.append(self.runner.task(self.values(positions), purpose, 0, count))
        grown = []
        for part in self.runner.run_in_parts(tasks):
            grown += [succeeded(rows) for rows in part]
            self._progress.advance(len(part))
        return grown

    def _positions(self, name: str) -> list[float]:
        """Return the positions to which a parameter is moved. A whole number stands at its own position, once."""
        start = self.position(name, self.fitted[name])
        aims = [min(max(start + side * move, 0), 1) for side in (-1, 1) for move in _MOVES]
        reached = {round(self.position(name, self.value(name, aim)), 6) for aim in aims}
        return sorted(position for position in reached if abs(position - start) >= _LEAST_MOVE)


def _widened(span: Range, parameter: Parameter, factor: float) -> Range:
    """Widen a logarithmic range by a factor each way, if the model declares how far the parameter may go."""
    if factor == 1 or not span.log or span.integer or not parameter.limits or not np.isfinite(parameter.limits).all():
        return span
    least, most = parameter.limits
    return replace(span, low=max(span.low / factor, least), high=min(span.high * factor, most))
