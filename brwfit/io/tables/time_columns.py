"""The times of a table's rows, in hours, from whichever columns hold them.

A heading or a cell names the unit, or else the table is refused. Dates count from each colony's first.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, partial

from brwfit.common.errors import InputError
from brwfit.common.rounding import rounded
from brwfit.io.tables.dates import SERIAL_DATES, parse_date, parse_serial_date, time_of_day
from brwfit.io.tables.durations import HOURS_IN, duration, sexagesimal
from brwfit.io.tables.numerals import readings
from brwfit.io.tables.reading import Row, Table, heading_words

_ELAPSED_WORDS = {"time", "times", "t", "age", "elapsed", "duration", "timepoint"}
_DATE_WORDS = {"date", "datetime", "timestamp", "stamp", "taken", "acquired", "datetimeoriginal"}
# Words that any heading of times may have, and that say nothing of its kind.
_LINKS = {"in", "of", "and", "at", "point", "total", "clock", "utc", "hh", "mm", "ss", "dd", "yy", "yyyy"}
_SUBJECTS = {"incubation", "growth", "culture", "colony", "image", "imaging", "photo", "frame", "acquisition"}
_ORIGIN = re.compile(r"_(since|after|post|from)_[^\W_]+")
_LONGEST_NIGHT = 12  # Hours. Clock times that run backwards are taken to pass midnight only within this gap.
_DECIMALS = 7  # Decimals kept of an hour. Dates are large numbers, whose differences are no more exact than this.
_FORMS = "write it like 1.5 h, 90 min, 1:30 or 2024-05-01 14:30"


@dataclass(frozen=True)
class ColonyTimes:
    """The hours of one colony's rows, None where a row has none; and what was assumed in reading them."""

    hours: list[float | None]
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class TimeColumn:
    """A table's times as they are written.

    Attributes
    ----------
    name : str
        The heading.
    values : dict of Row to float
        Hours since inoculation, since midnight, or since the calendar's start. A row with no time is absent.
    is_dated : bool
        Whether they are dates.
    may_be_clock : bool
        Whether they could be times of day, which start again at midnight.
    is_clock : bool
        Whether the heading or the cells say that they are.
    """

    name: str
    values: dict[Row, float]
    is_dated: bool = False
    may_be_clock: bool = False
    is_clock: bool = False

    def of(self, rows: Sequence[Row], earlier: Sequence[int] | None = None) -> ColonyTimes:
        """Return the times of one colony, in hours. Dates and times of day count from its earliest row.

        Parameters
        ----------
        rows : sequence of Row
        earlier : sequence of int, optional
            For each row, the position of an earlier one, or −1. By default it is the row before.
        """
        hours = [self.values.get(row) for row in rows]
        known = [time for time in hours if time is not None]
        assumed = "are dates" if self.is_dated and known else ""
        if self.may_be_clock and len(known) == len(rows):
            unwrapped = self._past_midnight(known, range(-1, len(rows) - 1) if earlier is None else earlier)
            if unwrapped != known:
                assumed = "are taken as times of day that pass midnight"
            elif self.is_clock:
                assumed = "are times of day"
            hours, known = list(unwrapped), unwrapped
        if not assumed:
            return ColonyTimes(hours)
        start = min(known)
        hours = [None if time is None else round(time - start, _DECIMALS) for time in hours]
        warning = rows[hours.index(0)].note(
            f"the times under '{self.name}' {assumed}, so they count from this row, "
            f"over {max(known) - start:.4g} h; for the colony's age, give hours since inoculation under time_h"
        )
        return ColonyTimes(hours, (warning,))

    def _past_midnight(self, clock: list[float], earlier: Sequence[int]) -> list[float]:
        """Add a day wherever the clock runs backwards, unless the rows are more likely just out of order."""
        unwrapped: list[float] = []
        for time, before in zip(clock, earlier, strict=True):
            if before >= 0:
                if time < clock[before] and (time - clock[before]) % 24 > _LONGEST_NIGHT and not self.is_clock:
                    return clock
                days = round((unwrapped[before] - clock[before]) / 24) + (time < clock[before])
                time += 24 * days
            unwrapped.append(time)
        return unwrapped


