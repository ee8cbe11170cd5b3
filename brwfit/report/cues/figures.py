"""The mean turn and speed, against where the nearest older trail lies."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from brwfit.report.cues.text import Wording
from brwfit.report.style import BLUE, GREY, VERMILION, chart

FIGURE_NAMES = {"turn": "cues-turn", "speed": "cues-speed"}
_STANDARD_ERRORS = 1.96
_LEGEND_ROOM = 0.3  # Of the height of the curves.


def cue_figures(wording: Wording) -> dict[str, Figure]:
    """Draw the curves that there are, by the names of their files."""
    steering = wording.steering
    scales = {
        "turn": (f"turn to the left ({wording.turn_unit})", wording.round_length),
        "speed": ("speed, against the branch's own (%)", 100),
    }
    figures = {}
    for behaviour, curves in steering.curves.items():
        if not curves:
            continue
        label, factor = scales[behaviour]
        figure, axes = chart(f"distance to the nearest older trail ({steering.length_unit})", label)
        axes.axhline(0, color=GREY, linewidth=0.8)
        for (side, curve), colour, marker in zip(curves.items(), (BLUE, VERMILION), "os", strict=False):
            mean, margin = np.multiply(curve.mean, factor), np.multiply(curve.error, factor * _STANDARD_ERRORS)
            axes.fill_between(curve.distance, mean - margin, mean + margin, color=colour, alpha=0.2, linewidth=0)
            axes.plot(curve.distance, mean, color=colour, marker=marker, markersize=4, label=f"trail {side}")
        axes.set_xscale("log")
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
        axes.xaxis.set_minor_formatter(NullFormatter())
        bottom, top = axes.get_ylim()
        axes.set_ylim(bottom, top + _LEGEND_ROOM * (top - bottom))
        axes.legend(frameon=False, loc="upper right")
        figures[FIGURE_NAMES[behaviour]] = figure
    return figures
