"""Importing a user's file together with the modules beside it.

Python keeps one module of each name. Where a name such as `helpers` already stands for another file, or for an
earlier version of this one, the folder becomes a package of its own, and its imports are made relative to that.
"""

import ast
import itertools
import os
import sys
import zlib
from collections.abc import Sequence
from contextlib import suppress
from importlib import invalidate_caches
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from importlib.util import find_spec, module_from_spec, spec_from_file_location
from pathlib import Path
from types import CodeType, ModuleType

from brwfit.common.user_code.libraries import is_library

_PREFIX = "brwfit_user_"

_folders: dict[Path, "_Folder"] = {}
_numbers = itertools.count()


def imported(path: Path) -> ModuleType:
    """Import a file as a module. It runs again only if it or a module beside it has been edited."""
    folder = _folders.get(path.parent)
    if folder is None or folder.is_edited():
        folder = _folders[path.parent] = _Folder(path.parent, is_again=folder is not None)
    return folder.module(path)


def is_folder_package(module: ModuleType) -> bool:
    """Return whether the module is the package that keeps a folder's modules apart."""
    return module.__name__.startswith(f"{_PREFIX}folder_") and "." not in module.__name__


class _Folder:
    """A folder of the user's modules. It is also the finder of those that are imported into its package."""

    def __init__(self, path: Path, is_again: bool) -> None:
        invalidate_caches()
        places = {name: _place_of(name) for name in _module_names(path)}
        self._path = path
        self._names = {name for name, place in places.items() if place is None or not is_library(place)}
        self._modules: dict[Path, ModuleType] = {}
        self._first_stamps = self._stamps()
        self._package = ""
        is_taken = any(place and place.parent != path for name, place in places.items() if name in self._names)
        if is_again or is_taken:
            self._become_package()
        if str(path) not in sys.path:
            sys.path.append(str(path))

    def module(self, path: Path) -> ModuleType:
        if path not in self._modules:
            name = f"{self._package}.{_PREFIX}{zlib.crc32(bytes(path)):08x}".lstrip(".")
            loader = self._loader(name, str(path))
            specification = spec_from_file_location(name, path, loader=loader, submodule_search_locations=None)
            assert specification is not None
            module = sys.modules[name] = module_from_spec(specification)
            loader.exec_module(module)
            self._modules[path] = module
        return self._modules[path]

    def is_edited(self) -> bool:
        return self._stamps() != self._first_stamps

    def find_spec(self, name: str, path: Sequence[str] | None, target: object = None) -> ModuleSpec | None:
        specification = PathFinder.find_spec(name, path) if name.startswith(f"{self._package}.") else None
        if specification and isinstance(specification.loader, SourceFileLoader):
            specification.loader = self._loader(name, specification.loader.path)
        return specification

    def _become_package(self) -> None:
        self._package = f"{_PREFIX}folder_{next(_numbers)}"
        specification = ModuleSpec(self._package, None, is_package=True)
        specification.submodule_search_locations = [str(self._path)]
        sys.modules[self._package] = module_from_spec(specification)
        sys.meta_path.insert(0, self)

    def _loader(self, name: str, file: str) -> "_Loader":
        return _Loader(name, file, self._names if self._package else set())

    def _stamps(self) -> dict[Path, tuple[int, int]]:
        """Return the time and size of each importable file, since a function may import one at any time."""
        below = [
            file for name in self._names if (self._path / name).is_dir() for file in (self._path / name).rglob("*.py")
        ]
        states = {file: file.stat() for file in [*self._path.glob("*.py"), *below] if file.is_file()}
        return {file: (state.st_mtime_ns, state.st_size) for file, state in states.items()}


class _Loader(SourceFileLoader):
    """A loader that compiles from source, since Python's bytecode cache misses an edit within the same second."""

    def __init__(self, name: str, path: str, neighbours: set[str]) -> None:
        super().__init__(name, path)
        self._neighbours = neighbours

    def get_code(self, fullname: str) -> CodeType:
        level = fullname.count(".") + self.is_package(fullname)
        tree = _RelativeImports(self._neighbours, level).visit(ast.parse(self.get_data(self.path), self.path))
        return compile(ast.fix_missing_locations(tree), self.path, "exec", dont_inherit=True)


class _RelativeImports(ast.NodeTransformer):
    """A transformer that turns `import helpers` into `from . import helpers`, for the names that are given."""

    def __init__(self, names: set[str], level: int) -> None:
        self._names = names
        self._level = level

    def visit_ImportFrom(self, node: ast.ImportFrom) -> ast.ImportFrom:
        if not node.level and (node.module or "").partition(".")[0] in self._names:
            node.level = self._level
        return node

    def visit_Import(self, node: ast.Import) -> list[ast.stmt]:
        return [ast.copy_location(statement, node) for alias in node.names for statement in self._statements(alias)]

    def _statements(self, alias: ast.alias) -> list[ast.stmt]:
        top = alias.name.partition(".")[0]
        if top not in self._names:
            return [ast.Import([alias])]
        parent, _, last = alias.name.rpartition(".")
        innermost = ast.ImportFrom(parent or None, [ast.alias(last, alias.asname or top)], self._level)
        if alias.asname or not parent:
            return [innermost]
        return [innermost, ast.ImportFrom(None, [ast.alias(top)], self._level)]  # `import a.b` binds the name a.


def _module_names(folder: Path) -> list[str]:
    """List the names that `import` could find in the folder."""
    names = []
    for entry in folder.glob("*"):
        with suppress(OSError):  # A folder may be closed to this user.
            is_module = entry.suffix == ".py" or (entry.is_dir() and any(entry.glob("*.py")))
            if is_module and entry.stem.isidentifier() and not entry.stem.startswith("__"):
                names.append(entry.stem)
    return names


def _place_of(name: str) -> Path | None:
    """Return the file or the package's folder that `import name` would give now."""
    try:
        specification = find_spec(name)
    except (ImportError, ValueError):
        return None
    if specification is None:
        return None
    folders = list(specification.submodule_search_locations or ())
    if not folders and not specification.has_location:
        return Path(os.__file__)  # It is built into Python.
    return Path(folders[0] if folders else str(specification.origin)).resolve()
