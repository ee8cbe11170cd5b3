"""Backward elimination holds a model's parameters one by one, until the fit suffers.

A parameter is held at 0, which switches it off, or at the middle of its range, which for a series is near a reading of
the targets. Holding it at its fitted value would only hide it. A regression of the observables says which is cheapest
to hold once the others have made up for it; real searches then fit each smaller model, and fresh runs score it.
"""

import zlib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from brwfit.assays.objective import FEWEST_FOR_SPREAD
from brwfit.common.arrays import Array
from brwfit.common.errors import InputError
from brwfit.common.progress import Progress
from brwfit.search.descent import descend, least_of, linearise, steps_from
from brwfit.search.evaluate import score
from brwfit.search.model_search import ModelSearch
from brwfit.search.response.reduced_rank import RUNS_PER_DRAW, Draws, ReducedRank, summaries_of
from brwfit.search.samplers.centred import reflected

TOLERANCE = 1.1  # The most that a small model's fresh distance may be, over the full model's.
_HELD_SHARE = 0.25  # The share of the free parameters that each stage holds.
_ONE_AT_A_TIME = 12  # With no more free parameters than this, a stage holds only one.
_MOST_SWAPS = 3  # The swaps of a held parameter for a free one that the regression alone may make at each stage.
_SPREADS = (0.1, 0.06, 0.04)  # The standard deviation of each round of a refit's draws, in sides of the cube.
_MOST_LEARNED, _FEWEST_LEARNED = 1000, 20  # The draws in the regression.
_STEPS = 4  # The Levenberg–Marquardt steps of a fit on the regression.
_RIVALS = 3  # The other models of one size that are tried.
_SPREAD_WEIGHT = 0.6  # The weight of a wrong spread against a wrong mean, about as the distance weighs them.
_FAILURE_WEIGHT = 3.0  # The residual of a point at which every run fails, in units of noise.
_PRIOR_WEIGHT = 0.5  # The weight of a prior about the last fitted point, which keeps to where the regression has draws.

Held = Mapping[str, Any]


@dataclass(frozen=True)
class Submodel:
    """This is the model with some parameters `held`, at a point of the full model's unit cube."""

    held: Held
    point: Array
    distance: float = np.nan


@dataclass(frozen=True)
class Elimination:
    """This holds the smallest submodel that fits, the others of its size that do, and the path that led to it."""

    smallest: Submodel
    equally_good: list[Submodel]
    path: list[Submodel]


