"""How long work reports on itself. This base is silent but for warnings; the commands draw a bar."""

import warnings


class Progress:
    def start(self, label: str, total: int, done: int = 0) -> None:
        """A stage of `total` units begins."""

    def advance(self, units: int, status: str | None = None) -> None:
        """More units of the stage are done."""

    def note(self, text: str) -> None:
        """Something that the user may like to know."""

    def warn(self, text: str) -> None:
        warnings.warn(text, stacklevel=3)
