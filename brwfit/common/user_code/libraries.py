"""Telling installed code from the user's own."""

import sysconfig
from functools import cache
from pathlib import Path
from types import ModuleType

_PACKAGE = Path(__file__).resolve().parents[2]
_LIBRARIES = [Path(sysconfig.get_path(kind)).resolve() for kind in ("stdlib", "purelib", "platlib")]


def is_installed(module: ModuleType | None) -> bool:
    """Return whether the module belongs to Python, a library or brwfit, and not to the user."""
    if module is None or module.__name__ == "__main__":
        return False
    return is_library(location_of(module) or _PACKAGE)


def location_of(module: ModuleType) -> str | None:
    """Return a module's file, or the folder of a package that has no __init__.py."""
    attributes = getattr(module, "__dict__", {})  # Not getattr on the module, which may import lazily.
    location = attributes.get("__file__") or next(iter(attributes.get("__path__") or ()), None)
    return location if isinstance(location, str) else None


@cache
def is_library(file: str | Path) -> bool:
    """Return whether the file belongs to Python, a library or brwfit."""
    if str(file).startswith("<frozen "):
        return True
    path = Path(file).resolve()
    is_in_site = bool({"site-packages", "dist-packages"} & set(path.parts))
    return is_in_site or any(path.is_relative_to(folder) for folder in (_PACKAGE, *_LIBRARIES))
