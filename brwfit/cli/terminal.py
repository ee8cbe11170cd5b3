"""Progress and warnings go to standard error, as a bar on a terminal and as plain lines anywhere else."""

import sys
import time
from pathlib import Path
from typing import Any, Self

from brwfit.cli.output import printable
from brwfit.common.files import write_atomic
from brwfit.common.progress import Progress
from brwfit.common.shell import command

_SECONDS_BETWEEN_LINES = 5


class Terminal(Progress):
    def __init__(self) -> None:
        self._bar: Any = None
        self._label, self._status = "", ""
        self._total = self._done = self._done_at_start = 0
        self._started = self._printed = 0.0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *failure: Any) -> None:
        if self._bar:
            self._bar.stop()

    def start(self, label: str, total: int, done: int = 0) -> None:
        self._label, self._status, self._total, self._done, self._done_at_start = label, "", total, done, done
        self._started = self._printed = time.monotonic()
        if not sys.stderr.isatty():
            return self.note(f"{label}...")
        if self._bar is None:
            self._bar = _rich_bar()
        self._bar.reset(self._bar.task_ids[0], description=label, completed=done, status="")
        self._bar.tasks[0].total = total or None

    def advance(self, units: int, status: str | None = None) -> None:
        now = time.monotonic()
        self._done, self._status = self._done + units, status or self._status
        done_since_start = max(1, self._done - self._done_at_start)
        left = (self._total - self._done) * (now - self._started) / done_since_start
        text = ", ".join(filter(None, [f"{self._done}/{self._total}", self._status, f"{left:.0f} s left"]))
        if self._bar:
            self._bar.update(self._bar.task_ids[0], completed=self._done, status=text)
        elif now - self._printed > _SECONDS_BETWEEN_LINES or (self._status and self._done == self._total):
            self._printed = now
            self.note(f"{self._label}: {text}")

    def note(self, text: str) -> None:
        if self._bar:
            self._bar.console.print(printable(text), markup=False, highlight=False, emoji=False, soft_wrap=True)
        else:
            print(printable(text), file=sys.stderr, flush=True)

    def warn(self, text: str) -> None:
        self.note(f"warning: {text}")

    def write(self, path: Path, content: bytes | str) -> None:
        """Write a result, saying so if that replaces something else."""
        data = content.encode(errors="backslashreplace") if isinstance(content, str) else content
        if path.is_file() and (path.stat().st_size != len(data) or path.read_bytes() != data):
            self.warn(f"replacing {path}")
        write_atomic(path, data)


def brwfit_command(*words: str | Path) -> str:
    """Return a command that works as this one was started, even in an environment that is not activated."""
    import shutil

    script = shutil.which("brwfit")
    if script and Path(script).parent == Path(sys.executable).parent:
        return command("brwfit", *words)
    python = Path(sys.executable)
    inside = python.is_relative_to(Path.cwd()) and python.parent != Path.cwd()
    return command(python.relative_to(Path.cwd()) if inside else python, "-m", "brwfit", *words)


def _rich_bar() -> Any:
    from rich import console, progress

    columns = [
        progress.TextColumn("{task.description}"),
        progress.BarColumn(20),
        progress.TextColumn("{task.fields[status]}"),
    ]
    bar = progress.Progress(
        *columns, console=console.Console(stderr=True), transient=True, refresh_per_second=3, redirect_stdout=False
    )
    bar.add_task("", status="")
    bar.start()
    return bar
