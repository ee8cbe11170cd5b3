"""A warning is either a harmless note or a doubt. The code that words it says which."""

from collections.abc import Iterable


class Doubt(str):
    """A doubt is a warning that the mask or a number may be wrong. Any other text is a note.

    Text that is built from a doubt is plain text again, so add a name to a warning with `labelled`.
    """

    __slots__ = ()


def labelled(label: str, warning: str) -> str:
    """Put a label before a warning. A doubt stays one.

    Examples
    --------
    >>> doubts_among([labelled("a.mp4", Doubt("frames are lost")), labelled("a.mp4", "it was turned")])
    ('a.mp4: frames are lost',)
    """
    line = f"{label}: {warning}"
    return Doubt(line) if isinstance(warning, Doubt) else line


def doubts_among(warnings: Iterable[str]) -> tuple[str, ...]:
    """Return those of the warnings that are doubts, as plain text."""
    return tuple(str(warning) for warning in warnings if isinstance(warning, Doubt))
