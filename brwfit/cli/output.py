"""Every command prints its paragraphs, tables and errors through these functions, which keep users' text harmless."""

import re
import sys
import textwrap
from collections.abc import Iterable, Mapping, Sequence

BAD_INPUT = 2
_COLUMNS = 100


def printable(text: str) -> str:
    """Escape line breaks, other control characters and bytes that are not UTF-8, so that a terminal shows them."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f\udc80-\udcff]", lambda match: repr(match[0])[1:-1], text)


def complain(message: str) -> int:
    """Print an error on standard error, and return the exit status for bad input."""
    print(f"brwfit: {printable(message)}", file=sys.stderr)
    return BAD_INPUT


def print_paragraphs(lines: Iterable[str], heading: str = "") -> None:
    """Print the lines that are not empty, wrapped and under any heading, with one empty line after the last."""
    indent = "  " if heading else ""
    wrapper = textwrap.TextWrapper(_COLUMNS, indent, indent, break_on_hyphens=False)
    paragraphs = [wrapper.fill(_plain(line)) for line in lines if line]
    if paragraphs and heading:
        print(printable(heading))
    if paragraphs:
        print(*paragraphs, "", sep="\n")


def print_table(rows: Sequence[Sequence[str]], to_the_right: Sequence[int] = ()) -> None:
    """Print rows in columns, and then an empty line. The columns `to_the_right` are aligned as numbers."""
    cells = [[_plain(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    sides = [">" if column in to_the_right else "<" for column in range(len(widths))]
    for row in cells:
        padded = (f"{cell:{side}{width}}" for cell, side, width in zip(row, sides, widths, strict=True))
        print("  ".join(padded).rstrip())
    print()


def print_labelled(lines: Mapping[str, object]) -> None:
    """Print paths and commands beside their labels. They are not wrapped, so that they can be copied."""
    width = max(map(len, lines)) + 1
    for label, text in lines.items():
        print(printable(f"{label + ':':<{width}} {text}"))


def _plain(text: str) -> str:
    return printable(text.replace("−", "-"))
