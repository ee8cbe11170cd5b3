"""Lengths of time as people write them: 90 min, 2 d, 1h30, day 3, 36:00 or PT1H30M."""

import re
from collections.abc import Callable

HOURS_IN = {
    **dict.fromkeys(["ms", "msec", "millisecond", "milliseconds"], 1 / 3_600_000),
    **dict.fromkeys(["s", "sec", "secs", "second", "seconds"], 1 / 3600),
    **dict.fromkeys(["m", "min", "mins", "minute", "minutes"], 1 / 60),
    **dict.fromkeys(["h", "hr", "hrs", "hour", "hours", "hpi"], 1.0),
    **dict.fromkeys(["d", "day", "days"], 24.0),
    **dict.fromkeys(["wk", "week", "weeks"], 168.0),
}
_NUMBER = r"\d+(?:[.,]\d+)?"
_TERM = re.compile(rf"({_NUMBER})\s*([a-z]+)\.?[\s,]*")
_UNIT_FIRST = re.compile(rf"(day|d|hour|week)[\s_]*({_NUMBER})")
_SEXAGESIMAL = re.compile(r"(\d+):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?")


def sexagesimal(text: str) -> float | None:
    """Read h:mm or h:mm:ss as hours. Return None for any other text."""
    parts = _SEXAGESIMAL.fullmatch(text)
    if parts is None:
        return None
    seconds = float((parts[3] or "0").replace(",", "."))
    return int(parts[1]) + int(parts[2]) / 60 + seconds / 3600


def duration(text: str, number: Callable[[str], float] = float) -> float | None:
    """Read a text that names its own units as hours, or return None. `number` reads each of its numbers.

    Examples
    --------
    >>> [duration(text) for text in ("90 min", "1h30", "1 day, 6:00:00", "Day 2", "12")]
    [1.5, 1.5, 30.0, 48.0, None]
    """
    rest = text.casefold()
    if re.match(r"pt?\d", rest):  # ISO 8601
        rest = rest[1:].replace("t", "")
    if named := _UNIT_FIRST.fullmatch(rest):
        return number(named[2]) * HOURS_IN[named[1]]
    hours, unit = 0.0, None
    while (term := _TERM.match(rest)) and term[2] in HOURS_IN:
        unit = HOURS_IN[term[2]]
        hours += number(term[1]) * unit
        rest = rest[term.end() :]
    if not rest:
        return None if unit is None else hours
    if unit in (HOURS_IN["h"], HOURS_IN["min"]) and re.fullmatch(r"[0-5]\d", rest):
        return hours + int(rest) * unit / 60
    clock = sexagesimal(re.sub(r"\s*(h|hrs?|hours?)$", "", rest))
    return None if clock is None else hours + clock
