"""How long work reports on itself. This base is silent but for warnings; the commands draw a bar."""

import warnings

from brwfit.common.text import escaped


class Progress:
    def start(self, label: str, total: int, done: int = 0) -> None:
        """A stage of `total` units begins."""

    def advance(self, units: int, status: str | None = None) -> None:
        """More units of the stage are done."""

    def note(self, text: str) -> None:
        """Something that the user may like to know."""

    def warn(self, text: str) -> None:
        warnings.warn(text, stacklevel=3)


class Logged(Progress):
    """Passes all on to another `Progress`, and keeps the warnings for a report. A warning is given only once."""

    def __init__(self, progress: Progress) -> None:
        self._progress = progress
        self.warnings: list[str] = []

    def start(self, label: str, total: int, done: int = 0) -> None:
        self._progress.start(label, total, done)

    def advance(self, units: int, status: str | None = None) -> None:
        self._progress.advance(units, status)

    def note(self, text: str) -> None:
        self._progress.note(text)

    def warn(self, text: str) -> None:
        text = escaped(text)  # JSON holds only valid Unicode, and a file's name may not be.
        if text not in self.warnings:
            self.warnings.append(text)
            self._progress.warn(text)
