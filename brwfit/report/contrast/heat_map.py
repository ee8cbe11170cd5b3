"""A screen's heat map has a row for each condition, in order of rank, and a column for each compared number."""

import textwrap
from collections.abc import Iterator

import numpy as np
from matplotlib import colormaps, rc_context
from matplotlib.figure import Figure

from brwfit.inference.contrast.results import ContrastSummary
from brwfit.inference.results import Row
from brwfit.report.contrast.overview import Overview
from brwfit.report.style import JOURNAL_STYLE, JOURNAL_WIDTH

_FULL_COLOUR = 6  # Standard deviations.
_LEFT, _RIGHT, _ABOVE, _BELOW, _ALL_ROWS, _LOWEST_ROW, _TALLEST_ROW = 1.15, 0.1, 1.5, 0.6, 3, 0.085, 0.2  # Inches.
_POINTS_PER_INCH, _LARGEST_LETTERS, _LONGEST_NAME = 72, 7, 22


def heat_map_rows(summary: ContrastSummary, labels: list[str]) -> Iterator[Row]:
    """Yield each condition's effect sizes."""
    for name in summary.ranked():
        effects = summary.contrasts[name].effects
        yield {"condition": name} | {label: getattr(effects.get(label), "effect_size", None) for label in labels}


def sized_labels(overview: Overview) -> list[str]:
    """List the numbers in which some condition has an effect size."""
    effects = (pair for found in overview.summary.contrasts.values() for pair in found.effects.items())
    sized = {label for label, effect in effects if effect.effect_size is not None}
    return [label for label in overview.observables.labels if label in sized]


def heat_map(overview: Overview, labels: list[str]) -> Figure:
    """Draw the effect sizes. A hit's name is bold, and has a dot on each number that differs by itself."""
    summary = overview.summary
    rows = list(heat_map_rows(summary, labels))
    names = [row["condition"] for row in rows]
    sizes = np.array([[row[label] for label in labels] for row in rows], float)
    row_height = float(np.clip(_ALL_ROWS / len(names), _LOWEST_ROW, _TALLEST_ROW))
    width, height = JOURNAL_WIDTH - _LEFT - _RIGHT, _ABOVE + row_height * len(names) + _BELOW
    with rc_context(JOURNAL_STYLE):
        figure = Figure(figsize=(JOURNAL_WIDTH, height))
        left = _LEFT / JOURNAL_WIDTH
        axes = figure.add_axes((left, _BELOW / height, width / JOURNAL_WIDTH, row_height * len(names) / height))
        colours = colormaps["RdBu_r"].with_extremes(bad="#bbbbbb")
        image = axes.imshow(sizes, colours, aspect="auto", interpolation="none", vmin=-_FULL_COLOUR, vmax=_FULL_COLOUR)
        for row, name in enumerate(summary.hits):
            effects = summary.contrasts[name].effects
            clear = [column for column, label in enumerate(labels) if label in effects and effects[label].significant]
            axes.scatter(clear, [row] * len(clear), 5, "white", edgecolors="black", linewidths=0.3)
        words = [overview.every_measure[label].words for label in labels]
        axes.xaxis.tick_top()
        axes.set_xticks(range(len(labels)), words, rotation=90, size=_letters(width / len(labels)))
        short_names = [textwrap.fill(name, _LONGEST_NAME, max_lines=1, placeholder="…") for name in names]
        axes.set_yticks(range(len(names)), short_names, size=_letters(row_height))
        for text in axes.get_yticklabels()[: len(summary.hits)]:
            text.set_fontweight("bold")
        axes.tick_params(length=0)
        key = figure.add_axes((left, 0.4 / height, 0.4, 0.08 / height))
        meaning = "standard deviations from the reference" + " (synthetic colonies)" * summary.synthetic
        figure.colorbar(image, key, orientation="horizontal", extend="both", label=meaning)
    return figure


def _letters(inches: float) -> float:
    """Return the size in points of text that fits a row or a column."""
    return min(0.95 * inches * _POINTS_PER_INCH, _LARGEST_LETTERS)
