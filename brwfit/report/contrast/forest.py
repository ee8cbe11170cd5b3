"""A forest plot shows one condition's effects with their intervals."""

from collections.abc import Mapping
from itertools import groupby

import numpy as np
from matplotlib.figure import Figure

from brwfit.inference.contrast.results import Effect
from brwfit.report.style import GREY, VERMILION, chart

_INCHES_PER_ROW, _INCHES_OF_MARGINS = 0.145, 0.8
_LINEAR_WITHIN = 2  # Standard deviations. Beyond them the axis is logarithmic, so one huge effect hides no other.
_TICKS = (2, 5, 20, 100, 1000)
_FARTHEST = 3000  # Two replicates can give intervals that are wider still.


def forest_plot(effects: Mapping[str, Effect]) -> Figure | None:
    """Draw a row for each number, with families in bands. Return None if no replicates give intervals."""
    shown = {label: effect for label, effect in effects.items() if effect.effect_low is not None}
    if not shown:
        return None
    height = _INCHES_PER_ROW * len(shown) + _INCHES_OF_MARGINS
    figure, axes = chart("standard deviations from the reference", "", height, left=0.36)
    rows = np.arange(len(shown))
    sizes, lows, highs = np.array([(e.effect_size, e.effect_low, e.effect_high) for e in shown.values()], float).T
    is_clear = np.array([effect.significant for effect in shown.values()])
    colours = np.where(is_clear, VERMILION, GREY)
    axes.axvline(0, color="black", linewidth=0.8)
    axes.hlines(rows, lows, highs, colours.tolist(), linewidth=1.2)
    axes.scatter(sizes, rows, 14, np.where(is_clear, VERMILION, "white"), edgecolors=colours.tolist(), zorder=3)
    families = groupby(effect.family for effect in shown.values())
    edges = np.cumsum([-0.5, *(len(list(members)) for _, members in families)])
    for top, bottom in zip(edges[::2], edges[1::2], strict=False):
        axes.axhspan(top, bottom, color="#f0f0f0", zorder=0, linewidth=0)
    reach = min(1.15 * max(np.abs([lows, highs]).max(), _LINEAR_WITHIN), _FARTHEST)
    ticks = sorted({0, *(side * tick for tick in _TICKS for side in (-1, 1) if tick < reach)})
    axes.set_xscale("symlog", linthresh=_LINEAR_WITHIN, linscale=0.5)
    axes.set_xticks(ticks, [f"{tick}".replace("-", "−") for tick in ticks], fontsize=8)
    axes.set_yticks(rows, list(shown), fontsize=7.5)
    axes.minorticks_off()
    axes.tick_params(axis="y", length=0)
    axes.set(xlim=(-reach, reach), ylim=(len(shown) - 0.5, -0.5))
    return figure
