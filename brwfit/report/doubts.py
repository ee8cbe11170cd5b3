"""A first screen says so where the targets are doubtful, in the same words in the terminal and in a report."""

from collections.abc import Sequence

HEADING = "Doubtful: check this before you use the numbers."
_MOST_SHOWN = 3


def doubt_lines(doubts: Sequence[str]) -> list[str]:
    """Return a heading and the first few doubts, or nothing if there are none."""
    if not doubts:
        return []
    lines = [HEADING, *doubts[:_MOST_SHOWN]]
    if others := len(doubts[_MOST_SHOWN:]):
        lines.append(f"and {others} more, under doubts in summary.json")
    return lines
