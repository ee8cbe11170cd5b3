"""A forecast is pictured as a map over the observed colony, beside the bands of its length and tips."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import BoundaryNorm, LinearSegmentedColormap, ListedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from brwfit.assays.growth.assay import GrowthAssay
from brwfit.common.arrays import Array
from brwfit.inference.forecast.results import Forecast
from brwfit.inference.forecast.sizes import SIZES
from brwfit.inference.forecast.targets import ForecastTarget
from brwfit.observables.tree.curves import growth_curves
from brwfit.report.growth.pictures import PICTURE_PIXELS, draw_colony, scale_bar, shown_unit, window_round
from brwfit.report.style import BLUE, GREY, VERMILION

_TARGETS_SHOWN = 3
_CHANCE_COLOURS = LinearSegmentedColormap.from_list("chance", ["white", "#56B4E9"])
_LEAST_CHANCE_IN_VIEW = 0.05
_ROUNDING = 1e-6  # Hours.


def forecast_figure(assay: GrowthAssay, forecast: Forecast, maps: Path) -> Figure:
    """Draw a row for each of the first targets. It has a map if the forecast's file of `maps` is there."""
    squares = np.loadtxt(maps, delimiter=",", skiprows=1, ndmin=2) if forecast.map and maps.exists() else None
    shown, has_map = assay.targets[:_TARGETS_SHOWN], squares is not None
    widths = [4.6] * has_map + [3.2] * len(SIZES)
    figure = Figure(figsize=(sum(widths), (4 if has_map else 3) * len(shown)), layout="constrained")
    grid = figure.subplots(len(shown), len(widths), width_ratios=widths, squeeze=False)
    for index, (observation, panels) in enumerate(zip(shown, grid, strict=True)):
        target = ForecastTarget.of(assay, index, forecast.time)
        if squares is not None and forecast.map:
            _map(panels[0], target, squares[squares[:, 0] == index + 1, 1:], forecast.map.square[index])
        for axes, size in zip(panels[has_map:], SIZES, strict=True):
            _band(axes, target, forecast, index, size)
        title = f"{observation.name} (synthetic)" if observation.synthetic else observation.name
        panels[0].set_title(title, loc="left", fontsize=10, parse_math=False)
    grid[0, -1].legend(frameon=False, fontsize=9)
    return figure


def _map(axes: Axes, target: ForecastTarget, squares: Array, side: float) -> None:
    """Draw `squares`, whose columns are x, y and probability, and over them the colony and its later growth."""
    corner = squares[:, :2].min(axis=0)
    columns, rows = ((squares[:, :2] - corner) / side).round().astype(int).T
    image = np.zeros((rows.max() + 1, columns.max() + 1))
    image[rows, columns] = squares[:, 2]
    (left, bottom), (right, top) = corner - side / 2, squares[:, :2].max(axis=0) + side / 2
    chances = axes.imshow(image, _CHANCE_COLOURS, vmin=0, vmax=1, origin="lower", extent=(left, right, bottom, top))
    bar = axes.figure.colorbar(chances, ax=axes, shrink=0.6, pad=0.01)
    bar.set_label(f"chance of colony by {target.end:g} {target.tree.time_unit}")

    likely = squares[squares[:, 2] >= _LEAST_CHANCE_IN_VIEW, :2]
    corners = np.vstack([window_round([target.recorded]), likely])
    window = (corners.min(axis=0) + corners.max(axis=0)) / 2 + np.ptp(corners, axis=0).max() * np.array([[-0.5], [0.5]])
    periods = BoundaryNorm([target.time - 1, target.time + _ROUNDING, target.end + 1], 2)
    colours = ScalarMappable(periods, ListedColormap(["black", VERMILION]))
    if target.recorded_after_fit:  # As centre lines, since thick branches would hide the map.
        draw_colony(axes, target.recorded_tree, target.end, colours, window, PICTURE_PIXELS)
    draw_colony(axes, target.fitted, target.time, colours, window, PICTURE_PIXELS)
    scale_bar(axes, target.tree.length_unit)
    lines = {"fitted": "black"} | ({"grew later": VERMILION} if target.recorded_after_fit else {})
    handles = [Line2D([], [], color=colour, label=label) for label, colour in lines.items()]
    axes.legend(handles=handles, frameon=False, fontsize=9, loc="lower right", borderaxespad=0)


def _band(axes: Axes, target: ForecastTarget, forecast: Forecast, index: int, size: str) -> None:
    """Plot one size of one target: its record, the forecast with its band, and the plain extrapolations."""
    result, tree = getattr(forecast, size), target.recorded_tree
    band = result.over_time[index]
    divisor, unit = shown_unit(band.predicted[-1], tree.length_unit) if size == "length" else (1, "")
    predicted, low, high = np.array([band.predicted, band.low, band.high]) / divisor
    axes.fill_between(forecast.times, low, high, color=BLUE, alpha=0.2, linewidth=0, label="90% band")
    axes.plot(forecast.times, predicted, color=BLUE, label="forecast")
    curves = growth_curves(tree, getattr(target.recorded, "times", None))
    seen, is_fitted = getattr(curves, size) / divisor, curves.times <= target.time + _ROUNDING
    axes.plot(curves.times[is_fitted], seen[is_fitted], "o", color="black", markersize=3.5, label="fitted")
    if target.recorded_after_fit:
        axes.plot(curves.times[~is_fitted], seen[~is_fitted], "o", color=VERMILION, markersize=3.5, label="grew later")
    for method, marker in (("exponential", "x"), ("linear", "+")):
        axes.plot(forecast.time, getattr(result, method)[index] / divisor, marker, color=GREY, label=method)
    axes.set(xlabel=f"time ({tree.time_unit})", ylabel=f"total length ({unit})" if unit else size)
    axes.set_ylim(0, min(axes.get_ylim()[1], 2 * max(high[-1], seen.max())))  # An exponential may be far off.
    axes.spines[["top", "right"]].set_visible(False)
