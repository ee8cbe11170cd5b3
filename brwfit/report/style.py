"""All figures share these styles. The colours are Okabe and Ito's, which colour-blind readers can tell apart."""

import io
import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import cycle

from matplotlib import font_manager, rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Text

BLUE, VERMILION, GREY = "#0072B2", "#D55E00", "#777777"
_OTHER_COLOURS = ("#009E73", "#CC79A7", "#E69F00", "#56B4E9")
_OTHER_MARKERS = "DvP<X"
# The usual fonts of Linux, Windows and macOS for Chinese, Japanese and Korean, which matplotlib's own lacks.
_FALLBACK_FONTS = (
    *("Noto Sans CJK SC", "Noto Sans CJK JP", "WenQuanYi Zen Hei", "Droid Sans Fallback"),
    *("Microsoft YaHei", "Yu Gothic", "Malgun Gothic", "PingFang SC", "Hiragino Sans", "Arial Unicode MS"),
)
JOURNAL_WIDTH = 7.1  # Inches. It is the 180 mm of two columns.
JOURNAL_STYLE: dict = {"font.size": 7, "axes.linewidth": 0.6, "text.parse_math": False}  # A name may hold a $.
_WITHOUT_DATE: dict[str, dict] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}


@dataclass(frozen=True)
class Look:
    colour: str
    marker: str


TARGET_LOOK = Look("black", "^")
_USUAL_LOOKS = {"paper": Look(VERMILION, "s"), "colony": Look(BLUE, "o")}


def looks_of(models: Iterable[str]) -> dict[str, Look]:
    """Return how each model is drawn in every chart."""
    others = map(Look, cycle(_OTHER_COLOURS), cycle(_OTHER_MARKERS))
    return {name: _USUAL_LOOKS.get(name) or next(others) for name in models}


def chart(x_label: str, y_label: str, height: float = 3.3, left: float = 0.15) -> tuple[Figure, Axes]:
    """Make a chart that is narrow enough for a phone. Margins are fixed, as working them out would double the time."""
    figure = Figure(figsize=(4.8, height))
    figure.subplots_adjust(left=left, right=0.97, bottom=0.55 / height, top=1 - 0.12 / height)
    axes = figure.add_subplot(xlabel=x_label, ylabel=y_label)
    axes.spines[["top", "right"]].set_visible(False)
    return figure, axes


def add_fallback_fonts(figure: Figure) -> None:
    """Let the figure's text use those fonts of this machine that have more alphabets."""
    installed = {font.name for font in font_manager.fontManager.ttflist}
    fallbacks = [name for name in _FALLBACK_FONTS if name in installed]
    for text in figure.findobj(Text):
        if not text.get_text().isascii():
            text.set_fontfamily([*text.get_fontfamily(), *fallbacks])


def saved(figure: Figure, kind: str, dpi: int = 130) -> bytes:
    """Return a figure as the bytes of a file. The same figure gives the same bytes, and its text stays text."""
    buffer = io.BytesIO()
    add_fallback_fonts(figure)
    settings: dict = {"svg.fonttype": "none", "svg.hashsalt": "brwfit", "pdf.fonttype": 42}
    with rc_context(settings), warnings.catch_warnings():
        # A browser draws an SVG's text in its own fonts, and a picture's file bears its name too.
        warnings.filterwarnings("ignore", "Glyph .* missing from font|Matplotlib currently does not support")
        figure.savefig(buffer, format=kind, dpi=dpi, metadata=_WITHOUT_DATE.get(kind))
    return buffer.getvalue()
