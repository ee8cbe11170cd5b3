"""Growth is pictured as a colony coloured by time of appearance, as strips of frames, and as growth curves."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import BoundaryNorm, ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter
from scipy import ndimage

from brwfit.common.arrays import Array
from brwfit.imaging.film.series import NEVER, Series
from brwfit.model.lineage import Lineage
from brwfit.observables.tree.curves import GrowthCurves
from brwfit.report.style import BLUE

# Viridis without its palest end, which would vanish on white.
TIME_COLOURS = ListedColormap(colormaps["viridis"](np.linspace(0, 0.86, 256)))
MOST_STEPS = 12  # With more frames than this, the colour bar is continuous.
STRIP_COLUMNS = 4
STRIP_FONT = 16  # The font size in points. A strip is shown at about half its size.
MARGIN = 0.06  # The margin on each side, as a share of the colony's extent.
PICTURE_PIXELS, PANEL_PIXELS = 550, 300  # About what a picture and a strip's panel get on a screen.
LOG_RANGE = 30  # A curve that grows by more than this factor gets a logarithmic axis.
_MICROMETRES_PER_MM = 1000


def arrival_picture(colony: Series | Lineage, title: str = "") -> Figure:
    """Draw the colony coloured by when each part appeared, with a colour bar and a scale bar."""
    figure = Figure(figsize=(6.8, 6))
    axes = figure.add_axes((0.01, 0.01, 0.84, 0.92))
    colours = _time_colours(colony)
    draw_colony(axes, colony, math.inf, colours, window_round([colony]), PICTURE_PIXELS)
    scale_bar(axes, colony.length_unit)
    axes.set_title(title, parse_math=False)
    if isinstance(colony, Series) or colony.time is not None:
        bar = figure.colorbar(colours, figure.add_axes((0.865, 0.15, 0.025, 0.65)))
        bar.set_label("first seen at (h)" if isinstance(colony, Series) else f"time of growth ({colony.time_unit})")
        if isinstance(colours.norm, BoundaryNorm) and isinstance(colony, Series):
            edges = colours.norm.boundaries
            bar.set_ticks(
                (edges[1:] + edges[:-1]) / 2, labels=[_time_label(time, colony.times) for time in colony.times]
            )
            bar.minorticks_off()
    return figure


def growth_strip(rows: Mapping[str, Series | Lineage], times: Sequence[float] | None = None) -> Figure:
    """Draw a row of frames for each colony, under its name, all at the same times, scale and colours.

    `times` are by default up to four of the first colony's frames, or quarters of its record. All colonies have
    times, and one length unit.
    """
    first = next(iter(rows.values()))
    times = _strip_times(first) if times is None else times
    window = window_round([_until(colony, max(times)) for colony in rows.values()])
    colours = ScalarMappable(Normalize(_times_of(first).min(), max(times)), TIME_COLOURS)
    panel, left, top, right = 2.3, 0.35, 0.35, 0.8  # Inches.
    width, height = left + panel * len(times) + right, top + panel * len(rows)
    figure = Figure(figsize=(width, height))
    figure.subplots_adjust(left / width, 0, 1 - right / width, 1 - top / height, 0.02, 0.02)
    grid = figure.subplots(len(rows), len(times), squeeze=False)
    unit = "h" if isinstance(first, Series) else first.time_unit
    for panels, (name, colony) in zip(grid, rows.items(), strict=True):
        for axes, time in zip(panels, times, strict=True):
            draw_colony(axes, colony, time, colours, window, PANEL_PIXELS)
        label = panels[0].text(
            -0.02, 0.5, name, rotation=90, ha="right", va="center", fontsize=STRIP_FONT, parse_math=False
        )
        label.set_transform(panels[0].transAxes)
    for axes, time in zip(grid[0], times, strict=True):
        axes.set_title(f"{_time_label(time, _times_of(first))} {unit}", fontsize=STRIP_FONT)
    scale_bar(grid[-1, 0], first.length_unit)
    bar_axes = figure.add_axes((1 - 0.9 * right / width, 0.15, 0.12 / width, 0.62))
    figure.colorbar(colours, bar_axes, label=f"time of growth ({unit})")
    return figure


def curves_chart(target: GrowthCurves, runs: Sequence[GrowthCurves] = (), target_name: str = "measured") -> Figure:
    """Plot length, tips and radius against time: the target as points, and each fitted run as a thin line."""
    size, unit = shown_unit(target.radius.max(initial=0), target.length_unit)
    panels = {"length": (f"total length ({unit})", size), "tips": ("tips", 1), "radius": (f"radius ({unit})", size)}
    if target.area is not None and not runs:
        panels["area"] = (f"area ({unit}²)", size**2)
    figure = Figure(figsize=(3.1 * len(panels), 3), layout="constrained")
    for axes, (name, (label, divisor)) in zip(figure.subplots(1, len(panels)), panels.items(), strict=True):
        for number, run in enumerate(runs):
            legend = "fitted runs" if number == 0 else None
            axes.plot(run.times, getattr(run, name) / divisor, color=BLUE, alpha=0.45, linewidth=1, label=legend)
        values = getattr(target, name) / divisor
        axes.plot(target.times, values, "o-", color="black", markersize=3.5, linewidth=1.2, label=target_name)
        axes.set(xlabel=f"time ({target.time_unit})", ylabel=label)
        axes.spines[["top", "right"]].set_visible(False)
        if name != "radius" and values.max() > LOG_RANGE * values[values > 0].min(initial=np.inf):
            axes.set_yscale("log", nonpositive="mask")
            axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,g}"))
            axes.yaxis.set_major_locator(LogLocator(subs=(1, 3)))
            axes.yaxis.set_minor_formatter(NullFormatter())
        else:
            axes.set_ylim(bottom=0)
    if runs:
        figure.axes[0].legend(frameon=False)
    return figure


def _times_of(colony: Series | Lineage) -> Array:
    if isinstance(colony, Series):
        return colony.times
    return np.zeros(len(colony)) if colony.time is None else colony.time


def _time_label(time: float, record: Array) -> str:
    """Write a time to three figures of the record's duration, so that late times stay distinct."""
    decimals = 2 - math.floor(math.log10(np.ptp(record) or 1))
    return f"{round(time, decimals):.10g}"


