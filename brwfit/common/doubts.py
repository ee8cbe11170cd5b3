"""A warning is either a harmless note or a doubt. The code that words it says which."""

from collections.abc import Iterable


class Doubt(str):
    """A doubt is a warning that the mask or a number may be wrong. Any other text is a note.

    Text that is built from a doubt is plain text again, so pick the doubts out before adding a name to them.
    """

    __slots__ = ()


def doubts_among(warnings: Iterable[str]) -> tuple[str, ...]:
    """Return those of the warnings that are doubts, as plain text."""
    return tuple(str(warning) for warning in warnings if isinstance(warning, Doubt))
