"""Commands for the user to copy."""

import os
import shlex
import subprocess
from pathlib import Path


def command(*words: str | Path) -> str:
    """Quoted for this system's shell, with no path that could be read as an option."""
    texts = [
        f".{os.sep}{word}" if isinstance(word, Path) and str(word).startswith("-") else str(word) for word in words
    ]
    return subprocess.list2cmdline(texts) if os.name == "nt" else shlex.join(texts)
