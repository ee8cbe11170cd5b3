"""This module reads an experiment table or a film as a list of colonies, each with its frames."""

from collections.abc import Hashable, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

from brwfit.common.errors import InputError
from brwfit.data.each_colony import each_colony
from brwfit.data.film_options import AS_RECORDED, EXIF, FilmOptions
from brwfit.data.films import FrameFiles, warnings_of_names
from brwfit.data.frame_times import timed_frames
from brwfit.data.images import expand_each, file_identity, natural_key
from brwfit.data.records import ColonyRecord, Frame, check_frame_count
from brwfit.data.row_options import file_in, option_columns, options_of, respell_pixel_size
from brwfit.data.stacks import colonies_of_stack, has_several_times, is_time_lapse
from brwfit.imaging.options import DigitizeOptions, options_for
from brwfit.io.images.reading import is_tiff, read_positions
from brwfit.io.tables.naming import RowGroup, colony_columns, group_rows, needed_columns
from brwfit.io.tables.reading import Row, Table, heading_words, is_table, read_header, read_table
from brwfit.io.tables.time_columns import ColonyTimes, TimeColumn, find_times, hours_in, time_headings

# A measured table names its images too, and is told from an experiment table by this column.
MEASURED_COLUMN = "frame_size"
KEY_COLUMNS = ("image", "colony", "time_h")
# These options say how a picture is read. The others may choose another picture in the same file.
_OF_THE_SAME_PICTURE = {"pixel_size", "dish_mm", "threshold", "polarity", "clutter", "colonies"}
_SAME_TIME_HOURS = 1.0  # Hours within which replicates count as photographed at one time.


def is_experiment(path: Path, options: DigitizeOptions | None = None, film: FilmOptions = AS_RECORDED) -> bool:
    """Return whether `path` is an experiment table, or a time-lapse file of which no one page is asked for."""
    if not path.is_file():
        return False
    if is_table(path):
        columns = set(read_header(path, KEY_COLUMNS))
        # A table that lacks only `image` counts, so that reading it names that column.
        is_listing = "image" in columns or (not columns.isdisjoint(KEY_COLUMNS) and "node" not in columns)
        return is_listing and MEASURED_COLUMN not in columns
    return is_time_lapse(path, options_for(path, options), film.interval)


def read_experiment(
    path: Path, options: DigitizeOptions | None = None, film: FilmOptions = AS_RECORDED
) -> list[ColonyRecord]:
    """Read the colonies of an experiment table, in the order of their first rows, or those of a time-lapse file.

    `options` and `film` apply to every image, unless its row says otherwise. No image is digitized, except to find
    each colony of a series that shows several.

    Raises
    ------
    InputError
        For a missing file, a repeated time or picture, a bad cell, or more than `MAX_FRAMES` frames. It names the row.
    """
    options = options or DigitizeOptions()
    if is_table(path):
        listed = _listed_colonies(read_table(path, KEY_COLUMNS), options, film)
    else:
        listed = _joined(path.stem, "", colonies_of_stack(Frame(path, film.start, options, str(path)), film), film)
    return [colony for record in listed for colony in each_colony(record)]


def read_frame_files(files: FrameFiles, options: DigitizeOptions, film: FilmOptions) -> list[ColonyRecord]:
    """Read the colonies of a film whose frames are separate files. `film` must have an interval."""
    listed = _joined(files.name, "", _contents_of_files(files, options, film), film)
    return [colony for record in listed for colony in each_colony(record)]


def _contents_of_files(files: FrameFiles, options: DigitizeOptions, film: FilmOptions) -> list[ColonyRecord]:
    """Return a part for each file and stage position. The first part has the warnings."""
    if len(files.files) == 1:
        raise InputError(
            f"{files.files[0]} is a single image, and --interval is for a film; "
            "give the folder of all its frames, or leave --interval out"
        )
    check_frame_count(str(files.folder), len(files.files), film.every)
    frames, warnings = timed_frames([Frame(file, None, options, str(file)) for file in files.files], film)
    if film.interval != EXIF:
        warnings += warnings_of_names(files)
    parts = [part for frame in frames for part in _positions_in(frame)]
    parts[0] = replace(parts[0], warnings=(*warnings, *parts[0].warnings))
    return parts


