"""Experiment tables and time-lapse files as colonies, each with its frames. Nothing is digitized here."""

import re
from collections.abc import Iterable
from itertools import pairwise
from pathlib import Path, PureWindowsPath

from brwfit.common.errors import InputError
from brwfit.common.tables import Row, Table, is_table, read_header, read_table
from brwfit.data.records import ColonyRecord, Frame, check_frame_count
from brwfit.data.stacks import frames_of_stack, is_time_lapse
from brwfit.imaging.options import DigitizeOptions, options_for

# A measured table names its images too, and is told from an experiment table by this column.
MEASURED_COLUMN = "frame_size"
_KEY_COLUMNS = ("image", "colony", "time_h")
_NUMERIC_OPTIONS = ("threshold", "pixel_size", "page", "z_slice")
# Headings that can mean only one thing, as their letters alone: "Time (h)" is "timeh".
_SPELLINGS = {
    "time_h": r"(time|t)(in)?(h|hrs?|hours?)|hours?",
    "pixel_size": r"pixelsize(in)?(um|microns?)?((per)?(px|pixel))?|um(per)?(px|pixel)",
    "interval_h": r"interval(in)?(h|hrs?|hours?)",
}
# Headings that give the same in another unit, or in none. To pass over them would lose the times or the scale.
_OTHER_UNITS = {
    "time_h": (r"time(?!stamp).*|t|days?|min|minutes", "hours"),
    "pixel_size": (r"pixelsize.*|(mm|nm)(per)?(px|pixel)", "micrometres per pixel"),
    "interval_h": (r"interval.*", "hours"),
}


def is_experiment(path: Path, options: DigitizeOptions | None = None) -> bool:
    """Whether `path` is an experiment table, or a time-lapse file of which no one page is asked for."""
    if not path.is_file():
        return False
    if is_table(path):
        columns = set(read_header(path, _KEY_COLUMNS))
        # A table that lacks only `image` counts, so that reading it names that column.
        is_listing = "image" in columns or (not columns.isdisjoint(_KEY_COLUMNS) and "node" not in columns)
        return is_listing and MEASURED_COLUMN not in columns
    return is_time_lapse(path, options_for(path, options))


def read_experiment(path: Path, options: DigitizeOptions | None = None) -> list[ColonyRecord]:
    """The colonies of an experiment table, in the order of their first rows; or the one of a time-lapse file.

    `options` apply to every image, unless its row says otherwise.

    Raises
    ------
    InputError
        For a missing file, a repeated time, a bad cell, or more than `MAX_FRAMES` frames. It names the row.
    """
    options = options or DigitizeOptions()
    if not is_table(path):
        return [_colony(path.stem, "", frames_of_stack(Frame(path, None, options, str(path))))]
    table = read_table(path, _KEY_COLUMNS)
    table.require("image", remedy="name the column of file names 'image'")
    _respell_columns(table)
    groups: dict[tuple[str, str | int], list[Frame]] = {}
    for row in table.rows:
        condition = row.text("condition")
        if not condition and any(other.text("condition") for other in table.rows):
            raise row.error("there is no condition, but other rows have one; fill it in")
        frames = groups.setdefault((condition, row.text("colony") or row.line), [])
        frames += _frames_of(row, options)
        check_frame_count(frames[-1].label, len(frames))
    return [
        _colony(name if isinstance(name, str) else frames[0].image.stem, condition, frames)
        for (condition, name), frames in groups.items()
    ]


def _respell_columns(table: Table) -> None:
    """Take "Time (h)" for time_h, and the like. Refuse a heading whose unit is unknown, or another."""
    letters = {column: re.sub(r"[\W_]", "", column) for column in table.columns}
    for name, spelling in _SPELLINGS.items():
        if name in table.columns:
            continue
        same = [column for column in letters if re.fullmatch(spelling, letters[column])]
        other_units, unit = _OTHER_UNITS[name]
        doubtful = same or [column for column in letters if re.fullmatch(other_units, letters[column])]
        if len(same) == 1:
            table.columns[name] = table.columns[same[0]]
        elif doubtful:
            raise InputError(
                f"{table.path} has a column '{doubtful[0]}' but no '{name}'; give {unit} under the name {name}"
            )


def _frames_of(row: Row, shared: DigitizeOptions) -> list[Frame]:
    """The row's image, or each page of it if it is a time-lapse file."""
    image = _file(row, "image")
    time = row.optional_number("time_h")
    if time is not None and time < 0:
        raise row.error(f"the time {time:g} h is negative; give hours since inoculation")
    label = str(row.error(image.name)).removesuffix(f": {image.name}") + f" ({image.name})"
    frame = Frame(image, time, _options(row, shared), label)
    interval = row.optional_number("interval_h")
    if interval is not None and interval <= 0:
        raise row.error(f"the interval {interval:g} h is not positive; give the hours between the file's pages")
    try:
        is_stack = is_time_lapse(image, options_for(image, frame.options), interval)
    except InputError as error:
        raise row.error(str(error)) from None
    return frames_of_stack(frame, interval) if is_stack else [frame]


def _file(row: Row, column: str) -> Path:
    name = row.text(column)
    if not name:
        raise row.error(f"there is no file name under '{column}'; fill it in, or delete the row")
    for spelling in (name, PureWindowsPath(name).as_posix()):  # The table may have been written on Windows.
        try:
            if (path := row.table.path.parent / spelling).is_file():
                return path
        except (OSError, ValueError):
            break
    raise row.error(f"there is no file {name!r:.200}; give its path from the table's folder, or delete the row")


def _options(row: Row, shared: DigitizeOptions) -> DigitizeOptions:
    given: dict[str, object] = {}
    for name in DigitizeOptions.model_fields:
        if name in _NUMERIC_OPTIONS:
            given[name] = row.optional_number(name)
        elif row.text(name) not in ("", "NA"):
            given[name] = _file(row, name) if name == "mask" else row.text(name)
    own = {name: value for name, value in given.items() if value is not None}
    try:
        return DigitizeOptions.from_dict({**shared.model_dump(exclude_none=True), **own})
    except InputError as error:
        raise row.error(str(error)) from None


def _colony(name: str, condition: str, frames: Iterable[Frame]) -> ColonyRecord:
    ordered = sorted(frames, key=lambda frame: -1 if frame.time is None else frame.time)
    if len(ordered) > 1 and ordered[0].time is None:
        raise InputError(
            f"{ordered[0].label}: colony {name} has several images, and this has no time; "
            "fill in time_h, or give each colony its own name"
        )
    for earlier, later in pairwise(ordered):
        if earlier.time == later.time:
            raise InputError(
                f"{later.label}: colony {name} is at {later.time:g} h in {earlier.label} too; "
                "correct the time or the colony, or delete one"
            )
    return ColonyRecord(name, condition, tuple(ordered))
