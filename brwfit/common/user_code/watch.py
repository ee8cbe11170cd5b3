"""What a process tells its parent of the user's code that it is running, and how it ends with that parent."""

import ctypes
import faulthandler
import mmap
import os
import re
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_WATCH_SECONDS = 0.2  # Seconds between a process's checks that its parent is alive.
NOTE_BYTES = 4096  # The size of the shared file in which a process notes the code that it is running.
_PR_SET_PDEATHSIG = 1  # From Linux's prctl.h.

_note: mmap.mmap | None = None


@contextmanager
def running(describe: Callable[[], str]) -> Iterator[None]:
    """Tell the supervisor, if there is one, whose code runs in this block."""
    if _note is None:
        yield
        return
    outer = _note[:]
    _note[:] = f"{time.time()} {describe()}".encode(errors="replace")[:NOTE_BYTES].ljust(NOTE_BYTES)
    try:
        yield
    finally:
        _note[:] = outer


def report_to_supervisor(folder: Path, parent: int) -> None:
    """Make this process the child: it notes what it runs, leaves signals to the parent, and ends with it."""
    global _note
    with (folder / "note").open("r+b") as file:
        _note = mmap.mmap(file.fileno(), NOTE_BYTES)
    faulthandler.enable(os.open(folder / "stack", os.O_WRONLY), all_threads=False)
    if sys.platform == "linux":  # The thread below cannot act while compiled code holds the interpreter's lock.
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    follow_parent(parent)


def follow_parent(parent: int) -> None:
    """Leave Ctrl-C to the parent, and end when the parent does, even by SIGKILL."""
    import psutil

    def watch() -> None:
        with suppress(psutil.Error):
            process = psutil.Process(parent)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(_WATCH_SECONDS)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


def read_note(folder: Path) -> tuple[str, float]:
    """Return the user's code that is running, if any, and the seconds for which it has run."""
    started, _, code = (folder / "note").read_bytes().decode(errors="replace").strip().partition(" ")
    return (code, time.time() - float(started)) if re.fullmatch(r"\d{10,}\.\d+", started) else ("", 0.0)
