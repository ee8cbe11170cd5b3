"""The one error that users are meant to see."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """The error that is raised for bad input. Its message is one line that gives the cause and the remedy."""


def suggestion(word: str, choices: Iterable[str]) -> str:
    """Return the remedy for an unknown name, which offers the closest choice or else all of them."""
    names = list(choices)
    close = get_close_matches(word.lower(), names, n=1) or [n for n in names if n.endswith(f".{word}")]
    return f"did you mean '{close[0]}'?" if close else f"choose from {', '.join(names)}"


def missing_extra(feature: str, extra: str) -> InputError:
    """Return the error for a feature whose optional dependencies are not installed."""
    return InputError(
        f"{feature} needs the '{extra}' extra; in brwfit's source folder, run: pip install \".[{extra}]\""
    )
