"""A command that runs a user's code does so in a child process, so that its parent outlives a crash or a hang.

Compiled code can end the interpreter, or never return to it, and Python's own handlers then never run. The child
notes in a shared file whose code it is running. The parent only waits, and reads that note when the child ends.
"""

import json
import os
import re
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from brwfit.common.user_code.libraries import is_library
from brwfit.common.user_code.watch import NOTE_BYTES, read_note

STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)
LONG_RUN_SECONDS = 60  # One call of a user's code that takes this long gets a warning.
_STUCK_SECONDS = 2  # One that has taken this long when the command is stopped is named.
_POLL_SECONDS = 0.05
_CHILD = """\
import json, sys
sys.path[:], folder, parent, *words = json.loads(sys.argv[1])
from brwfit.cli.main import run_supervised
run_supervised(words, folder, parent)
"""


@dataclass(frozen=True)
class Ending:
    """This records how a supervised command ended.

    Attributes
    ----------
    status : int
        The child's exit status.
    stopped_by : int or None
        The signal with which the user stopped it.
    fault : str or None
        The cause and the remedy, if it crashed, or seemed to hang when it was stopped.
    """

    status: int
    stopped_by: int | None = None
    fault: str | None = None


def supervise(words: list[str], warn: Callable[[str], object]) -> Ending:
    """Run the command in a child process, and end that when this process is told to stop."""
    signals: list[int] = []
    for number in STOP_SIGNALS:
        signal.signal(number, lambda number, frame: signals.append(number))
    with tempfile.TemporaryDirectory(prefix="brwfit-", ignore_cleanup_errors=True) as scratch:
        folder = Path(scratch)
        (folder / "note").write_bytes(b" " * NOTE_BYTES)
        (folder / "stack").touch()
        arguments = json.dumps([sys.path, scratch, os.getpid(), *words])
        child = subprocess.Popen([sys.executable, "-P", "-c", _CHILD, arguments], close_fds=False)
        has_warned = False
        while not signals and child.poll() is None:
            time.sleep(_POLL_SECONDS)
            code, seconds = read_note(folder)
            if seconds > LONG_RUN_SECONDS and not has_warned:
                warn(f"{code} has not returned for {seconds:.0f} s; if it hangs, press Ctrl-C and mend it")
                has_warned = True
        if signals:
            _end(child)
        return _ending(child.wait(), signals, folder)


def _end(child: subprocess.Popen[bytes]) -> None:
    """End the child and its workers, which may hang too. Every file survives a kill."""
    import psutil

    workers = []
    with suppress(psutil.Error):
        workers = psutil.Process(child.pid).children(recursive=True)
    child.kill()
    for worker in workers:
        with suppress(psutil.Error):
            worker.terminate()  # joblib's tracker ignores this, and so stays to free the workers' semaphores.


def _ending(status: int, signals: list[int], folder: Path) -> Ending:
    code, seconds = read_note(folder)
    if signals or -status in STOP_SIGNALS:
        stuck = f"{code} had not returned for {seconds:.0f} s; if it hangs, mend it or narrow the ranges"
        return Ending(status, signals[0] if signals else -status, stuck if seconds > _STUCK_SECONDS else None)
    stack = (folder / "stack").read_text(encoding="utf-8", errors="replace")
    # Windows has no signals, and gives an exception's code as the status. A call that ended cleanly left no note.
    if 0 <= status < 256 and not code:
        return Ending(status)
    if sys.platform != "win32" and status == -signal.SIGKILL:
        return Ending(status, fault=f"{code or 'the command'} was killed, probably for lack of memory; ask for less")
    how = signal.strsignal(-status) if status < 0 else f"exit status {status}"
    places = [place for place in re.findall(r'File "(.+)", line (\d+)', stack) if not is_library(place[0])]
    where = f"; {Path(places[0][0]).name}, line {places[0][1]}" if places else ""
    return Ending(
        status, fault=f"{code or 'compiled code'} crashed Python ({how}{where}); mend it or narrow the ranges"
    )
