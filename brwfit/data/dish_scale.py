"""A film takes one pixel size from its dish. One for each frame would make the colony seem to swell and shrink."""

from contextlib import suppress
from dataclasses import replace

from brwfit.common.errors import InputError
from brwfit.data.records import ColonyRecord
from brwfit.imaging.digitize import NO_DISH, pixel_size_from_dish
from brwfit.imaging.options import DigitizeOptions

MOST_TRIED = 5  # The dish is sought in this many of the last frames.


def scaled_by_dish(colony: ColonyRecord) -> ColonyRecord:
    """Return the record with a pixel size in place of `dish_mm`, from the latest frame that shows the dish."""
    asking = [frame for frame in colony.frames if frame.all_options.dish_mm]
    if not asking:
        return colony
    for tried in reversed(asking[-MOST_TRIED:]):
        with suppress(InputError):
            scale = DigitizeOptions(pixel_size=pixel_size_from_dish(tried.image, tried.options))
            scaled = {id(frame): replace(frame, options=frame.options.overridden_by(scale)) for frame in asking}
            return replace(colony, frames=tuple(scaled.get(id(frame), frame) for frame in colony.frames))
    raise InputError(f"{asking[-1].label}: {NO_DISH}")
