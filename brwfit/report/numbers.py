"""These functions write numbers and counts as a report shows them."""

from collections.abc import Sequence
from typing import Any

from brwfit.inference.results import rounded

_FIGURES = 3


def short(value: Any) -> str:
    """Write a float to three figures. None is left blank, and any other value is written as it is."""
    if isinstance(value, float):
        return f"{rounded(value, _FIGURES):g}".replace("-", "−")
    return "" if value is None else str(value)


def first_and_more(names: Sequence[object]) -> str:
    """Name the first, and count the others."""
    first, *others = names
    return f"{first} and {len(others)} more" if others else str(first)


def span_text(values: list[float], unit: str) -> str:
    """Write the least and the greatest, or one number if they read the same."""
    if not values:
        return ""
    ends = dict.fromkeys(f"{rounded(value, _FIGURES):,.10g}" for value in (min(values), max(values)))
    gap = "" if unit.startswith("°") else " "
    return f"{' to '.join(ends)}{gap}{unit}".rstrip()
