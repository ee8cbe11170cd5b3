"""Commands for the user to copy."""

import os
import re
import shlex
import subprocess
from pathlib import Path

# Control characters, and the bytes of a name that are not UTF-8. A terminal cannot show them to be copied.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\udc80-\udcff]")


def command(*words: str | Path) -> str:
    """Join words into a command that is quoted for this system's shell, with no path that reads as an option.

    Examples
    --------
    >>> print(command("brwfit", "report", Path("results")))
    brwfit report results
    """
    texts = [_never_an_option(word) for word in words]
    if os.name == "nt":
        return subprocess.list2cmdline(texts)
    return " ".join(_spelt_in_bytes(text) if _UNPRINTABLE.search(text) else shlex.quote(text) for text in texts)


def _never_an_option(word: str | Path) -> str:
    return f".{os.sep}{word}" if isinstance(word, Path) and str(word).startswith("-") else str(word)


def _spelt_in_bytes(text: str) -> str:
    """Quote a text as a call of printf with octal escapes. Every POSIX shell has printf, and not all have $'...'."""
    spelt = re.sub(rb"^-|[^\w ./-]", lambda match: b"\\%03o" % ord(match[0]), os.fsencode(text))
    return f"\"$(printf '{spelt.decode()}')\""
