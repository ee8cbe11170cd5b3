"""These functions draw the report's charts. Observables come as rows in natural units, of targets and fresh runs."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, ScalarFormatter
from scipy.ndimage import gaussian_filter

from brwfit.common.arrays import Array
from brwfit.inference.ablation import Variant
from brwfit.observables.shape.fractal import BoxCount
from brwfit.report.style import BLUE, GREY, TARGET_LOOK, VERMILION, Look, chart

Looks = Mapping[str, Look]
_BAND = (0.05, 0.5, 0.95)
_LARGEST_Z, _USUAL_Z = 8, 2
_MOST_DOTS = 700  # Trials drawn for each model.
_LEAST_DISTANCE = 1e-3  # On a logarithmic axis.


def profile(
    x: Array, targets: Array, runs: Mapping[str, Array], labels: tuple[str, str], target_name: str, looks: Looks
) -> Figure:
    """Plot a profile of each target, with the median and the 90% band of each model's runs."""
    figure, axes = chart(*labels)
    for name, rows in runs.items():
        look = looks[name]
        low, middle, high = _band(rows)
        axes.fill_between(x, low, high, color=look.colour, alpha=0.2, linewidth=0)
        axes.plot(x, middle, color=look.colour, marker=look.marker, markersize=4, label=name)
    lines = axes.plot(x, targets.T, color=TARGET_LOOK.colour, linewidth=1.6 if len(targets) == 1 else 0.6)
    lines[0].set_label(target_name)
    axes.legend(frameon=False)
    return figure


def box_counting(counts: Mapping[str, BoxCount], looks: Looks | None = None) -> Figure:
    """Plot box counts as points and their fits as lines, which curve because a grid overhangs a finite shape."""
    figure, axes = chart("box side (pixels)", "boxes, mean over grid positions")
    others = iter([TARGET_LOOK, *[Look(GREY, "v")] * len(counts)])
    for name, count in counts.items():
        look = (looks or {}).get(name) or next(others)
        label = f"{name}: {count.dimension:.2f} ± {count.error:.2f}"
        axes.plot(count.sides, count.counts, look.marker, color=look.colour, markersize=4, label=label)
        axes.plot(count.sides, count.fitted_counts, color=look.colour, linewidth=0.8)
    axes.set(xscale="log", yscale="log")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(ScalarFormatter())
        axis.set_minor_formatter(NullFormatter())
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axes.legend(frameon=False, title="dimension")
    return figure


def residuals(z: Mapping[str, Array], labels: Sequence[str], looks: Looks) -> Figure:
    """Plot the median and the 90% range of each number's residuals, which have the shape (runs, numbers)."""
    row_height = 0.075 * max(len(z), 2)
    figure, axes = chart("runs − observed, in units of noise", "", height=0.8 + row_height * len(labels), left=0.42)
    axes.axvspan(-_USUAL_Z, _USUAL_Z, color="#eeeeee")
    for place, (name, values) in enumerate(z.items()):
        look = looks[name]
        rows = np.arange(len(labels)) + 0.72 * ((place + 0.5) / len(z) - 0.5)
        low, middle, high = _band(values).clip(-_LARGEST_Z, _LARGEST_Z)
        axes.hlines(rows, low, high, color=look.colour, linewidth=1)
        axes.plot(middle, rows, look.marker, color=look.colour, markersize=3, label=name)
    axes.axvline(0, color="black", linewidth=0.8)
    _name_rows(axes, labels)
    axes.legend(loc="lower right", fontsize=8)
    return figure


def differences(panels: Mapping[str, tuple[Array, Array]], look: Look) -> Figure:
    """Plot a dot for each target above one for each run. `panels` has those two arrays for each axis's title."""
    figure = Figure(figsize=(4.8, 1.0 * len(panels)), layout="constrained")
    rng = np.random.default_rng(0)
    rows = figure.subplots(len(panels), squeeze=False)[:, 0]
    for axes, (title, (targets, runs)) in zip(rows, panels.items(), strict=True):
        axes.plot(runs, rng.uniform(-0.25, 0.25, len(runs)), ".", color=look.colour, alpha=0.4, markeredgewidth=0)
        axes.plot(targets, np.ones(len(targets)), TARGET_LOOK.marker, color=TARGET_LOOK.colour, markersize=5)
        axes.set(xlabel=title, ylim=(-0.5, 1.5), yticks=[0, 1], yticklabels=["new runs", "observed"])
        axes.spines[["top", "right"]].set_visible(False)
    return figure


def convergence(distances: Mapping[str, Array], fresh: Mapping[str, float], looks: Looks) -> Figure:
    """Plot the trials' distances, the best so far, and each model's score on fresh seeds."""
    figure, axes = chart("trial", "distance")
    for name, values in distances.items():
        colour = looks[name].colour
        values = np.maximum(values, _LEAST_DISTANCE)
        numbers = np.arange(len(values))
        shown = slice(None, None, 1 + len(values) // _MOST_DOTS)
        axes.plot(numbers[shown], values[shown], ".", color=colour, alpha=0.25, markersize=3, markeredgewidth=0)
        axes.plot(numbers, np.minimum.accumulate(values), color=colour, label=f"{name}: best so far")
        score = max(fresh[name], _LEAST_DISTANCE)
        axes.axhline(score, color=colour, linestyle="--", linewidth=1, label=f"{name}: on new runs")
    axes.set_yscale("log")
    axes.yaxis.set_major_formatter(ScalarFormatter())
    axes.yaxis.set_minor_formatter(NullFormatter())
    axes.legend(fontsize=8, loc="upper right")
    return figure


def importances(shares: Mapping[str, float], look: Look) -> Figure:
    figure, axes = chart("importance (share)", "", height=0.9 + 0.17 * len(shares), left=0.42)
    axes.barh(range(len(shares)), list(shares.values()), color=look.colour)
    _name_rows(axes, list(shares))
    return figure


def comparison(ranking: Sequence[Variant]) -> Figure:
    figure, axes = chart("distance on new runs, with 95% interval", "", height=1 + 0.35 * len(ranking), left=0.38)
    for row, variant in enumerate(ranking):
        colour = VERMILION if variant.finding == "matters" else BLUE
        axes.plot(variant.interval, [row, row], color=colour)
        axes.plot(variant.distance, row, "o", color=colour)
    _name_rows(axes, [each.variant for each in ranking])
    return figure


def pairs(columns: Mapping[str, Array], weights: Array) -> Figure:
    """Draw a corner plot of weighted posterior samples."""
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
            axes.set_ylabel(y_name if column == 0 and row > 0 else "", fontsize=8)
    return figure


def _band(rows: Array) -> Array:
    """Return the quantiles of each column, over the rows that have it. A column that none has is not drawn."""
    is_known = np.isfinite(rows).any(axis=0)
    return np.where(is_known, np.nanquantile(np.where(is_known, rows, 0), _BAND, axis=0), np.nan)


def _name_rows(axes: Any, names: Sequence[str]) -> None:
    # Plain text: sixty ticks would take longer to draw than the rest of the report.
    for row, name in enumerate(names):
        place = {"transform": axes.get_yaxis_transform(), "ha": "right", "va": "center"}
        axes.text(-0.02, row, name, fontsize=8, parse_math=False, **place)
    axes.set(yticks=[], ylim=(len(names) - 0.4, -0.6))