def _positions_in(frame: Frame) -> list[ColonyRecord]:
    with suppress(InputError):  # A frame that cannot be read is reported in its turn.
        if frame.options.page is None and is_tiff(frame.image) and len(read_positions(frame.image)) > 1:
            return [replace(part, warnings=()) for part in colonies_of_stack(frame)]
    return [ColonyRecord("", "", (frame,))]


def named_after(colony: ColonyRecord, listing: Path) -> Path:
    """Return the file that gave a colony its name: its image, or else the table that lists it."""
    image = colony.frames[0].image
    return image if colony.name == image.stem else listing


def _listed_colonies(table: Table, shared: DigitizeOptions, film: FilmOptions) -> list[ColonyRecord]:
    table.require("image", remedy="name the column of file names 'image', or those of a lineage 'node' and 'parent'")
    respell_pixel_size(table)
    options, own = option_columns(table, shared)
    naming = colony_columns(table, taken=options)
    groups, times = _groups_and_times(table, naming)
    ignored = [
        f"{table.path}: the column '{column}' holds no values of the option {column}, and is ignored; "
        "rename it to say that it is your own"
        for column in own
        if column not in naming
    ]
    groups[0].warnings += ignored
    if times and film.start is not None:
        groups[0].warnings.append(f"{table.path}: its times take the place of --start; change them in the table")
    colonies = []
    for group in groups:
        timed = times.of(group.rows) if times else ColonyTimes([None] * len(group.rows))
        parts = []
        for row, time in zip(group.rows, timed.hours, strict=True):
            parts += _contents_of(row, time, options_of(row, options, shared), film)
        if film.interval is not None and len(parts) > 1 and all(part.times is None for part in parts):
            parts = _timed_in_turn(parts, film)
        first = file_in(group.rows[0], "image", or_folder=True)
        name = group.name or (first.name if first.is_dir() else first.stem)
        joined = _joined(name, group.condition, parts, film, [*group.warnings, *timed.warnings])
        colonies += [replace(colony, batch=group.batch) for colony in joined]
    _refuse_repeated_pictures(colonies)
    return colonies


def _groups_and_times(table: Table, naming: list[str]) -> tuple[list[RowGroup], TimeColumn | None]:
    """Return the rows of each colony. Dates, and a column such as `plate`, count only where they make a series."""
    headings = time_headings(table)
    written = {row: tuple(row.text(column) for column in headings) for row in table.rows}
    first_guess = group_rows(table, ["colony"] if "colony" in naming else naming, written)
    may_be_series = any(len({written[row] for row in group.rows}) > 1 for group in first_guess)
    times = find_times(table, with_dates=may_be_series)
    values = times.values if times else {}
    groups = group_rows(table, needed_columns(table, naming, values), values)
    if any(len({values.get(row) for row in group.rows}) > 1 for group in groups):
        return groups, times
    if not any("colony" in heading_words(column) for column in naming):
        groups = group_rows(table, [], values)
    if times and not (times.is_dated or times.is_clock):
        return groups, times
    if all(len(group.rows) == 1 for group in groups):
        groups[0].warnings += _warnings_of_dates(table)
        return groups, None
    return groups, times


def _warnings_of_dates(table: Table) -> list[str]:
    """Warn if replicates were photographed at different times, since they may be the frames of one colony."""
    with suppress(InputError):  # Dates that are only a note need not be readable.
        times = find_times(table)
        if times and max(times.values.values()) - min(times.values.values()) > _SAME_TIME_HOURS:
            return [
                f"{table.path}: the images differ under '{times.name}', yet each is taken as a colony of its own; "
                "for a series, give its rows one name in a column 'colony'"
            ]
    return []


def _timed_in_turn(parts: list[ColonyRecord], film: FilmOptions) -> list[ColonyRecord]:
    """Time the rows of a colony that has no times, at each stage position, as the files of a folder are timed."""
    timed = []
    for position in dict.fromkeys(part.name for part in parts):
        frames, warnings = timed_frames([part.frames[0] for part in parts if part.name == position], film)
        timed.append(ColonyRecord(position, "", tuple(frames), tuple(warnings)))
    return timed


