"""Loading a user's code from a file, sending it to workers, and saying where it failed."""

import inspect
import re
import sys
import sysconfig
import traceback
import zlib
from collections.abc import Iterable
from functools import cache, partial
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from types import ModuleType
from typing import Any

from brwfit.common.errors import InputError, suggestion

_PACKAGE = Path(__file__).resolve().parents[1]
_LIBRARIES = [Path(sysconfig.get_path(kind)).resolve() for kind in ("stdlib", "purelib", "platlib")]
_LONGEST_CAUSE = 200  # Characters of an exception's message that are shown.


def names_a_file(reference: str) -> bool:
    """Whether it has the form file.py:name, or file.py."""
    return bool(re.search(r"\.py(:\w*)?$", reference))


def load(reference: str) -> Any:
    """The object that `file.py:name` names. The file runs as a module, so its `__main__` block does not."""
    file, _, name = reference.rpartition(":")
    if not file.endswith(".py") or not name:
        raise InputError(f"{reference} does not say what to take from the file; write it as FILE.py:NAME")
    if not Path(file).is_file():
        raise InputError(f"{file}: no such file; check the path")
    path = Path(file).resolve()
    module = _imported(path, path.read_bytes())
    if not hasattr(module, name):
        own = [found for found, value in vars(module).items() if found[0] != "_" and not inspect.ismodule(value)]
        raise InputError(f"{file} defines no '{name}'; {suggestion(name, own) if own else 'define it there'}")
    return getattr(module, name)


@cache
def _imported(path: Path, source: bytes) -> ModuleType:
    name = f"brwfit_user_{zlib.crc32(bytes(path)):08x}"
    specification = spec_from_file_location(name, path)
    assert specification is not None
    module = sys.modules[name] = module_from_spec(specification)
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))  # For the modules beside it, as when the file is run.
    try:
        # From the source, since Python's cache of compiled files misses an edit within the same second.
        exec(compile(source, str(path), "exec"), vars(module))
    except (Exception, SystemExit) as error:
        raise InputError(f"{path.name} cannot be loaded: {cause_of(error)}; mend it") from error
    return module


def cause_of(error: BaseException) -> str:
    """An exception in one line, with the last place in the user's own code that it passed."""
    message = " ".join(str(error).split())[:_LONGEST_CAUSE]
    cause = message if isinstance(error, InputError) else f"{type(error).__name__}: {message}".removesuffix(": ")
    # Code that was sent to a worker has lost its file's name, which its globals still hold.
    places = [
        (frame.f_globals.get("__file__") or frame.f_code.co_filename, line)
        for frame, line in traceback.walk_tb(error.__traceback__)
    ]
    own = [f"{Path(file).name}, line {line}" for file, line in places if not _is_library(file)]
    return f"{cause} ({own[-1]})" if own else cause


def is_installed(module: ModuleType | None) -> bool:
    """Whether it belongs to Python, a library or brwfit, and not to the user."""
    if module is None or module.__name__ == "__main__":
        return False
    return _is_library(getattr(module, "__file__", None) or _PACKAGE)


@cache
def _is_library(file: str | Path) -> bool:
    path = Path(file).resolve()
    return "site-packages" in path.parts or any(path.is_relative_to(folder) for folder in (_PACKAGE, *_LIBRARIES))


def pickled_with_source(item: object, functions: Iterable[object]) -> bytes:
    """A pickle that holds the code of the user's `functions`, so that workers need no copy of the user's files."""
    import cloudpickle

    modules = _own_modules(functions)
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        return cloudpickle.dumps(item)
    except Exception as error:
        raise InputError(
            f"your code cannot be sent to the workers ({cause_of(error)}); "
            "open files and locks inside your function, or use --jobs 1"
        ) from error
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)


def _own_modules(functions: Iterable[object]) -> list[ModuleType]:
    """The modules that define these functions, and the loaded modules that lie beside them."""
    homes = [inspect.getmodule(f.func if isinstance(f, partial) else f) for f in functions]
    folders = {Path(file).parent for home in homes if not is_installed(home) and (file := _source_file(home))}
    return [
        module
        for name, module in list(sys.modules.items())
        if (file := _source_file(module)) and Path(file).parent in folders and name == module.__name__ != "__main__"
    ]


def _source_file(module: ModuleType | None) -> str | None:
    file = getattr(module, "__dict__", {}).get("__file__")
    return file if isinstance(file, str) and file.endswith(".py") else None
