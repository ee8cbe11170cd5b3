"""A time-lapse file as frames with times. Nothing is digitized here."""

from pathlib import Path

from brwfit.common.errors import InputError
from brwfit.data.records import ColonyRecord, Frame, check_frame_count
from brwfit.imaging.options import DigitizeOptions
from brwfit.imaging.reading import read_picture, time_axis


class UntimedStackError(InputError):
    """The time-lapse file `image` gives no times. One of its pages can still be measured."""

    def __init__(self, message: str, image: Path | None = None) -> None:
        super().__init__(message)
        self.image = image


def is_time_lapse(image: Path, options: DigitizeOptions, interval: float | None = None) -> bool:
    if options.page is not None:
        return False
    return time_axis(image) is not None or (interval is not None and _page_count(image) > 1)


def colonies_of_stack(stack: Frame, interval: float | None = None) -> list[ColonyRecord]:
    """One record for each stage position that the file holds, named after it; the name is "" if there is only one."""
    return [ColonyRecord("", "", tuple(frames_of_stack(stack, interval)))]


def frames_of_stack(stack: Frame, interval: float | None = None) -> list[Frame]:
    """A frame for each time point. The stack's own time, if it has one, is that of the first."""
    axis = time_axis(stack.image)
    pages = axis.pages if axis else range(1, _page_count(stack.image) + 1)
    check_frame_count(stack.label, len(pages))
    if interval is not None:
        times = [interval * number for number in range(len(pages))]
    elif axis is not None and axis.times_h is not None:
        times = list(axis.times_h)
    else:
        raise UntimedStackError(
            f"{stack.label}: the file does not say when its {len(pages)} frames were taken; "
            "list it in a table with the columns image, time_h and interval_h, or choose one frame with --page",
            stack.image,
        )
    offset = 0.0 if stack.time is None else stack.time - times[0]
    return [
        Frame(
            stack.image, time + offset, stack.options.model_copy(update={"page": page}), f"{stack.label}, page {page}"
        )
        for page, time in zip(pages, times, strict=True)
    ]


def _page_count(image: Path) -> int:
    """Of a file with no time axis, which a user's interval declares to be a time-lapse. Its first page is read."""
    try:
        return read_picture(image).pages
    except InputError as error:
        raise InputError(f"{image}: {error}") from None
