"""These options make a film into a series: they say when its frames were taken, and which of them to keep."""

import math
from typing import Any, Final, Literal

from pydantic import Field, field_validator

from brwfit.common.settings import Settings

EXIF: Final = "exif"
LONGEST_HOURS = 10**6  # No interval or start may be longer. It is over a century.


class FilmOptions(Settings):
    """A film is a video, a stack, or a folder or pattern of frames. What is left unset is as the files give it."""

    interval: float | Literal["exif"] | None = Field(
        default=None,
        description="hours between the frames of a video, stack, folder or pattern; 'exif' reads the camera's times",
    )
    start: float | None = Field(
        default=None, ge=0, le=LONGEST_HOURS, description="the first frame's time, in hours since inoculation"
    )
    every: int | None = Field(default=None, ge=1, description="keep the first frame and every Nth after it")

    @field_validator("interval", mode="before")
    @classmethod
    def _hours_or_exif(cls, value: Any) -> Any:
        if value is None:
            return None
        if str(value).strip().casefold() == EXIF:
            return EXIF
        try:
            hours = math.nan if isinstance(value, bool) else float(value)
        except (TypeError, ValueError):
            hours = math.nan
        if not 0 < hours <= LONGEST_HOURS:
            raise ValueError("give the hours between frames as a positive number, such as 0.25 for 15 minutes, or exif")
        return hours

    @property
    def hours(self) -> float | None:
        """Return the interval, if it is given as a number."""
        return None if isinstance(self.interval, str) else self.interval

    @property
    def flags(self) -> list[str]:
        """Return the options that are set, as a command spells them."""
        return [f"--{name}" for name in FilmOptions.model_fields if getattr(self, name) is not None]


AS_RECORDED = FilmOptions()
