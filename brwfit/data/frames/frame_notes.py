"""The warnings about a series are gathered here, so that one which many frames share is given once."""

from brwfit.data.records import Frame


class FrameNotes:
    """This collects warnings about the frames of the colony `name`, and tells which of them are doubts."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._labels: dict[str, list[str]] = {}
        self._doubts: set[str] = set()

    def add(self, frame: Frame | None, note: str, is_doubt: bool = False) -> None:
        """Add a note on one frame or, without one, on the whole series."""
        self._labels.setdefault(note, []).append(f"colony {self._name}" if frame is None else frame.label)
        if is_doubt:
            self._doubts.add(note)

    def doubt(self, note: str) -> None:
        """Add a doubt about the whole series."""
        self.add(None, note, is_doubt=True)

    def withdraw(self, note: str) -> None:
        """Drop a note of single frames, if there is one, because the whole film shows it to be false."""
        self._labels.pop(note, None)

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(self._line(note) for note in self._labels)

    @property
    def doubts(self) -> tuple[str, ...]:
        return tuple(self._line(note) for note in self._labels if note in self._doubts)

    def _line(self, note: str) -> str:
        first, *others = self._labels[note]
        return f"{first}{f' and {len(others)} more' if others else ''}: {note}"
