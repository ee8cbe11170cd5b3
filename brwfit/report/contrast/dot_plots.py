"""The main figure has a row for each condition: its photograph, and a dot for each colony in a few measures."""

import textwrap
from collections.abc import Sequence

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from brwfit.imaging.thumbnail import Thumbnail
from brwfit.inference.contrast.groups import Group
from brwfit.report.contrast.measures import chance_text
from brwfit.report.contrast.overview import Overview
from brwfit.report.measure import Measure
from brwfit.report.plates.strip import draw_strip
from brwfit.report.style import BLUE, GREY, JOURNAL_STYLE, JOURNAL_WIDTH, VERMILION

# These lengths are in inches.
_NAMES, _GAP, _ABOVE, _BELOW = 1.15, 0.28, 0.22, 0.62
_ALL_ROWS, _LOWEST_ROW, _TALLEST_ROW, _ROW_WITHOUT_PHOTOGRAPH = 4.4, 0.8, 1.3, 0.55
_LETTERS_IN_A_LINE, _LETTERS_PER_INCH = 19, 17
_DOTS_SPREAD = 0.2  # Dots lie within this share of a row from its middle, in the order of the colonies.


def dot_plots(overview: Overview, thumbnails: Sequence[Thumbnail | None]) -> Figure:
    """Draw the conditions that are shown. Each has one of the `thumbnails`, or None."""
    groups, measures = overview.shown, overview.measures
    tile = float(np.clip(_ALL_ROWS / len(groups), _LOWEST_ROW, _TALLEST_ROW)) if any(thumbnails) else 0.0
    row = tile or _ROW_WITHOUT_PHOTOGRAPH
    height = _ABOVE + row * len(groups) + _BELOW
    panel = (JOURNAL_WIDTH - _NAMES - tile - _GAP / 2) / len(measures)
    with rc_context(JOURNAL_STYLE):
        figure = Figure(figsize=(JOURNAL_WIDTH, height))

        def axes_at(left: float, bottom: float, width: float, tall: float) -> Axes:
            return figure.add_axes((left / JOURNAL_WIDTH, bottom / height, width / JOURNAL_WIDTH, tall / height))

        bottoms = _BELOW + row * np.arange(len(groups))[::-1]
        for group, bottom in zip(groups, bottoms, strict=True):
            place = (_NAMES - 0.08) / JOURNAL_WIDTH, (bottom + row / 2) / height
            figure.text(*place, _row_label(overview, group), ha="right", va="center")
        # The scale bar goes under the first tile, so the tiles are given from the bottom up.
        pictured = [(bottom, each) for bottom, each in zip(bottoms, thumbnails, strict=True) if each][::-1]
        if pictured:
            tiles = [axes_at(_NAMES, bottom + 0.02, tile - 0.04, tile - 0.04) for bottom, _ in pictured]
            draw_strip(tiles, [thumbnail for _, thumbnail in pictured])
        for number, measure in enumerate(measures):
            axes = axes_at(_NAMES + tile + _GAP / 2 + number * panel, _BELOW, panel - _GAP, row * len(groups))
            _draw_dots(axes, overview, measure)
            axes.set_xlabel(textwrap.fill(measure.heading, int(_LETTERS_PER_INCH * panel)))
        figure.text(0.01, 1 - 0.04 / height, _key(overview), va="top", style="italic", size=6)
    return figure


def _key(overview: Overview) -> str:
    """Say what a reader must know even without the caption."""
    summary, groups = overview.summary, overview.shown
    notes = {
        "Synthetic colonies.": summary.synthetic,
        "Orange: differs from the reference; * in this measure by itself.": summary.hits,
        "Triangle: doubtful measurement.": any(colony.doubts for group in groups for colony in group.colonies),
        "Hollow: left out of the test.": any(summary.outliers_of(group.name) for group in groups),
        "One colony of each, so no test.": max(map(len, groups)) == 1,
    }
    return " ".join(note for note, applies in notes.items() if applies)


def _row_label(overview: Overview, group: Group) -> str:
    found = overview.summary.contrasts.get(group.name)
    facts = [f"n = {len(group)}"]
    if found is None:
        facts.append("reference")
    elif found.q_value is not None:
        facts.append(chance_text(found.q_value, "q" if overview.summary.is_screen else "p"))
    return "\n".join([*textwrap.wrap(group.name, _LETTERS_IN_A_LINE, max_lines=3, placeholder="…"), ", ".join(facts)])


def _draw_dots(axes: Axes, overview: Overview, measure: Measure) -> None:
    summary, groups = overview.summary, overview.shown
    for row, group in enumerate(groups):
        if row % 2 == 0:
            axes.axhspan(row - 0.5, row + 0.5, color="#f3f3f3", linewidth=0, zorder=0)
        mean = overview.mean(group, measure)
        if mean is None:
            axes.text(0.5, row, "none", transform=axes.get_yaxis_transform(), ha="center", va="center", color=GREY)
            continue
        is_hit = row > 0 and summary.contrasts[group.name].is_hit
        colour = "black" if row == 0 else VERMILION if is_hit else BLUE
        heights = np.linspace(row - _DOTS_SPREAD, row + _DOTS_SPREAD, len(group)) if len(group) > 1 else [row]
        for colony, height in zip(group.colonies, heights, strict=True):
            fill = "white" if colony.name in summary.outliers_of(group.name) else colour
            value = colony.numbers.get(measure.label, np.nan) * measure.factor
            marker = "^" if colony.doubts else "o"
            axes.plot(value, height, marker, color=colour, markerfacecolor=fill, markersize=3.5, clip_on=False)
        if len(group) > 1:
            axes.vlines(mean * measure.factor, row - 0.32, row + 0.32, colour, linewidth=0.9)
        if is_hit and getattr(summary.contrasts[group.name].effects.get(measure.label), "significant", False):
            axes.text(0.97, row - 0.45, "*", transform=axes.get_yaxis_transform(), ha="right", va="top", size=10)
        if row == 0:
            axes.axvline(mean * measure.factor, color=GREY, linewidth=0.6, linestyle=":")
    axes.margins(x=0.1)
    lowest, highest = axes.dataLim.intervalx
    if 0 <= lowest < highest / 2:  # Values that differ so much are best read as ratios.
        axes.set_xlim(0, 1.1 * highest)
    axes.xaxis.set_major_locator(MaxNLocator(3, steps=[1, 2, 5, 10], integer=highest - lowest >= 2))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}".replace("-", "−")))
    axes.set(ylim=(len(groups) - 0.5, -0.5), yticks=[])
    axes.spines[["top", "right", "left"]].set_visible(False)