def find_times(table: Table, with_dates: bool = True) -> TimeColumn | None:
    """Read the table's times, or return None. A column that names its unit wins over dates and times of day.

    Without `with_dates`, a column such as `date` is taken for the user's own note.

    Raises
    ------
    InputError
        If a time cannot be read, or can be read in two ways.
    """
    filled = [column for column in table.columns if any(row.has(column) for row in table.rows)]
    elapsed = sorted((column for column in filled if _is_elapsed(column, table)), key=_rank)
    dates = [column for column in filled if _is_date(column)]
    if "time_h" in elapsed and not _are_clock_times(table, "time_h"):
        return _read(table, "time_h")
    clock = next((column for column in elapsed + dates if _are_clock_times(table, column, bool(dates))), None)
    days = [column for column in elapsed + dates if column != clock and _holds_days(column)]
    measured = [column for column in elapsed if column != clock and _unit(column) not in (None, HOURS_IN["d"])]
    if clock and days and not measured:
        return _with_time_of_day(table, days[0], clock) if with_dates or days[0] not in dates else None
    if with_dates and any(len(set(_texts(table, column).values())) > 1 for column in dates):
        # Beside dates, a column with no unit, such as `timepoint`, only counts the frames.
        elapsed = [column for column in elapsed if _unit(column) or _names_its_units(table, column)]
    if elapsed:
        _refuse_rivals(table, elapsed)
        return _read(table, elapsed[0])
    if dates and with_dates:
        return _read(table, max(dates, key=lambda column: len({row.text(column) for row in table.rows})))
    for column in filled:
        if column.startswith(("time", "t_")) and column not in dates:
            raise InputError(f"{table.path} has times in '{column}', in no known unit; name it time_h or time_min")
    return None


def time_headings(table: Table) -> list[str]:
    """List the columns that may hold times, judged by their headings alone."""
    return [column for column in table.columns if _is_elapsed(column, table) or _is_date(column)]


def hours_in(row: Row, column: str) -> float | None:
    """Read a cell as hours, by its own unit or else its heading's. Return None if it is empty."""
    if not row.has(column):
        return None
    text, unit = row.text(column), _unit(column)
    if readings(text):
        number = row.number(column)
        if unit is None and number != 0:
            raise row.error(
                f"'{text}' under '{column}' has no unit; name it in the heading, as in '{column} (h)' or "
                f"'{column} (min)', or in each cell"
            )
        return _rounded(number * unit) if unit not in (None, 1) else number
    if text.count(":") == 1 and (hours := sexagesimal(text)) is not None:
        words = heading_words(column)
        if words[-2:] in (["mm", "ss"], ["min", "sec"], ["min", "s"]) and not {"h", "hh"} & set(words):
            return _rounded(hours / 60)
        if unit is not None and unit < 1:
            raise row.error(f"'{text}' under '{column}' may be h:mm or mm:ss; write h:mm:ss, or a plain number")
    hours = duration(text, partial(row.number_in, column))
    if hours is None:
        raise row.error(f"{text!r:.40} under '{column}' is not a number or a time; {_FORMS}")
    return _rounded(hours)


def _rounded(hours: float) -> float:
    """Round so that one time has one value in any unit. In floating point, 0.1 d is not exactly 2.4 h."""
    return rounded(hours, 12)


def _words(column: str) -> set[str]:
    """Return the heading's words, without those that any heading of times may have."""
    return set(heading_words(_ORIGIN.sub("", column))) - _LINKS - _SUBJECTS


@cache
def _unit(column: str) -> float | None:
    """Return the hours in the unit that a heading names, or None if it names none."""
    words = heading_words(column)
    if words[-2:] == ["of", "day"]:
        return None
    return next((HOURS_IN[word] for word in words if word in HOURS_IN), None)


def _is_elapsed(column: str, table: Table) -> bool:
    words = _words(column)
    if not words <= _ELAPSED_WORDS | HOURS_IN.keys():
        return False
    # Alone, h may be a height, and min the least of something.
    is_unit = any(len(word) > 1 for word in words) and not (column == "min" and "max" in table.columns)
    return bool(words & _ELAPSED_WORDS) or is_unit or column == "clock"


def _is_date(column: str) -> bool:
    words = _words(column)
    return bool(words & _DATE_WORDS) and words <= _DATE_WORDS | {"time"} | HOURS_IN.keys()


def _holds_days(column: str) -> bool:
    return _is_date(column) or _unit(column) == HOURS_IN["d"]


def _rank(column: str) -> tuple[bool, bool, bool]:
    """Return a sort key that puts hours first and bare numbers last. Days come late, as they often only label."""
    return _unit(column) != 1, _unit(column) is None, _holds_days(column)


def _refuse_rivals(table: Table, ranked: list[str]) -> None:
    """Refuse two columns that have the same claim to be the times, unless they agree."""
    first, *others = ranked
    for other in others:
        if _unit(other) and _rank(other) == _rank(first):
            pairs = [(hours_in(row, first) or 0, hours_in(row, other) or 0) for row in table.rows]
            if any(abs(one - two) > 0.01 * max(one, two) for one, two in pairs):
                raise InputError(f"{table.path} has times in '{first}' and in '{other}'; name the right one time_h")


