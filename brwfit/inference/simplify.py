"""The smallest model that still fits: parameters are held one by one, until the fit suffers.

A parameter is held at a value that owes nothing to the targets: 0, which switches it off, or the middle of its range.
Holding it at its fitted value would only hide it. A regression of the observables says which is cheapest to hold once
the others have made up for it; real searches then fit each smaller model, and fresh runs score it.
"""

import zlib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from brwfit.assays.objective import FEWEST_FOR_SPREAD
from brwfit.common.arrays import Array
from brwfit.common.errors import InputError
from brwfit.common.progress import Progress
from brwfit.inference.analysis import Analysis, FittedModel, Outcome
from brwfit.inference.budgets import SIMPLIFY_TRIALS
from brwfit.inference.results import Result, Section
from brwfit.search.descent import descend, least_of, linearise, steps_from
from brwfit.search.evaluate import score
from brwfit.search.model_search import ModelSearch
from brwfit.search.response.reduced_rank import RUNS_PER_DRAW, Draws, ReducedRank, summaries_of
from brwfit.search.samplers.centred import reflected

TOLERANCE = 1.1  # The most that a small model's fresh distance may be, over the full model's.
_HELD_SHARE, _ONE_AT_A_TIME = 0.25, 12  # Of the free parameters, held at each stage, until so few are left.
_MOST_SWAPS = 3  # Of a held parameter for a free one, that the regression alone may make at each stage.
_SPREADS = (0.1, 0.06, 0.04)  # Of a refit's rounds of draws about its best point, in sides of the cube.
_MOST_LEARNED, _FEWEST_LEARNED = 1000, 20
_STEPS = 4
_RIVALS = 3
_SPREAD_WEIGHT = 0.6  # Of a wrong spread against a wrong mean, about as the distance weighs them.
_FAILURE_WEIGHT = 3.0
_STIFFNESS = 0.5  # Of the pull toward the last fitted point, which keeps the regression on ground that it knows.

Held = Mapping[str, Any]


class SmallModel(Result):
    """A model with the parameters `held` at 0 or at the middle of their ranges, and the `free` ones fitted again.

    `distance` is on fresh seeds, and `ratio` is that over the full model's.
    """

    free: dict[str, Any]
    held: dict[str, Any]
    distance: float
    ratio: float


class Simplification(Section):
    """The smallest model that was found to fit within 10% of the full one's distance.

    Attributes
    ----------
    smallest : SmallModel
        Scored once more, on seeds that had no part in choosing it.
    equally_good : list of SmallModel
        Others of its size that also fit, each with one other parameter free.
    path : list of SmallModel
        Ever smaller models that fit, from the full one on, and then the first size that does not.
    full_distance : float
    trials, seed : int
    """

    outlives_fit: ClassVar[bool] = False
    trials: int
    seed: int
    full_distance: float
    smallest: SmallModel
    equally_good: list[SmallModel]
    path: list[SmallModel]

    def to_dataframe(self) -> Any:
        """A row for each model of `path`: the number of free parameters, the distance and its ratio."""
        import pandas as pd

        rows = [(len(model.free), model.distance, model.ratio) for model in self.path]
        return pd.DataFrame(rows, columns=["free", "distance", "ratio"]).set_index("free")

    def method_text(self, model: str) -> str:
        return (
            f"The {model} model was simplified by backward elimination, with {self.trials} trials for each size "
            f"(seed {self.seed})."
        )


@dataclass(frozen=True)
class Simplify(Analysis[Simplification]):
    """Find the smallest model that still fits. `trials` are spent on each smaller one."""

    trials: int | None
    seed: int
    name = "simplification"

    def run(self, fit: FittedModel, progress: Progress) -> Outcome[Simplification]:
        elimination = _BackwardElimination(fit.search, self.trials or SIMPLIFY_TRIALS, self.seed, progress)
        return Outcome(elimination.simplify(fit.parameters, fit.distance))


@dataclass(frozen=True)
class _Submodel:
    held: Held
    point: Array
    distance: float = np.nan


