"""Numbers as spreadsheets write them, with a decimal point or comma and with or without grouped thousands."""

import re
from collections.abc import Iterable

_GROUPING_SPACE = re.compile(r"(?<=\d)[ \u00a0\u202f\u2009'’](?=\d{3}(?!\d))")
_EXPONENT = r"(?:[eE][+-]?\d+)?"
_PATTERNS = {
    ".": re.compile(rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:,\d{{3}})+)(?:\.\d*)?|\.\d+){_EXPONENT}"),
    ",": re.compile(rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:\.\d{{3}})+)(?:,\d*)?|,\d+){_EXPONENT}"),
}


def readings(text: str) -> dict[str, float]:
    """Return the value of `text` under each decimal mark that can explain it.

    Examples
    --------
    >>> readings("0,5")
    {',': 0.5}
    >>> readings("1,234")
    {'.': 1234.0, ',': 1.234}
    """
    text = _GROUPING_SPACE.sub("", text).replace("\N{MINUS SIGN}", "-")
    values = {}
    for decimal_mark, grouping_mark in (".,", ",."):
        if _PATTERNS[decimal_mark].fullmatch(text):
            values[decimal_mark] = float(text.replace(grouping_mark, "").replace(decimal_mark, "."))
    return values


def decimal_marks(texts: Iterable[str]) -> set[str]:
    """Return the decimal marks that `texts` prove to be in use: "0,5" proves the comma, and "1,234" nothing."""
    marks: set[str] = set()
    for text in texts:
        unproven = any(mark in text for mark in ".," if mark not in marks)
        if unproven and len(values := readings(text)) == 1:
            marks.update(values)
    return marks
