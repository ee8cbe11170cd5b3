"""The nutrient in the agar: tips use it up, and it diffuses.

The level starts at 1 everywhere. A step takes `nutrient.demand` × the area of its stroke × the level there, so a
colony can cover about 1/demand of the agar that feeds it. Nothing flows through the dish's wall.
"""

import math
from dataclasses import dataclass

import numpy as np

from brwfit.common.arrays import Array
from brwfit.common.jit import helper, kernel
from brwfit.model.params import Params
from brwfit.model.walk.tree import Tips, Tree

_SWEEPS = 3  # Diffusion steps in a generation. With three, a cell as wide as the spread is well within stability.
_CELLS_PER_GENERATION, _FEWEST_CELLS, _MOST_CELLS = 3, 96, 1024  # Limits on the grid's side, which bound its cost.
_TRAVEL_MARGIN = 1.25  # The grid's reach over a founder's. Past the grid, a faster tip finds the level at its edge.
_CLIMB_GAIN = 3.0  # The pull is at half strength where the level rises by a fifth over one spread.
_LEAST_LEVEL = 1e-6  # So that ratios and powers of the level stay finite.


@dataclass(slots=True)
class LocalNutrient:
    """The nutrient level at each tip, and the factors by which it scales the tip's step and chances of branching.

    `uphill` is x + iy along the gradient, with a length that rises from 0 to 1 with the slope of the level's logarithm.
    """

    level: Array
    uphill: Array
    growth: Array
    branching: Array


class NutrientField:
    """The nutrient on a square grid about the origin. `feed` must be called for every generation, in order."""

    def __init__(self, params: Params) -> None:
        self._params = params
        spread = params.nutrient.spread
        half_side = _farthest_reach(params) + 2 * spread
        most_cells = min(max(_CELLS_PER_GENERATION * params.generations, _FEWEST_CELLS), _MOST_CELLS)
        self.cell = max(spread, 2 * half_side / most_cells)
        # Two more cells on each side: one for the slope, and one that is closed.
        side = 2 * math.ceil(half_side / self.cell) + 5
        offsets = (np.arange(side) - side // 2) * self.cell
        self.is_agar = np.zeros((side, side), np.float32)
        self.is_agar[1:-1, 1:-1] = 1
        if params.dish.radius:
            self.is_agar *= np.hypot(offsets, offsets[:, None]) < params.dish.radius + self.cell
        self.level = self.is_agar.copy()
        self._spare = np.zeros_like(self.level)
        self._rate = np.float32((spread / self.cell) ** 2 / (2 * _SWEEPS))

    def feed(self, tips: Tips, tree: Tree) -> LocalNutrient:
        """Take what the tips' last steps used, let a generation's diffusion pass, and sense what is left."""
        params = self._params
        uptake = params.nutrient.demand * params.stroke_width / self.cell**2
        _consume(self.level, tips.position, tips.parent, tree.position, self.cell, uptake)
        _diffuse(self.level, self._spare, self.is_agar, self._rate)
        # A tip senses at its front, not in its wake.
        fronts = (tips.position, tips.heading, params.stroke_width / 2)
        responses = (params.nutrient.spread, params.nutrient.growth, params.nutrient.branching)
        return LocalNutrient(*_sense(self.level, self.is_agar, *fronts, self.cell, *responses))


def _farthest_reach(params: Params) -> float:
    start = max(map(abs, params.dish.centres)) + params.founders.radius
    top_speed = params.speed * 2**params.founders.speed_spread
    reach = start + _TRAVEL_MARGIN * top_speed * params.generations
    return min(reach, params.dish.radius or reach)


@helper
def _corner(point: complex, cell: float, side: int) -> tuple[int, int, float, float]:
    """Return the row and column of the cell below and left of a point, and its shares of the way to the next."""
    x = min(max(point.real / cell + side // 2, 2.0), side - 3.001)
    y = min(max(point.imag / cell + side // 2, 2.0), side - 3.001)
    return int(y), int(x), y - int(y), x - int(x)


@kernel
def _consume(level: Array, position: Array, parent: Array, earlier: Array, cell: float, uptake: float) -> None:
    """Lower the level in the four cells round each tip, by what its last step used."""
    for tip in range(position.size):
        if parent[tip] < 0:
            continue
        step = position[tip] - earlier[parent[tip]]
        wanted = uptake * math.sqrt(step.real**2 + step.imag**2)
        row, column, up, right = _corner(position[tip], cell, len(level))
        for corner in range(4):
            share = (up if corner // 2 else 1 - up) * (right if corner % 2 else 1 - right)
            level[row + corner // 2, column + corner % 2] /= 1 + wanted * share


@kernel
def _diffuse(level: Array, spare: Array, is_agar: Array, rate: np.float32) -> None:
    """Diffuse the level for one generation by explicit finite differences. Closed cells hold 0 and exchange none."""
    side = len(level)
    now, then, agar = level.reshape(-1), spare.reshape(-1), is_agar.reshape(-1)
    size = now.size - 2 * side
    # Shifted views, so that the loop has no index arithmetic and vectorises.
    here, left, right, below, above = now[side:], now[side - 1 :], now[side + 1 :], now, now[2 * side :]
    on, on_left, on_right, on_below, on_above = agar[side:], agar[side - 1 :], agar[side + 1 :], agar, agar[2 * side :]
    for _ in range(_SWEEPS):
        for i in range(size):
            open_sides = on_left[i] + on_right[i] + on_below[i] + on_above[i]
            then[i] = rate * on[i] * (left[i] + right[i] + below[i] + above[i] - open_sides * here[i])
        for i in range(size):
            here[i] += then[i]


@helper
def _level_at(level: Array, is_agar: Array, row: int, column: int, up: float, right: float, fallback: float) -> float:
    """Interpolate the level bilinearly over the cells that are agar, or return `fallback` if none is."""
    total = weight = 0.0
    for corner in range(4):
        share = (up if corner // 2 else 1 - up) * (right if corner % 2 else 1 - right)
        total += share * level[row + corner // 2, column + corner % 2]
        weight += share * is_agar[row + corner // 2, column + corner % 2]
    return max(total / weight, _LEAST_LEVEL) if weight else fallback


@kernel
def _sense(
    level: Array,
    is_agar: Array,
    position: Array,
    heading: Array,
    ahead: float,
    cell: float,
    spread: float,
    growth_exponent: float,
    branching_exponent: float,
) -> tuple[Array, Array, Array, Array]:
    """Return the fields of `LocalNutrient`, read at the distance `ahead` in front of each tip."""
    found, growth, branching = np.empty(position.size), np.empty(position.size), np.empty(position.size)
    uphill = np.empty(position.size, np.complex128)
    for tip in range(position.size):
        row, column, up, right = _corner(position[tip] + ahead * heading[tip], cell, len(level))
        here = _level_at(level, is_agar, row, column, up, right, _LEAST_LEVEL)
        east = _level_at(level, is_agar, row, column + 1, up, right, here)
        west = _level_at(level, is_agar, row, column - 1, up, right, here)
        north = _level_at(level, is_agar, row + 1, column, up, right, here)
        south = _level_at(level, is_agar, row - 1, column, up, right, here)
        pull = complex(east - west, north - south) * (_CLIMB_GAIN * spread / (2 * cell * here))
        found[tip], uphill[tip] = here, pull * (1 / math.sqrt(1 + pull.real**2 + pull.imag**2))
        log_level = math.log(here)
        growth[tip], branching[tip] = math.exp(growth_exponent * log_level), math.exp(branching_exponent * log_level)
    return found, uphill, growth, branching
