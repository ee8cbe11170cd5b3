"""This module gives times to frames that are separate files, from an interval or from their cameras' clocks."""

import statistics
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from itertools import pairwise

from brwfit.common.doubts import Doubt
from brwfit.common.errors import InputError
from brwfit.data.film_options import FilmOptions
from brwfit.data.records import Frame
from brwfit.io.images.exif import time_taken
from brwfit.io.images.tiff.time_stamps import HOUR, SHORTEST_INTERVAL

_REMEDY = "give --interval HOURS, or list the frames in a table with the columns image, colony and time_h"


def timed_frames(frames: Sequence[Frame], film: FilmOptions) -> tuple[list[Frame], list[str]]:
    """Return the frames with their times, in order of time, and what is doubtful in those times.

    Raises
    ------
    InputError
        If the times are to come from EXIF, and one is missing or repeated.
    """
    start = film.start or 0.0
    if film.hours is not None:
        return [replace(frame, time=start + film.hours * index) for index, frame in enumerate(frames)], []
    dated = sorted(zip(_dates(frames), frames, strict=True), key=lambda pair: pair[0])
    for (date, frame), (next_date, next_frame) in pairwise(dated):
        if date == next_date:
            raise InputError(
                f"{frame.label} and {next_frame.label} have the same EXIF time, {date:%Y-%m-%d %H:%M:%S}; "
                "leave one out if it is a copy, or give --interval HOURS"
            )
    hours = [(date - dated[0][0]) / timedelta(hours=1) for date, _ in dated]
    timed = [replace(frame, time=start + time) for time, (_, frame) in zip(hours, dated, strict=True)]
    return timed, _warnings_of_pace(timed[0].label, hours)


def _dates(frames: Sequence[Frame]) -> list[datetime]:
    """Return when each frame was taken, on one clock."""
    found = [time_taken(frame.image) for frame in frames]
    undated = [frame for frame, date in zip(frames, found, strict=True) if date is None]
    if len(undated) == len(frames):
        raise InputError(
            f"{frames[0].label}: neither it nor any other frame has an EXIF time (DateTimeOriginal); {_REMEDY}"
        )
    if undated:
        raise InputError(
            f"{undated[0].label} has no EXIF time (DateTimeOriginal), unlike {len(frames) - len(undated)} "
            f"of the {len(frames)} frames; leave it out, {_REMEDY}"
        )
    dates = [date for date in found if date is not None]
    offsets = [date.utcoffset() for date in dates]
    if None not in offsets:
        return dates
    if len(set(offsets) - {None}) > 1:
        lacking = frames[offsets.index(None)]
        raise InputError(f"{lacking.label}: its EXIF time has no time zone, and the others' zones differ; {_REMEDY}")
    return [date.replace(tzinfo=None) for date in dates]


def _warnings_of_pace(label: str, hours: list[float]) -> list[str]:
    gaps = [HOUR * (later - earlier) for earlier, later in pairwise(hours)]
    if not gaps or statistics.median(gaps) >= SHORTEST_INTERVAL:
        return []
    doubt = Doubt(
        f"{label}: the EXIF times are {statistics.median(gaps):.3g} s apart, which is implausible for a colony, "
        "and every speed rests on them; if they are the times of an export, give --interval HOURS"
    )
    return [doubt]