class BackwardElimination:
    """This simplifies the model of a finished search, and spends so many `trials` on each smaller model."""

    def __init__(self, search: ModelSearch, trials: int, seed: int, progress: Progress) -> None:
        self._search, self._space, self._objective = search, search.space, search.objective
        self._trials, self._seed = trials, seed
        self._runner, self._progress = search.runner, progress
        self._rng = np.random.default_rng([seed, 2])
        self._draws = Draws.of(search.trials, len(self._space.names), len(self._objective.observables))
        self._observed = summaries_of(self._objective, self._objective.targets)
        self._middle = self._space.values(np.full(len(self._space.names), 0.5))
        self._neutral = {name: self._neutral_values(name) for name in self._space.names}

    def run(self, fitted: Mapping[str, Any], full_distance: float) -> Elimination:
        """Eliminate parameters, starting from the full model's `fitted` values and its distance on fresh seeds."""
        self._worst_allowed = TOLERANCE * full_distance
        path = self._path_from(Submodel({}, self._space.point(fitted), full_distance))
        smallest = [submodel for submodel in path if self._fits(submodel)][-1]
        self._progress.start("Trying other models of that size", 0)
        self._learn(smallest)
        rivals = [self._refitted(rival) for rival in self._swaps(smallest)]
        # The scores that chose it are partly luck.
        confirmed = self._scored(smallest, "confirmed") if smallest.held else smallest
        return Elimination(confirmed, [rival for rival in rivals if self._fits(rival)], path)

    def _path_from(self, full: Submodel) -> list[Submodel]:
        """Return ever smaller models that fit, and then one of the next size, which does not."""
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

    def _fits(self, submodel: Submodel) -> bool:
        return submodel.distance <= self._worst_allowed

    def _cost(self, submodel: Submodel) -> float:
        return least_of(self._residuals, submodel.point[None])[1]

    def _free_names(self, held: Held) -> list[str]:
        return [name for name in self._space.names if name not in held]

    def _is_free(self, held: Held) -> Array:
        return np.array([name not in held for name in self._space.names])

    def _neutral_values(self, name: str) -> list[Any]:
        """Return the values at which a parameter may be held. 0 comes first, so that it wins a tie."""
        parameter, span = self._search.simulator.model.parameters[name], self._space.ranges.get(name)
        if span is None:
            choices = self._space.choices[name]
            return [parameter.default if parameter.default in choices else choices[0]]
        starts_near_0 = span.log and parameter.limits is not None and parameter.limits[0] == 0
        off = [0 if span.integer else 0.0] if starts_near_0 or span.low <= 0 <= span.high else []
        return list(dict.fromkeys([*off, self._middle[name]]))

    def _smaller(self, submodel: Submodel, count: int) -> Submodel:
        self._learn(submodel)
        for _ in range(count):
            submodel = self._fitted_on_regression(self._holding_one_more(submodel)[0])
        # What was cheapest to hold earlier may not be so now.
        for _ in range(_MOST_SWAPS):
            swap = self._swaps(submodel)[0]
            if self._cost(swap) >= self._cost(submodel):
                break
            submodel = swap
        return submodel

    def _holding_one_more(self, submodel: Submodel) -> list[Submodel]:
        """Return each way to hold one more parameter, the cheapest first, with the others moved to make up."""
        _, jacobian = linearise(self._residuals, submodel.point)
        options = []
        for name in self._free_names(submodel.held):
            axis = self._space.names.index(name)
            for value in self._neutral[name]:
                held, point = {**submodel.held, name: value}, submodel.point.copy()
                point[axis] = self._space.point({name: value})[axis]
                steps = steps_from(point, self._residuals(point[None])[0], jacobian, self._is_free(held))
                point, cost = least_of(self._residuals, steps)
                options.append((cost, Submodel(held, point)))
        return [option for _, option in sorted(options, key=lambda pair: pair[0])]

    def _swaps(self, smallest: Submodel) -> list[Submodel]:
        """Return the most promising models that free a held parameter, and hold one that `smallest` frees."""
        swaps = []
        for name in smallest.held:
            others = {other: value for other, value in smallest.held.items() if other != name}
            larger = self._fitted_on_regression(Submodel(others, smallest.point))
            cheapest = next(option for option in self._holding_one_more(larger) if name not in option.held)
            swaps.append(self._fitted_on_regression(cheapest))
        return sorted(swaps, key=self._cost)[:_RIVALS]

    def _refitted(self, submodel: Submodel) -> Submodel:
        for spread in _SPREADS:
            self._explore(submodel, spread, max(self._trials // len(_SPREADS), 1))
            self._learn(submodel)
            submodel = self._fitted_on_regression(submodel)
        return self._scored(submodel, "scored")

    def _fitted_on_regression(self, submodel: Submodel) -> Submodel:
        """Fit the free parameters on the regression alone."""
        point, _ = descend(self._residuals, submodel.point, _STEPS, self._is_free(submodel.held))
        return replace(submodel, point=point)

    def _explore(self, submodel: Submodel, spread: float, count: int) -> None:
        """Simulate `count` draws about a submodel's point, for the regression to learn from."""
        offsets = spread * self._rng.standard_normal((count, len(submodel.point))) * self._is_free(submodel.held)
        points = reflected(submodel.point + offsets)
        purpose, first = f"simplify {self._seed}", len(self._draws)
        values = [self._space.values(point) | dict(submodel.held) for point in points]
        tasks = [self._search.task(v, purpose, first + i, RUNS_PER_DRAW) for i, v in enumerate(values)]
        self._draws += Draws(points, np.array(self._runner.run(tasks)))

    def _scored(self, submodel: Submodel, purpose: str) -> Submodel:
        values = self._space.values(submodel.point) | dict(submodel.held)
        number = zlib.crc32(repr(sorted(submodel.held)).encode())
        task = self._search.task(values, f"simplify {self._seed} {purpose}", number, self._search.settings.fresh_runs)
        return replace(submodel, distance=score(self._objective, self._runner.run([task])[0]))

    def _learn(self, about: Submodel) -> None:
        if len(self._draws.grown) < _FEWEST_LEARNED:
            raise InputError("too few trials grew colonies to say which parameters matter; raise --trials")
        self._response = ReducedRank(self._objective, self._draws, self._search.emulator_response, _MOST_LEARNED)
        self._anchor = about.point

    def _residuals(self, points: Array) -> Array:
        """Return the weighted residuals that the regression predicts. Their sum of squares rises with the distance."""
        objective, numbers = self._objective, len(self._objective.noise)
        gaps = self._response.predict(points) - self._observed
        parts = [gaps[:, :numbers] * np.sqrt(objective.within_family @ objective.family_weights)]
        if len(objective.targets) >= FEWEST_FOR_SPREAD and objective.scores_spread:
            parts.append(_SPREAD_WEIGHT * gaps[:, numbers:] * np.sqrt(objective.family_weights))
        parts += [_FAILURE_WEIGHT * self._response.failure(points)[:, None]]
        parts += [_PRIOR_WEIGHT * (points - self._anchor) / np.sqrt(points.shape[1])]
        return np.hstack(parts)
