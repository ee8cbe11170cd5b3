"""The report's charts. Observables come as rows in natural units: the targets', and each family's fresh runs'."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, ScalarFormatter
from scipy.ndimage import gaussian_filter

from brwfit.common.arrays import Array
from brwfit.observables.fitting import LABELS
from brwfit.observables.fractal import BoxCount
from brwfit.report.style import BLUE, FAMILY_COLOURS, FAMILY_MARKERS, GREY, VERMILION, chart

_LARGEST_Z = 8


def profile(x: Array, targets: Array, runs: Mapping[str, Array], labels: tuple[str, str], target_name: str) -> Figure:
    figure, axes = chart(*labels)
    for family, rows in runs.items():
        low, middle, high = np.quantile(rows, [0.05, 0.5, 0.95], axis=0)
        axes.fill_between(x, low, high, color=FAMILY_COLOURS[family], alpha=0.2, linewidth=0)
        axes.plot(x, middle, color=FAMILY_COLOURS[family], marker=FAMILY_MARKERS[family], markersize=4, label=family)
    lines = axes.plot(x, targets.T, color="black", linewidth=1.6 if len(targets) == 1 else 0.6)
    lines[0].set_label(target_name)
    axes.legend(frameon=False)
    return figure


def box_counting(counts: Mapping[str, BoxCount]) -> Figure:
    """Points are the counts and lines the fits, which curve because a grid overhangs a finite shape."""
    figure, axes = chart("box side (pixels)", "boxes, mean over grid positions")
    for (name, count), spare in zip(counts.items(), ("black", GREY, GREY), strict=False):
        colour = FAMILY_COLOURS.get(name, spare)
        label = f"{name}: {count.dimension:.2f} ± {count.error:.2f}"
        axes.plot(count.sides, count.counts, FAMILY_MARKERS.get(name, "^"), color=colour, markersize=4, label=label)
        axes.plot(count.sides, count.fitted_counts, color=colour, linewidth=0.8)
    axes.set(xscale="log", yscale="log")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(ScalarFormatter())
        axis.set_minor_formatter(NullFormatter())
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axes.legend(frameon=False, title="dimension")
    return figure


def residuals(z: Mapping[str, Array]) -> Figure:
    figure, axes = chart("runs − target, in units of noise", "", height=0.8 + 0.15 * len(LABELS), left=0.42)
    rows = np.arange(len(LABELS))
    axes.axvspan(-2, 2, color="#eeeeee")
    for (family, values), shift in zip(z.items(), (-0.18, 0.18), strict=False):
        low, middle, high = np.quantile(values, [0.05, 0.5, 0.95], axis=0).clip(-_LARGEST_Z, _LARGEST_Z)
        axes.hlines(rows + shift, low, high, color=FAMILY_COLOURS[family], linewidth=1)
        axes.plot(
            middle, rows + shift, FAMILY_MARKERS[family], color=FAMILY_COLOURS[family], markersize=3, label=family
        )
    axes.axvline(0, color="black", linewidth=0.8)
    _name_rows(axes, LABELS)
    axes.legend(loc="lower right", fontsize=8)
    return figure


def convergence(distances: Mapping[str, Array], fresh: Mapping[str, float]) -> Figure:
    figure, axes = chart("trial", "distance")
    for family, values in distances.items():
        colour, shown = FAMILY_COLOURS[family], slice(None, None, 1 + len(values) // 700)
        numbers, values = np.arange(len(values)), np.maximum(values, 1e-3)
        axes.plot(numbers[shown], values[shown], ".", color=colour, alpha=0.25, markersize=3, markeredgewidth=0)
        axes.plot(numbers, np.minimum.accumulate(values), color=colour, label=f"{family}: best so far")
        axes.axhline(
            max(fresh[family], 1e-3), color=colour, linestyle="--", linewidth=1, label=f"{family}: fresh score"
        )
    axes.set_yscale("log")
    axes.yaxis.set_major_formatter(ScalarFormatter())
    axes.yaxis.set_minor_formatter(NullFormatter())
    axes.legend(fontsize=8, loc="upper right")
    return figure


def importances(shares: Mapping[str, float], family: str) -> Figure:
    figure, axes = chart("importance (share)", "", height=0.9 + 0.17 * len(shares), left=0.42)
    axes.barh(range(len(shares)), list(shares.values()), color=FAMILY_COLOURS[family])
    _name_rows(axes, list(shares))
    return figure


def comparison(ranking: Sequence[Mapping[str, Any]]) -> Figure:
    figure, axes = chart("distance on fresh seeds, with 95% interval", "", height=1 + 0.35 * len(ranking), left=0.38)
    for place, row in enumerate(ranking):
        colour = VERMILION if row.get("finding") == "matters" else BLUE
        axes.plot(row["interval"], [place, place], color=colour)
        axes.plot(row["distance"], place, "o", color=colour)
    _name_rows(axes, [row["variant"] for row in ranking])
    return figure


def pairs(columns: Mapping[str, Array], weights: Array) -> Figure:
    figure = Figure(figsize=(1.6 * len(columns) + 1,) * 2, layout="constrained")
    panels = figure.subplots(len(columns), len(columns), squeeze=False, sharex="col")
    for row, (y_name, y) in enumerate(columns.items()):
        for column, (x_name, x) in enumerate(columns.items()):
            axes = panels[row, column]
            if column > row:
                axes.remove()
                continue
            if column == row:
                axes.hist(x, 24, weights=weights, color=BLUE)
                axes.set_yticks([])
            else:
                counts, x_edges, y_edges = np.histogram2d(x, y, 40, weights=weights)
                axes.pcolormesh(x_edges, y_edges, gaussian_filter(counts.T, 2), cmap="Blues", rasterized=True)
                axes.tick_params(labelleft=column == 0)
            axes.tick_params(labelsize=8)
            axes.set_xlabel(x_name if row == len(columns) - 1 else "", fontsize=8)
            axes.set_ylabel(y_name if column == 0 < row else "", fontsize=8)
    return figure


def _name_rows(axes: Any, names: Sequence[str]) -> None:
    # Plain text: sixty ticks would take longer to draw than the rest of the report.
    for row, name in enumerate(names):
        axes.text(-0.02, row, name, transform=axes.get_yaxis_transform(), ha="right", va="center", fontsize=8)
    axes.set(yticks=[], ylim=(len(names) - 0.4, -0.6))