def _until(colony: Series | Lineage, time: float) -> Series | Lineage:
    return colony if time >= _times_of(colony).max() else colony.until(max(time, _times_of(colony).min()))


def _strip_times(colony: Series | Lineage) -> list[float]:
    times = _times_of(colony)
    if isinstance(colony, Series):
        return times[np.unique(np.linspace(0, len(times) - 1, STRIP_COLUMNS).round().astype(int))].tolist()
    return np.linspace(times.min(), times.max(), STRIP_COLUMNS + 1)[1:].tolist()


def _time_colours(colony: Series | Lineage) -> ScalarMappable:
    times = _times_of(colony)
    if isinstance(colony, Series) and 1 < len(times) <= MOST_STEPS:
        edges = np.concatenate([times[:1] - 1, (times[1:] + times[:-1]) / 2, times[-1:] + 1])
        return ScalarMappable(BoundaryNorm(edges, TIME_COLOURS.N), TIME_COLOURS)
    return ScalarMappable(Normalize(times.min(), times.max()), TIME_COLOURS)


def _corners(colony: Series | Lineage) -> Array:
    """Return the lower left and upper right corner of the colony, as x and y from its centre."""
    if isinstance(colony, Lineage):
        return np.array([colony.xy.min(axis=0), colony.xy.max(axis=0)])
    rows, columns = colony.arrival.shape
    x, y = colony.center.real + 0.5, colony.center.imag + 0.5
    return np.array([[-x, y - rows], [columns - x, y]]) * colony.scale


def window_round(colonies: Sequence[Series | Lineage]) -> Array:
    """Return the corners of a square that holds them all."""
    corners = np.concatenate([_corners(colony) for colony in colonies])
    low, high = corners.min(axis=0), corners.max(axis=0)
    half = (0.5 + MARGIN) * (float((high - low).max()) or 1.0)
    return (low + high) / 2 + np.array([[-half], [half]])


def draw_colony(
    axes: Axes, colony: Series | Lineage, time: float, colours: ScalarMappable, window: Array, side: int
) -> None:
    """Draw the colony as it was at `time`, in a panel that is about `side` pixels across."""
    if isinstance(colony, Series):
        # A branch thinner than a pixel of the panel would fade away, so it is thickened to about one.
        spread = round((np.ptp(window[:, 0]) / side - colony.width) / colony.scale) + 1
        arrival = ndimage.minimum_filter(colony.arrival, spread) if spread > 1 else colony.arrival
        palette = np.zeros((NEVER + np.int64(1), 4), np.uint8)
        shown = np.flatnonzero(colony.times <= time + 1e-9)
        palette[shown] = colours.to_rgba(colony.times[shown], bytes=True)
        left, bottom, right, top = _corners(colony).ravel()
        axes.imshow(palette[arrival], extent=(left, right, bottom, top))
    else:
        times = _times_of(colony)
        edges = np.flatnonzero((colony.parent >= 0) & (times <= time + 1e-9))
        edges = edges[np.argsort(-times[edges], kind="stable")]  # As in a series, older growth lies on top.
        strokes = np.stack([colony.xy[colony.parent[edges]], colony.xy[edges]], axis=1)
        lines = LineCollection(list(strokes), colors=colours.to_rgba(times[edges]), capstyle="round", rasterized=True)
        lines.set_linewidth(0.8 if side >= PICTURE_PIXELS else 0.5)
        axes.add_collection(lines)
    axes.set(xlim=window[:, 0], ylim=window[:, 1], aspect="equal")
    axes.set_axis_off()


def shown_unit(length: float, unit: str) -> tuple[float, str]:
    """Return the unit in which to show lengths of about this size, and how many of `unit` it is."""
    if unit == "µm" and length >= _MICROMETRES_PER_MM:
        return _MICROMETRES_PER_MM, "mm"
    return 1, "pixels" if unit == "px" else unit


def scale_bar(axes: Axes, unit: str) -> None:
    """Draw a scale bar at the lower left, whose length is 1, 2 or 5 times a power of ten."""
    left, right = axes.get_xlim()
    longest = (right - left) / 4
    power = 10 ** math.floor(math.log10(longest))
    length = max(step * power for step in (1, 2, 5) if step * power <= longest)
    size, name = shown_unit(length, unit)
    share = length / (right - left)
    axes.plot([0.03, 0.03 + share], [0.025] * 2, color="black", lw=3, solid_capstyle="butt", transform=axes.transAxes)
    axes.text(0.045 + share, 0.025, f"{length / size:g} {name}", va="center", transform=axes.transAxes)
