"""Loading a user's code from a file, and saying where it failed."""

import inspect
import re
import traceback
from pathlib import Path
from typing import Any

from brwfit.common.errors import InputError, suggestion
from brwfit.common.user_code.libraries import is_library
from brwfit.common.user_code.modules import imported
from brwfit.common.user_code.watch import running

_LONGEST_CAUSE = 200  # Characters of an exception's message that are shown.


def names_a_file(reference: str) -> bool:
    """Return whether the reference has the form file.py:name, or file.py."""
    return bool(re.search(r"\.py(:\w*)?$", reference))


def load(reference: str) -> Any:
    """Load the object that `file.py:name` names. The file runs as a module, so its `__main__` block does not."""
    file, _, name = reference.rpartition(":")
    if not file.endswith(".py") or not name:
        raise InputError(f"{reference} does not say what to take from the file; write it as FILE.py:NAME")
    if not Path(file).is_file():
        raise InputError(f"{file}: no such file; check the path")
    path = Path(file).resolve()
    try:
        with running(lambda: f"the import of {path.name}"):
            module = imported(path)
    except (Exception, SystemExit) as error:
        raise InputError(f"{path.name} cannot be loaded: {cause_of(error)}; mend it") from error
    if not hasattr(module, name):
        own = [found for found, value in vars(module).items() if found[0] != "_" and not inspect.ismodule(value)]
        raise InputError(f"{file} defines no '{name}'; {suggestion(name, own) if own else 'define it there'}")
    return getattr(module, name)


def cause_of(error: BaseException) -> str:
    """Describe an exception in one line, with the last place in the user's own code that it passed."""
    message = " ".join(str(error).split())[:_LONGEST_CAUSE]
    cause = message if isinstance(error, InputError) else f"{type(error).__name__}: {message}".removesuffix(": ")
    # Code that was sent to a worker has lost its file's name, which its globals still hold.
    places = [
        (frame.f_globals.get("__file__") or frame.f_code.co_filename, line)
        for frame, line in traceback.walk_tb(error.__traceback__)
    ]
    own = [f"{Path(file).name}, line {line}" for file, line in places if not is_library(file)]
    return f"{cause} ({own[-1]})" if own else cause
