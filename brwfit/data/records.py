"""These records describe a colony as its user listed it: the files of its frames, and their times."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

from brwfit.common.errors import InputError
from brwfit.data.repairs.saved import Repair
from brwfit.imaging.film.series import MAX_FRAMES
from brwfit.imaging.options import DigitizeOptions, options_for
from brwfit.io.images.picture import Picture
from brwfit.io.images.reading import read_picture
from brwfit.model.lineage import TIME_TOLERANCE


@dataclass(frozen=True)
class Frame:
    """A frame is one image of a colony.

    Attributes
    ----------
    image : Path
    time : float or None
        Hours since inoculation.
    options : DigitizeOptions
        The row's own, over those given for the whole table.
    label : str
        Names the row or the page in a message.
    """

    image: Path
    time: float | None
    options: DigitizeOptions
    label: str

    @property
    def all_options(self) -> DigitizeOptions:
        """Its options, over those that are saved beside its image."""
        return options_for(self.image, self.options)

    def picture(self) -> Picture:
        """Read its whole picture."""
        options = self.all_options
        with self.naming_errors():
            return read_picture(self.image, options.page, options.z_slice)

    @contextmanager
    def naming_errors(self) -> Iterator[None]:
        """Name its row or page, in place of its file, in any `InputError` that is raised. The type is kept."""
        try:
            yield
        except InputError as error:
            cause = str(error).removeprefix(f"{self.image}: ")
            raise type(error)(f"{self.label}: {cause}") from None


@dataclass(frozen=True)
class ColonyRecord:
    """A record lists the frames of one colony of an experiment, in order of time.

    `condition` is "" if there is only one. `warnings` say what is doubtful in how its frames were listed or timed.
    `batch` names the day or the lot of agar that it shares with other colonies, if its table says.
    `listed` has all its frames, before any were thinned or left out. `repairs` are those of a film, with their frames.
    """

    name: str
    condition: str
    frames: tuple[Frame, ...]
    warnings: tuple[str, ...] = ()
    batch: str = ""
    listed: tuple[Frame, ...] = ()
    repairs: tuple[tuple[Frame, Repair], ...] = ()

    @property
    def times(self) -> tuple[float, ...] | None:
        times = tuple(frame.time for frame in self.frames if frame.time is not None)
        return times or None

    @property
    def is_series(self) -> bool:
        """Return whether it was photographed more than once. Otherwise it is a plain replicate."""
        return len(self.frames) > 1

    def until(self, time: float) -> "ColonyRecord":
        """Return the record with only the frames that were taken up to `time`, in hours."""
        frames = tuple(frame for frame in self.frames if frame.time is None or frame.time <= time + TIME_TOLERANCE)
        if not frames:
            raise InputError(f"colony {self.name} has no frame by {time:g} h; give a later time")
        return replace(self, frames=frames)


def check_frame_count(label: str, count: int, every: int | None = None) -> None:
    """Refuse a film of `count` frames if too many are left after thinning, or only one."""
    kept = math.ceil(count / (every or 1))
    if kept > MAX_FRAMES:
        raise InputError(
            f"{label}: a colony is limited to {MAX_FRAMES} frames, and this has {count:,}; "
            f"thin them with --every {math.ceil(count / MAX_FRAMES)} or more"
        )
    if kept == 1 < count:
        raise InputError(f"{label}: --every {every} leaves only the first of its {count} frames; give a smaller number")
