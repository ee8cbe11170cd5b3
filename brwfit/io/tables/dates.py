"""Dates and times of day as people, cameras and spreadsheets write them."""

import re
from contextlib import suppress
from datetime import date, datetime

from brwfit.io.tables.durations import sexagesimal
from brwfit.io.tables.numerals import readings

# A spreadsheet counts days from the end of 1899, and Unix seconds from 1970. Both ranges span about 1980 to 2100.
SERIAL_DATES = (29_000, 73_000)
_UNIX_TIMES = (3e8, 4e9)
_SERIAL_ZERO = date(1899, 12, 30).toordinal()
_UNIX_ZERO = date(1970, 1, 1).toordinal()
_FIRST_YEAR = 1950  # An earlier date is a plain number in a cell that is formatted as a date.
_NAMED_MONTHS = [
    form.format(month=month, year=year)
    for form in ("%d {month} {year}", "{month} %d {year}")
    for month in ("%b", "%B")
    for year in ("%Y", "%y")
]
_FORMATS = {
    "year first": ["%Y-%m-%d", "%Y/%m/%d", "%Y.%m.%d", "%Y:%m:%d", "%Y%m%d", "%y-%m-%d", "%Y年%m月%d日"],
    "day first": ["%d/%m/%Y", "%d.%m.%Y", "%d-%m-%Y", "%d/%m/%y", "%d.%m.%y", "%d-%m-%y"],
    "month first": ["%m/%d/%Y", "%m-%d-%Y", "%m/%d/%y", "%m-%d-%y"],
}
_CLOCK = re.compile(
    r"(?P<digits>\d{1,2}(?:[:h]\d\d(?::\d\d(?:[.,]\d+)?)?|(?=\s*[ap]\.?m)))\s*(?:(?P<half>[ap])\.?m\.?)?"
    r"\s*(?:z|utc|gmt|(?P<sign>[+-])(?P<hours>\d\d):?(?P<minutes>\d\d)?)?",
    re.IGNORECASE,
)
_DATE_AND_CLOCK = re.compile(rf"(?P<date>.*?\w)(?:(?:,?\s+|[T_])(?P<clock>{_CLOCK.pattern}))?", re.IGNORECASE)


def time_of_day(text: str) -> float | None:
    """Read a time of day as hours since midnight, in UTC if a zone is given. Return None for any other text.

    Examples
    --------
    >>> time_of_day("2:30 PM"), time_of_day("12 am"), time_of_day("09:00+02:00")
    (14.5, 0.0, 7.0)
    """
    parts = _CLOCK.fullmatch(text)
    if parts is None:
        return None
    digits = parts["digits"].lower().replace("h", ":")
    hours = sexagesimal(digits if ":" in digits else f"{digits}:00")
    if hours is None or hours > 24:
        return None
    if parts["half"]:
        is_afternoon = parts["half"].lower() == "p"
        hours = hours % 12 + (12 if is_afternoon else 0)
    if parts["sign"]:
        offset = int(parts["hours"]) + int(parts["minutes"] or 0) / 60
        hours -= offset if parts["sign"] == "+" else -offset
    return hours


def parse_date(text: str) -> dict[str, float]:
    """Read a date as hours since the calendar's start, under each order of day, month and year that explains it.

    Examples
    --------
    >>> list(parse_date("13/02/2024 09:00")), list(parse_date("01/02/2024"))
    (['day first'], ['day first', 'month first'])
    """
    parts = _DATE_AND_CLOCK.fullmatch(text)
    clock = time_of_day(parts["clock"] or "0:00") if parts else None
    if parts is None or clock is None:
        return {}
    days = {order: _day(parts["date"], formats) for order, formats in _FORMATS.items()}
    if named := _day(re.sub(r"[\s,./-]+", " ", parts["date"]), _NAMED_MONTHS):
        days = dict.fromkeys(_FORMATS, named)
    return {order: 24 * day + clock for order, day in days.items() if day}


def parse_serial_date(text: str) -> dict[str, float]:
    """Read a spreadsheet's serial date or a Unix time, in the form that `parse_date` returns."""
    for number in readings(text).values():
        if SERIAL_DATES[0] <= number <= SERIAL_DATES[1]:
            return dict.fromkeys(_FORMATS, 24 * _SERIAL_ZERO + round(number * 86_400) / 3600)
        if _UNIX_TIMES[0] <= number <= _UNIX_TIMES[1]:
            return dict.fromkeys(_FORMATS, 24 * _UNIX_ZERO + number / 3600)
    return {}


def _day(text: str, formats: list[str]) -> int | None:
    """Return the day's ordinal under the first of the formats that fits, or None."""
    if text.isdecimal() and len(text) != len("YYYYMMDD"):
        return None
    for form in formats:
        with suppress(ValueError):
            day = datetime.strptime(text, form)
            if day.year >= _FIRST_YEAR:
                return day.toordinal()
    return None