def _contents_of(row: Row, time: float | None, options: DigitizeOptions, film: FilmOptions) -> list[ColonyRecord]:
    """Return the row's image or, if that is a time-lapse file or a folder, the frames at each stage position."""
    image = file_in(row, "image", or_folder=True)
    if time is not None and time < 0:
        raise row.error(f"the time {time:g} h is negative; give hours since inoculation")
    frame = Frame(image, time, options, f"{row.place} ({image.name})")
    start = film.start if time is None else time
    film = film.model_copy(update={"interval": _interval(row) or film.interval, "start": start})
    try:
        if image.is_dir():
            return _contents_of_folder(image, options, film)
        own = options_for(image, options)
        is_stack = is_time_lapse(image, own, film.interval)
        if is_stack and has_several_times(image, own):
            frame = replace(frame, time=start)
    except InputError as error:
        raise row.error(str(error)) from None
    return colonies_of_stack(frame, film) if is_stack else [ColonyRecord("", "", (frame,))]


def _contents_of_folder(folder: Path, options: DigitizeOptions, film: FilmOptions) -> list[ColonyRecord]:
    if film.interval is None:
        raise InputError(f"{folder} is a folder; for a film, give --interval, or the hours in a column interval_h")
    (names,) = expand_each([folder])
    files = tuple(sorted(map(Path, names), key=natural_key))
    return _contents_of_files(FrameFiles(folder.name, folder, files), options, film)


def _interval(row: Row) -> float | None:
    columns = [column for column in row.table.columns if heading_words(column)[:1] == ["interval"]]
    interval = hours_in(row, "interval_h" if "interval_h" in columns else columns[0]) if columns else None
    if interval is not None and interval <= 0:
        raise row.error(f"the interval {interval:g} h is not positive; give the hours between the file's pages")
    return interval


def _joined(
    name: str, condition: str, parts: list[ColonyRecord], film: FilmOptions, warnings: Sequence[str] = ()
) -> list[ColonyRecord]:
    """Join the `parts` into one thinned colony for each stage position. Only the first takes the `warnings`."""
    colonies = []
    for position in dict.fromkeys(part.name for part in parts):
        own = [part for part in parts if part.name == position]
        frames = [frame for part in own for frame in part.frames]
        check_frame_count(frames[-1].label, len(frames), film.every)
        title = f"{name} {position}".strip()
        notes = tuple(dict.fromkeys(warning for part in own for warning in part.warnings))
        ordered = _in_order(title, frames)
        colonies.append(ColonyRecord(title, condition, ordered[:: film.every], notes, listed=ordered))
    colonies[0] = replace(colonies[0], warnings=(*warnings, *colonies[0].warnings))
    return colonies


def _in_order(name: str, frames: list[Frame]) -> tuple[Frame, ...]:
    ordered = sorted(frames, key=lambda frame: (frame.time is not None, frame.time or 0))
    if len(ordered) > 1 and ordered[0].time is None:
        raise InputError(
            f"{ordered[0].label}: colony {name} has several images, and this has no time; "
            "fill in time_h, or give each colony its own name"
        )
    for earlier, later in pairwise(ordered):
        if earlier.time == later.time:
            raise InputError(
                f"{later.label}: colony {name} is at {later.time:g} h in {earlier.label} too; "
                "correct the time, or tell two colonies apart in a column 'colony' or 'condition'"
            )
    return tuple(ordered)


def _refuse_repeated_pictures(colonies: list[ColonyRecord]) -> None:
    """Refuse a picture that is listed at two times, or twice within one condition."""
    seen: dict[Hashable, tuple[Frame, str]] = {}
    for colony in colonies:
        for frame in colony.frames:
            part = frame.options.model_dump(exclude=_OF_THE_SAME_PICTURE) | {"page": frame.options.page or 1}
            first, condition = seen.setdefault((file_identity(frame.image), repr(part)), (frame, colony.condition))
            if first.time != frame.time:
                raise InputError(
                    f"{frame.label}: this picture is listed at another time in {first.label}; "
                    "correct the file's name, or delete one row"
                )
            if first is not frame and condition == colony.condition:
                raise InputError(
                    f"{frame.label}: this picture is given twice, also in {first.label}; "
                    "delete one row, or choose a colony for each in a column 'center' or 'crop'"
                )
