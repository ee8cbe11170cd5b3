"""This module lists the colonies and frames in a file of several times or stage positions, without digitizing."""

from dataclasses import replace
from pathlib import Path

from brwfit.common.doubts import labelled
from brwfit.common.errors import InputError
from brwfit.data.film_options import AS_RECORDED, EXIF, FilmOptions
from brwfit.data.records import ColonyRecord, Frame, check_frame_count
from brwfit.imaging.options import DigitizeOptions
from brwfit.io.images.reading import Position, is_tiff, is_video, read_positions


class UntimedStackError(InputError):
    """The time-lapse file `image` gives no times. One of its pages can still be measured."""

    def __init__(self, message: str, image: Path | None = None) -> None:
        super().__init__(message)
        self.image = image


def is_time_lapse(image: Path, options: DigitizeOptions, interval: float | str | None = None) -> bool:
    """Tell whether `colonies_of_stack` should read a file: it holds time points, or several stage positions.

    An `interval` declares that the pages of any file are time points.
    """
    if options.page is not None or (interval is None and not is_tiff(image) and not is_video(image)):
        return False
    first, *others = read_positions(image)
    return bool(others) or _is_timed(first, options, interval)


def has_several_times(image: Path, options: DigitizeOptions) -> bool:
    """Tell whether a file is a film by itself when an interval is given, and not one frame of a film."""
    if options.page is not None:
        return False
    return any(position.count > 1 and _is_timed(position, options, EXIF) for position in read_positions(image))


def colonies_of_stack(stack: Frame, film: FilmOptions = AS_RECORDED) -> list[ColonyRecord]:
    """Give one record for each stage position that a file holds.

    Parameters
    ----------
    stack : Frame
        The whole file. Its time, if it has one, is that of the first time point that it holds.
    film : FilmOptions, optional
        Its interval takes the place of the file's own times. The frames are not thinned here.

    Returns
    -------
    list of ColonyRecord
        Each is named after its position. The name is "" if there is only one.

    Raises
    ------
    UntimedStackError
        If there are several time points, and neither the file nor `film` gives their times.
    """
    positions = read_positions(stack.image)
    options = stack.all_options
    colonies = []
    for position, name in zip(positions, _names(positions), strict=True):
        if _is_timed(position, options, film.interval):
            frames = _frames(stack, position, film)
            warnings = _warnings(stack, position, film.hours)
        else:
            frames = [_frame(stack, position.pages[0], stack.time)]
            warnings = _slice_warnings(position, options)
        if len(positions) == 1 and position.pages == (1,):  # The file is the frame, so no page need be named.
            frames = [replace(stack, time=frames[0].time)]
        colonies.append(ColonyRecord(name, "", tuple(frames), tuple(labelled(stack.label, line) for line in warnings)))
    return colonies


def _is_timed(position: Position, options: DigitizeOptions, interval: float | str | None) -> bool:
    if position.axis == "T":
        return True
    # To choose a slice is to say that the pages are depths.
    return options.z_slice is None and position.count > 1 and (position.is_timed or interval is not None)


def _names(positions: list[Position]) -> list[str]:
    """Give names that differ, even where case is ignored."""
    if len(positions) == 1:
        return [""]
    names = [position.name.strip() for position in positions]
    are_distinct = len({name.casefold() for name in names}) == len(names)
    return names if are_distinct else [f"{name} {number}" for number, name in enumerate(names, 1)]


def _frames(stack: Frame, position: Position, film: FilmOptions) -> list[Frame]:
    interval = film.hours
    if position.count == 1 and (stack.time is not None or (interval is None and position.times_h is None)):
        return [_frame(stack, position.pages[0], stack.time)]
    if interval is not None:
        times = [interval * index for index in position.indices]
    elif position.times_h is not None:
        times = list(position.times_h)
    else:
        raise _untimed(stack, position, film)
    check_frame_count(stack.label, position.count, film.every)
    offset = 0.0 if stack.time is None else stack.time - times[0]
    return [_frame(stack, page, time + offset) for page, time in zip(position.pages, times, strict=True)]


def _untimed(stack: Frame, position: Position, film: FilmOptions) -> InputError:
    remedy = "give the hours between them with --interval, or as interval_h in a table, or choose one with --page"
    if film.interval == EXIF:
        return InputError(f"{stack.label}: the {position.count} frames inside one file have no EXIF times; {remedy}")
    if is_video(stack.image):
        return InputError(f"{stack.label}: a video does not say when its {position.count} frames were taken; {remedy}")
    message = f"{stack.label}: the file does not say when its {position.count} frames were taken; {remedy}"
    return UntimedStackError(message, stack.image)


def _frame(stack: Frame, page: int, time: float | None) -> Frame:
    return Frame(stack.image, time, stack.options.model_copy(update={"page": page}), f"{stack.label}, page {page}")


def _warnings(stack: Frame, position: Position, interval: float | None) -> list[str]:
    """Give what is doubtful in the file's times, unless the user's replace them, and what it lacks."""
    is_timed_by_user = interval is not None or (stack.time is not None and position.count == 1)
    warnings = [*position.warnings, *(() if is_timed_by_user else position.time_warnings)]
    # A table that lists the file may list the rest of its recording too.
    is_named_alone = stack.label == str(stack.image)
    if is_named_alone and position.count < position.length:
        warnings.append(
            f"the file holds {position.count} of the recording's {position.length} time points; "
            "if the others are in other files, list all in a table with the columns image and colony"
        )
    return warnings


def _slice_warnings(position: Position, options: DigitizeOptions) -> list[str]:
    if position.count == 1 or options.z_slice is not None:
        return []
    return [f"each position has {position.count} slices and only the first is measured; choose with --z-slice"]
