"""The one error that users are meant to see."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input. The message is one line that gives the cause and the remedy."""


def suggestion(word: str, choices: Iterable[str]) -> str:
    """The remedy for an unknown name: the closest choice, or else all of them."""
    names = list(choices)
    close = get_close_matches(word.lower(), names, n=1) or [n for n in names if n.endswith(f".{word}")]
    return f"did you mean '{close[0]}'?" if close else f"choose from {', '.join(names)}"


def missing_extra(feature: str, extra: str) -> InputError:
    return InputError(
        f"{feature} needs the '{extra}' extra; in brwfit's source folder, run: pip install \".[{extra}]\""
    )