def _texts(table: Table, column: str) -> dict[Row, str]:
    return {row: row.text(column) for row in table.rows if row.has(column)}


def _are_numbers(table: Table, column: str) -> bool:
    return all(readings(text) for text in _texts(table, column).values())


def _names_its_units(table: Table, column: str) -> bool:
    return any(duration(text, lambda _: 0) is not None or parse_date(text) for text in _texts(table, column).values())


def _are_clock_times(table: Table, column: str, has_dates: bool = False) -> bool:
    """Return whether each cell could be a time of day. 9h30 is taken for a duration, except beside a date."""
    if column == "hour" and "day" in table.columns and _are_numbers(table, column):
        return all(row.number(column) < 24 for row in _texts(table, column))
    if (_unit(column) or 1) < 1 or {"elapsed", "duration", "age"} & _words(column) or "_(mm" in column:
        return False
    texts = _texts(table, column).values()
    return all(time_of_day(text) is not None and (has_dates or "h" not in text) for text in texts)


def _read(table: Table, column: str) -> TimeColumn:
    texts = _texts(table, column)
    if _are_clock_times(table, column):
        is_named = _is_date(column) or bool({"clock", "day"} & set(heading_words(column)))
        is_clock = is_named or any(sexagesimal(text) is None for text in texts.values())
        return TimeColumn(column, {row: _clock(row, column) for row in texts}, may_be_clock=True, is_clock=is_clock)
    is_dated = any(not readings(text) and parse_date(text) for text in set(texts.values()))
    if is_dated or (_is_date(column) and not _unit(column)):
        return TimeColumn(column, _dates(column, texts), is_dated=True)
    values = {row: hours_in(row, column) or 0.0 for row in texts}
    _refuse_serial_dates(column, values)
    return TimeColumn(column, values)


def _clock(row: Row, column: str) -> float:
    hours = time_of_day(row.text(column))
    return row.number(column) if hours is None else _rounded(hours)


def _refuse_serial_dates(column: str, values: dict[Row, float]) -> None:
    """Refuse elapsed times that look like a spreadsheet's serial dates or like Unix times.

    No colony is first seen after 29,000 hours. In minutes or seconds, the record would be a moment long.
    """
    unit, row = _unit(column) or 1, next(reversed(values))
    numbers = [hours / unit for hours in values.values() if hours] or [0]
    is_brief = max(numbers) - min(numbers) < 0.01 * min(numbers) and SERIAL_DATES[1] > max(numbers) > min(numbers)
    if min(numbers) >= SERIAL_DATES[0] and (unit >= 1 or is_brief):
        raise row.error(
            f"'{row.text(column)}' under '{column}' looks like a date, as a spreadsheet or a computer counts it; "
            "name the column 'date', or give hours since inoculation"
        )


def _dates(column: str, texts: dict[Row, str]) -> dict[Row, float]:
    """Read dates as hours. One order of day and month must explain all, and any other give the same intervals."""
    parsed = {text: parse_date(text) or parse_serial_date(text) for text in set(texts.values())}
    orders: list[str] = []
    for row, text in texts.items():
        orders = [order for order in parsed[text] if not orders or order in orders]
        if not orders:
            problem = "is not written like the dates above it" if parsed[text] else "is not a date"
            raise row.error(f"{text!r:.40} under '{column}' {problem}; write each like 2024-05-01 14:30")
    first = parsed[next(iter(texts.values()))]
    for row, text in texts.items():
        if len({round(parsed[text][order] - first[order], 3) for order in orders}) > 1:
            raise row.error(
                f"'{text}' under '{column}' may have its {' or its '.join(orders)}; write each date like 2024-05-01"
            )
    return {row: parsed[text][orders[0]] for row, text in texts.items()}


def _with_time_of_day(table: Table, day_column: str, clock_column: str) -> TimeColumn:
    """Join a column of dates or day numbers, perhaps filled only on each day's first row, with one of clock times."""
    days = _read(table, day_column)
    values: dict[Row, float] = {}
    midnight, last = None, 0.0
    for row in table.rows:
        midnight = days.values[row] // 24 * 24 if row in days.values else midnight
        if not row.has(clock_column):
            continue
        clock = _clock(row, clock_column)
        if midnight is None or (row not in days.values and midnight + clock < last):
            raise row.error(f"there is nothing under '{day_column}'; fill it in")
        values[row] = last = midnight + clock
    return TimeColumn(f"{day_column}' and '{clock_column}", values, is_dated=days.is_dated)
