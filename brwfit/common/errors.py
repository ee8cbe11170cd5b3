"""The one error that users are meant to see."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from pathlib import Path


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


@contextmanager
def naming(path: str | Path) -> Iterator[None]:
    """Put the name of a file before any `InputError` that its content raises."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
