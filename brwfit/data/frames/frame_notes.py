"""The warnings about a series are gathered here, so that one which many frames share is given once."""

from collections.abc import Mapping, Sequence

from brwfit.common.doubts import Doubt, labelled
from brwfit.data.records import Frame
from brwfit.imaging.cautions import SingleFrameDoubt
from brwfit.io.images.cautions import FileDoubt

MANY_FRAMES = 0.25  # It is a doubt if more than this share of the frames are left out, and more than one.


class FrameNotes:
    """This collects warnings about the frames of the colony `name`. A `Doubt` stays one."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._labels: dict[str, list[str]] = {}

    def add(self, frame: Frame | None, note: str) -> None:
        """Add a note on one frame or, without one, on the whole series."""
        self._labels.setdefault(note, []).append(f"colony {self._name}" if frame is None else frame.label)

    def pass_on(self, frame: Frame | None, warning: str) -> None:
        """Add a warning that one picture would get by itself.

        A film checks each outline against the other frames, so a doubt about one is only a note. A doubt about how the
        file was read stays a doubt.
        """
        if not isinstance(warning, SingleFrameDoubt):
            self.add(frame, warning if isinstance(warning, FileDoubt) else str(warning))

    def leave_out(self, frames: Sequence[Frame], causes: Mapping[float | None, str]) -> None:
        """Name those of `frames` whose times have `causes` to be left out, and doubt a series that loses too many."""
        for frame in frames:
            if frame.time in causes:
                self.add(frame, f"{causes[frame.time]}, so the frame is left out; check its image and its time")
        if len(causes) > max(1, MANY_FRAMES * len(frames)):
            many = f"{len(causes)} of {len(frames)} frames are left out; check their images and their times"
            self.add(None, Doubt(many))
        elif len(frames) > 1 and all(frame.time in causes for frame in frames[-2:]):
            ending = "the colony shrinks or vanishes in the last frames; check them, or end the series earlier"
            self.add(None, Doubt(ending))

    def withdraw(self, note: str) -> None:
        """Drop a note of single frames, if there is one, because the whole film shows it to be false."""
        self._labels.pop(note, None)

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(self._line(note) for note in self._labels)

    def _line(self, note: str) -> str:
        first, *others = self._labels[note]
        return labelled(f"{first} and {len(others)} more" if others else first, note)
