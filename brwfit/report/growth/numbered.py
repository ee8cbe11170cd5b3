"""The picture in which each branch bears its number from the table of branches.

The picture grows until no two numbers overlap. Where even the largest has no room for all, the longest
branches are numbered first, and the title says how many have a number.
"""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure

from brwfit.common.arrays import Array
from brwfit.imaging.film.series import Series
from brwfit.observables.tree.branch_table import branch_numbers
from brwfit.observables.tree.branches import Branches
from brwfit.report.growth.pictures import scale_bar, window_round

# A branch and its number share one of these, which are all dark enough to read on white.
COLOURS = to_rgba_array(["#0072B2", "#C44E00", "#007A59", "#A8447F", "#8A6D00", "#5B3FB5", "#333333"])
SIDES = (7, 10, 14, 20, 30)  # Inches.
FONT = 8  # Points.
DIGIT_WIDTH, DIGIT_HEIGHT = 0.64 * FONT, 0.8 * FONT
MOST_NUMBERS = 3000
_POINTS_PER_INCH = 72
_SHARES_OF_BRANCH = (0.7, 0.45, 0.85, 0.25)  # Where along a branch a number may stand, if not past its tip.


def numbered_picture(branches: Branches, series: Series | None, title: str) -> Figure:
    """Draw the tree with each branch's number past its tip, or else beside it. Any `series` lies under it in grey."""
    lineage, numbers = branches.lineage, branch_numbers(branches)
    window = window_round([lineage] if series is None else [lineage, series])
    side, places = _layout(branches, numbers, window)
    heading = side / 14
    figure = Figure(figsize=(side, side + heading))
    axes = figure.add_axes((0, 0, 1, side / (side + heading)))
    if series is not None:
        _shade(axes, series.coarsened())
    axes.set(xlim=window[:, 0], ylim=window[:, 1])
    axes.set_axis_off()

    colours = COLOURS[numbers % len(COLOURS)]
    edges = np.flatnonzero(lineage.parent >= 0)
    strokes = np.stack([lineage.xy[lineage.parent[edges]], lineage.xy[edges]], axis=1)
    paler = (1 + colours[branches.branch_of_node[edges]]) / 2
    axes.add_collection(LineCollection(list(strokes), colors=paler, linewidths=1.1, capstyle="round"))

    for branch, at in places.items():
        label = str(numbers[branch])
        axes.text(at.real, at.imag, label, color=colours[branch], fontsize=FONT, ha="center", va="center_baseline")

    scale_bar(axes, lineage.length_unit)
    count = f"{len(branches):,} {'branch' if len(branches) == 1 else 'branches'}"
    if len(places) < len(branches):
        count += f", of which {len(places):,} have room for a number"
    figure.suptitle(f"{title}: {count}", y=1 - 0.3 * heading / side, fontsize=1.6 * side, parse_math=False)
    return figure


def _shade(axes: Axes, series: Series) -> None:
    """Fill the colony's last outline in pale grey."""
    rows, columns = series.arrival.shape
    x = (np.arange(columns) - series.center.real) * series.scale
    y = (series.center.imag - np.arange(rows)) * series.scale
    axes.contourf(x, y, series.mask(), levels=[0.5, 1.5], colors="#EDEDED")


def _layout(branches: Branches, numbers: Array, window: Array) -> tuple[float, dict[int, complex]]:
    """Find the least side, in inches, with room for every number. Also return their places in the tree's unit."""
    origin = complex(*window[0])
    for side in SIDES:
        across = side * _POINTS_PER_INCH
        zoom = across / np.ptp(window[:, 0])
        places = _places(branches, numbers, (branches.lineage.positions - origin) * zoom, across)
        if len(places) == len(branches):
            break
    return side, {branch: origin + place / zoom for branch, place in places.items()}


def _places(branches: Branches, numbers: Array, points: Array, side: int) -> dict[int, complex]:
    """Find, by branch, a free place for its number. All lengths are in points, and the nodes lie at `points`."""
    is_taken = np.zeros((side, side), bool)
    has_line = np.zeros((side, side), bool)
    has_line[points.imag.astype(int), points.real.astype(int)] = True
    by_branch = np.argsort(branches.branch_of_node, kind="stable")
    paths = np.split(points[by_branch], np.bincount(branches.branch_of_node).cumsum()[:-1])
    places = {}
    for branch in np.argsort(-branches.length, kind="stable")[:MOST_NUMBERS].tolist():
        path, fork = paths[branch], branches.fork[branch]
        half = complex(DIGIT_WIDTH * len(str(numbers[branch])) + 2, DIGIT_HEIGHT + 2) / 2
        candidates = _candidates(path if fork < 0 else np.append(points[fork], path), half)
        free = [place for place in candidates if not is_taken[_box(place, half)].any()]
        if free:
            places[branch] = min(free, key=lambda place: np.count_nonzero(has_line[_box(place, 0.7 * half)]))
            is_taken[_box(places[branch], half)] = True
    return places


def _candidates(path: Array, half: complex) -> Iterator[complex]:
    """Yield the places for a number of this half size, the best first: past the tip, and then on either side."""
    chord = path[-1] - path[len(path) * 2 // 3 - 1]
    ahead = chord / abs(chord) if chord else 1j
    yield path[-1] + _clearance(ahead, half)
    for share in (1.0, *_SHARES_OF_BRANCH):
        point = path[round(share * (len(path) - 1))]
        yield point + _clearance(1j * ahead, half)
        yield point + _clearance(-1j * ahead, half)


def _clearance(direction: complex, half: complex) -> complex:
    """Return the step in this direction that takes a box of this half size just clear of its starting point."""
    return direction / max(abs(direction.real) / half.real, abs(direction.imag) / half.imag)


def _box(middle: complex, half: complex) -> tuple[slice, slice]:
    low, high = middle - half, middle + half
    return slice(max(round(low.imag), 0), round(high.imag)), slice(max(round(low.real), 0), round(high.real))