class _BackwardElimination:
    def __init__(self, search: ModelSearch, trials: int, seed: int, progress: Progress) -> None:
        self._search, self._space, self._objective = search, search.space, search.objective
        self._trials, self._seed = trials, seed
        self._runner, self._progress = search.runner, progress
        self._rng = np.random.default_rng([seed, 2])
        self._draws = Draws.of(search.trials, len(self._space.names), len(self._objective.observables))
        self._observed = summaries_of(self._objective, self._objective.targets)
        self._middle = self._space.values(np.full(len(self._space.names), 0.5))

    def simplify(self, fitted: Mapping[str, Any], full_distance: float) -> Simplification:
        self._worst_allowed = TOLERANCE * full_distance
        path = self._path_from(_Submodel({}, self._space.point(fitted), full_distance))
        smallest = [candidate for candidate in path if self._fits(candidate)][-1]
        self._progress.start("Trying other models of that size", 0)
        self._learn(smallest)
        rivals = [self._refitted(rival) for rival in self._swaps(smallest)]
        # The scores that chose it are partly luck.
        confirmed = self._scored(smallest, "confirmed") if smallest.held else smallest
        return Simplification(
            trials=self._trials,
            seed=self._seed,
            full_distance=full_distance,
            smallest=self._described(confirmed, full_distance),
            equally_good=[self._described(rival, full_distance) for rival in rivals if self._fits(rival)],
            path=[self._described(candidate, full_distance) for candidate in path],
        )

    def _path_from(self, full: _Submodel) -> list[_Submodel]:
        """Ever smaller models that fit, and then one of the next size, which does not."""
        self._explore(full, _SPREADS[0], self._trials)
        self._progress.start("Holding parameters until the fit suffers", len(self._space.names) - 1)
        path, stride = [full], len(self._space.names)
        while (free := len(self._free_names(path[-1].held))) > 1 and self._fits(path[-1]):
            stride = max(min(stride, round(_HELD_SHARE * free), free - _ONE_AT_A_TIME), 1)
            tried = self._refitted(self._smaller(path[-1], stride))
            if not self._fits(tried) and stride > 1:
                stride //= 2
                continue
            if not self._fits(tried):  # The regression may have chosen the wrong parameter.
                rivals = map(self._refitted, self._swaps(tried))
                tried = next(filter(self._fits, rivals), tried)
            path.append(tried)
            self._progress.advance(stride, f"{free - stride} free: distance {tried.distance:.3f}")
        return path

    def _fits(self, candidate: _Submodel) -> bool:
        return candidate.distance <= self._worst_allowed

    def _cost(self, candidate: _Submodel) -> float:
        return least_of(self._residuals, candidate.point[None])[1]

    def _free_names(self, held: Held) -> list[str]:
        return [name for name in self._space.names if name not in held]

    def _is_free(self, held: Held) -> Array:
        return np.array([name not in held for name in self._space.names])

    def _neutral_values(self, name: str) -> list[Any]:
        """Off first, so that it wins a tie."""
        parameter, span = self._search.simulator.model.parameters[name], self._space.ranges.get(name)
        if span is None:
            choices = self._space.choices[name]
            return [parameter.default if parameter.default in choices else choices[0]]
        starts_near_0 = span.log and parameter.limits is not None and parameter.limits[0] == 0
        off = [0 if span.integer else 0.0] if starts_near_0 or span.low <= 0 <= span.high else []
        return list(dict.fromkeys([*off, self._middle[name]]))

    def _smaller(self, candidate: _Submodel, count: int) -> _Submodel:
        self._learn(candidate)
        for _ in range(count):
            candidate = self._polished(self._holding_one_more(candidate)[0])
        # What was cheapest to hold earlier may not be so now.
        for _ in range(_MOST_SWAPS):
            swap = self._swaps(candidate)[0]
            if self._cost(swap) >= self._cost(candidate):
                break
            candidate = swap
        return candidate

    def _holding_one_more(self, candidate: _Submodel) -> list[_Submodel]:
        """Each way to do so, from the cheapest, with the other parameters moved to make up for it."""
        _, jacobian = linearise(self._residuals, candidate.point)
        options = []
        for name in self._free_names(candidate.held):
            axis = self._space.names.index(name)
            for value in self._neutral_values(name):
                held, point = {**candidate.held, name: value}, candidate.point.copy()
                point[axis] = self._space.point({name: value})[axis]
                steps = steps_from(point, self._residuals(point[None])[0], jacobian, self._is_free(held))
                point, cost = least_of(self._residuals, steps)
                options.append((cost, _Submodel(held, point)))
        return [option for _, option in sorted(options, key=lambda pair: pair[0])]

    def _swaps(self, smallest: _Submodel) -> list[_Submodel]:
        """The most promising models that free a held parameter, and hold one that `smallest` frees."""
        swaps = []
        for name in smallest.held:
            others = {other: value for other, value in smallest.held.items() if other != name}
            larger = self._polished(_Submodel(others, smallest.point))
            swaps.append(self._polished(next(c for c in self._holding_one_more(larger) if name not in c.held)))
        return sorted(swaps, key=self._cost)[:_RIVALS]

    def _refitted(self, candidate: _Submodel) -> _Submodel:
        for spread in _SPREADS:
            self._explore(candidate, spread, max(self._trials // len(_SPREADS), 1))
            self._learn(candidate)
            candidate = self._polished(candidate)
        return self._scored(candidate, "scored")

    def _polished(self, candidate: _Submodel) -> _Submodel:
        point, _ = descend(self._residuals, candidate.point, _STEPS, self._is_free(candidate.held))
        return replace(candidate, point=point)

    def _explore(self, candidate: _Submodel, spread: float, count: int) -> None:
        offsets = spread * self._rng.standard_normal((count, len(candidate.point))) * self._is_free(candidate.held)
        points = reflected(candidate.point + offsets)
        purpose, first = f"simplify {self._seed}", len(self._draws)
        values = [self._space.values(point) | dict(candidate.held) for point in points]
        tasks = [self._search.task(v, purpose, first + i, RUNS_PER_DRAW) for i, v in enumerate(values)]
        self._draws += Draws(points, np.array(self._runner.run(tasks)))

    def _scored(self, candidate: _Submodel, purpose: str) -> _Submodel:
        values = self._space.values(candidate.point) | dict(candidate.held)
        number = zlib.crc32(repr(sorted(candidate.held)).encode())
        task = self._search.task(values, f"simplify {self._seed} {purpose}", number, self._search.settings.fresh_runs)
        return replace(candidate, distance=score(self._objective, self._runner.run([task])[0]))

    def _learn(self, about: _Submodel) -> None:
        if len(self._draws.grown) < _FEWEST_LEARNED:
            raise InputError("too few trials grew colonies to say which parameters matter; raise --trials")
        self._response = ReducedRank(self._objective, self._draws, self._search.emulated, _MOST_LEARNED)
        self._anchor = about.point

    def _residuals(self, points: Array) -> Array:
        """Their sum of squares rises with the distance."""
        objective, numbers = self._objective, len(self._objective.noise)
        misses = self._response.predict(points) - self._observed
        parts = [misses[:, :numbers] * np.sqrt(objective.within_family @ objective.family_weights)]
        if len(objective.targets) >= FEWEST_FOR_SPREAD and objective.scores_spread:
            parts.append(_SPREAD_WEIGHT * misses[:, numbers:] * np.sqrt(objective.family_weights))
        parts += [_FAILURE_WEIGHT * self._response.failure(points)[:, None]]
        parts += [_STIFFNESS * (points - self._anchor) / np.sqrt(points.shape[1])]
        return np.hstack(parts)

    def _described(self, candidate: _Submodel, full_distance: float) -> SmallModel:
        values = self._space.values(candidate.point)
        return SmallModel(
            free={name: values[name] for name in self._free_names(candidate.held)},
            held=dict(candidate.held),
            distance=candidate.distance,
            ratio=round(candidate.distance / full_distance, 3) if full_distance else 1.0,
        )
