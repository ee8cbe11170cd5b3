"""A map gives the probability that a colony will have entered each square of a grid.

Its rival is a steady widening of the outline, and both are scored by Brier's mean squared error of a probability.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from brwfit.common.arrays import Array, Mask
from brwfit.imaging.film.recording import Recording
from brwfit.imaging.film.series import Series
from brwfit.inference.forecast.targets import ForecastTarget
from brwfit.model.lineage import POSITION_COLUMNS, Lineage
from brwfit.observables.tree.settings import node_times, three_figures

SQUARES_PER_RADIUS = 32  # Squares from the centre to the farthest tip of a run.
_REACH = 2  # The grid reaches this many times as far as that run.
_PIXELS_PER_SQUARE = 5  # A tree is drawn this finely. The number is odd, so that no pixel lies on an edge.


@dataclass(frozen=True)
class Grid:
    """Squares of side `square`, with `half` rows and columns to each side of the central one. Row 0 is the lowest."""

    square: float
    half: int

    @classmethod
    def around(cls, radius: float, truth_radius: float = 0.0) -> "Grid":
        """Lay a grid for a colony that will be about `radius` large. The truth widens it, but changes no square."""
        square = three_figures(radius / SQUARES_PER_RADIUS)
        return cls(square, max(_REACH * SQUARES_PER_RADIUS, math.ceil(truth_radius / square) + 1))

    @property
    def centres(self) -> Array:
        """The coordinate of each row or column."""
        return np.arange(-self.half, self.half + 1) * self.square

    def entered(self, colony: Series | Lineage, until: float, after: float = -math.inf, width: float = 0.0) -> Mask:
        """Mark the squares in which the colony grew between two times. A tree's branches are `width` wide."""
        if isinstance(colony, Lineage):
            times = np.array([after, until] if math.isfinite(after) else [until])
            pixel, reach = self.square / _PIXELS_PER_SQUARE, self.half * self.square
            colony = Recording(times, pixel, 1, 0.0, 0.0, width, reach).draw(colony)
        first, stop = np.searchsorted(colony.times, [after + 1e-9, until + 1e-9])
        rows, columns = np.nonzero((colony.arrival >= first) & (colony.arrival < stop))
        offsets = (columns + 1j * rows - colony.center) * colony.scale
        edges = (np.arange(-self.half, self.half + 2) - 0.5) * self.square
        return np.histogram2d(-offsets.imag, offsets.real, [edges, edges])[0] > 0


def widening(earlier: Mask, now: Mask, intervals: float) -> Array:
    """Return the probabilities if the outline widens on for `intervals` times as long as from `earlier` to `now`.

    A hard edge would claim all the ground between the branches, and be easy to beat. So each distance from the outline
    gets the share of squares that the colony entered at that distance last time, and distances stretch with time.
    """
    ring = np.round(ndimage.distance_transform_edt(~earlier)).astype(int).ravel()
    share = np.bincount(ring, now.ravel()) / np.maximum(np.bincount(ring), 1)
    return np.interp(ndimage.distance_transform_edt(~now) / intervals, np.arange(len(share)), share, right=0)


@dataclass(frozen=True, eq=False)
class ColonyMap:
    """One target's map. `scores` are the Brier scores of the map and of the widening, if the truth is known."""

    grid: Grid
    probability: Array
    scores: tuple[float, float] | None

    @classmethod
    def of(cls, target: ForecastTarget, runs: Sequence[Lineage]) -> "ColonyMap":
        """Map the share of the target's `runs` that enter each square."""
        truth_radius = _radius(target.recorded_tree) if target.has_truth else 0.0
        grid = Grid.around(float(np.median([_radius(run) for run in runs])), truth_radius)
        width = target.fitted.width if isinstance(target.fitted, Series) else 0.0
        now = grid.entered(target.fitted, target.time)
        probability = np.mean([now | grid.entered(run, target.end, target.time, width) for run in runs], axis=0)
        if not target.has_truth:
            return cls(grid, probability, None)

        earlier = _start_of_widening(target)
        intervals = (target.end - target.time) / (target.time - earlier)
        rival = widening(grid.entered(target.fitted, earlier), now, intervals)
        entered = now | grid.entered(target.truth, target.end, width=width)
        # Squares that all agree on, in the colony or far from it, would only shrink both scores.
        is_open = ~now & (entered | (probability > 0) | (rival > 0))
        errors = [((each - entered)[is_open] ** 2).sum() / max(is_open.sum(), 1) for each in (probability, rival)]
        return cls(grid, probability, (float(errors[0]), float(errors[1])))


def maps_text(maps: Sequence[ColonyMap], length_unit: str) -> str:
    """Return a CSV table with a row for each square that has a chance. Colonies are numbered from 1."""
    lines = [",".join(["colony", *POSITION_COLUMNS[length_unit], "probability"])]
    for number, each in enumerate(maps, 1):
        centres = each.grid.centres
        for row, column in np.argwhere(each.probability):
            lines.append(f"{number},{centres[column]:.6g},{centres[row]:.6g},{each.probability[row, column]:.3g}")
    return "\n".join(lines) + "\n"


def maps_file(model: str) -> str:
    """Return the name of the file, beside the summary, that holds a model's maps."""
    return f"forecast-{model}.csv"


def _radius(tree: Lineage) -> float:
    return float(np.abs(tree.positions).max())


def _start_of_widening(target: ForecastTarget) -> float:
    """Return a time as far back as the forecast looks ahead, but no farther than the middle of the record."""
    middle = (target.time + float(node_times(target.tree).min())) / 2
    wanted = max(2 * target.time - target.end, middle)
    if isinstance(target.fitted, Lineage):
        return wanted
    frames = target.fitted.times[:-1]
    return float(frames[np.abs(frames - wanted).argmin()])
