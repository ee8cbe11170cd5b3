"""A checksum of a user's functions, by which a study knows that it goes on with the same ones.

It covers their source, and whatever of the user's they reach: helpers, classes, modules and values. A value that
the code itself changes, such as a cache or a counter, is left out. So are files that the code reads; an edit to
one of those shows when `study/replay.py` runs stored trials again.
"""

import ast
import dataclasses
import hashlib
import inspect
from argparse import Namespace
from collections import deque
from collections.abc import Iterable, Iterator, Mapping, Sequence, Set
from enum import Enum
from functools import cached_property, partial
from numbers import Number
from pathlib import PurePath
from types import CodeType, FunctionType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np

from brwfit.common.settings import Settings
from brwfit.common.user_code.first_checksum import first_checksum
from brwfit.common.user_code.inspection import inner_imports, instructions, named_values, nested, syntax_tree
from brwfit.common.user_code.libraries import is_installed
from brwfit.common.user_code.modules import is_folder_package
from brwfit.common.user_code.mutation import changed_names

_DEEPEST = 60  # Levels of values within values. A long linked structure would exhaust the stack.


def source_checksum(functions: Iterable[object]) -> str:
    """Return the SHA-256 of the functions' source, and of the user's code and values that they reach.

    Comments, docstrings and layout do not count, nor do installed libraries or the place of the files.
    """
    listed = list(functions)
    return _Digest(changed_names(reached_functions(listed))).of(listed)


def has_checksum(functions: Sequence[object], checksum: str | None) -> bool:
    """Return whether a stored checksum is that of these functions, as this release or release 0.2.0 computes it."""
    return checksum == source_checksum(functions) or checksum == first_checksum(functions)


def reached_functions(functions: Iterable[object]) -> list[FunctionType]:
    """List every function of the user's that these may call."""
    digest = _Digest(frozenset())
    digest.of(list(functions))
    return digest.functions


class _Digest:
    """A hash of a graph of objects. Variables and attributes whose names are in `ignored` are passed over."""

    def __init__(self, ignored: Set[str]) -> None:
        self.functions: list[FunctionType] = []
        self._ignored = ignored
        self._depth = 0
        # Each entry holds its object, so that no other can take its id.
        self._known: dict[tuple[int, frozenset[str]], tuple[object, str]] = {}

    def of(self, item: object, used: frozenset[str] = frozenset()) -> str:
        """Return an item's digest. Of a module, only the names in `used` count: those that the calling code has."""
        if (text := _plain_text(item)) is not None:
            return text
        key = id(item), used if isinstance(item, ModuleType | Namespace) else frozenset()
        if key not in self._known and self._depth < _DEEPEST:
            self._known[key] = item, "cycle"
            self._depth += 1
            self._known[key] = item, _sha256("\n".join(self._parts(item, used)))
            self._depth -= 1
        return self._known.get(key, (item, "deep"))[1]

    def _parts(self, item: Any, used: frozenset[str]) -> Iterator[str]:
        if isinstance(item, FunctionType):
            yield from self._of_function(item)
        elif isinstance(item, type):
            yield from self._of_class(item)
        elif isinstance(item, ModuleType) and is_installed(item):
            yield item.__name__
        elif isinstance(item, ModuleType | Namespace):
            yield from self._of_named({name: value for name, value in vars(item).items() if name in used}, used)
        else:
            yield self.of(type(item))
            members = (self.of(member, used) for member in _members(item))
            yield from sorted(members) if isinstance(item, Set) else members  # A set's order varies by process.
            yield from self._of_named(_attributes(item), used)

    def _of_function(self, function: FunctionType) -> Iterator[str]:
        if is_installed(inspect.getmodule(function)):
            yield function.__qualname__
            yield self.of(getattr(function, "__wrapped__", None))
            return
        self.functions.append(function)
        code = function.__code__
        used = frozenset(name for inner in nested(code) for name in (*inner.co_names, *inner.co_consts))
        with_defaults = reversed(code.co_varnames[: code.co_argcount]), reversed(function.__defaults__ or ())
        yield _source(code)
        yield from self._of_named(dict(zip(*with_defaults, strict=False)) | (function.__kwdefaults__ or {}), used)
        yield from self._of_named(named_values(function), used)
        yield from self._of_named(vars(function), used)
        modules = [module for module in inner_imports(function) if not is_folder_package(module)]
        yield from (self.of(module, used) for module in modules)

    def _of_class(self, kind: type) -> Iterator[str]:
        yield kind.__name__
        if not is_installed(inspect.getmodule(kind)):
            yield from map(self.of, kind.__bases__)
            yield from self._of_named(vars(kind), frozenset())

    def _of_named(self, values: Mapping[str, object], used: frozenset[str]) -> Iterator[str]:
        for name in sorted(values, key=str):
            is_code = isinstance(values[name], FunctionType | type | ModuleType)
            is_pythons_own = str(name).startswith("__") and str(name).endswith("__")
            if isinstance(values[name], FunctionType) or not (
                is_pythons_own or (name in self._ignored and not is_code)
            ):
                yield f"{name}={self.of(values[name], used)}"


def _plain_text(item: object) -> str | None:
    """Return the text of a value that holds no others, or None. Last digits vary by processor, and are dropped."""
    if isinstance(item, np.generic):
        item = item.item()
    if isinstance(item, PurePath) or (isinstance(item, str) and PurePath(item).is_absolute()):
        return PurePath(item).name  # A project may be moved.
    if isinstance(item, float | complex):
        return f"{type(item).__name__} {item:.12g}"
    if isinstance(item, int):
        return hex(item)  # Python refuses to write a long one in decimals.
    if item is None or isinstance(item, str | bytes | bytearray | Number | range | slice):
        return repr(item)
    if isinstance(item, np.ndarray) and not item.dtype.hasobject:
        with np.errstate(over="ignore"):
            rounded = item.astype(np.float32) if item.dtype.kind == "f" else item
        return f"{item.shape} {hashlib.sha256(rounded.tobytes()).hexdigest()}"
    return None


def _members(item: Any) -> Iterable[object]:
    """Return what a container holds, or what a wrapper wraps."""
    if isinstance(item, Mapping):
        # Not the process's environment, nor a registry that a library keeps.
        is_plain = isinstance(item, dict) or type(item).__module__ in ("builtins", "collections")
        return [part for pair in item.items() for part in pair] if is_plain else ()
    if isinstance(item, tuple | list | deque | Set):
        return item
    if isinstance(item, np.ndarray):
        return item.tolist() if item.ndim else [item.item()]
    if isinstance(item, partial):
        return item.func, item.args, item.keywords
    if isinstance(item, property):
        return item.fget, item.fset
    if isinstance(item, cached_property):
        return (item.func,)
    if isinstance(item, Enum):
        return item.name, item.value
    if inspect.ismethod(item):
        return item.__func__, item.__self__
    if isinstance(item, np.vectorize):
        return (item.pyfunc,)
    if isinstance(item, np.ufunc) or inspect.isbuiltin(item):
        return (item.__name__,)
    if type(item).__module__.partition(".")[0] == "pandas" and hasattr(item, "to_csv"):
        return (item.to_csv(float_format="%.12g"),)
    # As numba, functools.cache and staticmethod wrap a function.
    return (item.__wrapped__,) if inspect.getattr_static(item, "__wrapped__", None) is not None else ()


def _attributes(item: object) -> dict[str, object]:
    """Return the attributes of a user's object or a plain record. A library's other objects keep private state."""
    kind = type(item)
    if isinstance(item, Settings):
        return item.model_dump(exclude_defaults=True)  # A later release may add parameters.
    is_record = isinstance(item, SimpleNamespace) or dataclasses.is_dataclass(item)
    if isinstance(item, Enum) or (is_installed(inspect.getmodule(kind)) and not is_record):
        return {}
    slots = [name for name, _ in inspect.getmembers_static(kind, inspect.ismemberdescriptor)]
    values = {name: getattr(item, name, None) for name in slots} | getattr(item, "__dict__", {})
    return {name: value for name, value in values.items() if not isinstance(getattr(kind, name, 0), cached_property)}


def _source(code: CodeType) -> str:
    """Return the source without comments and docstrings, or the bytecode if there is no source."""
    if tree := syntax_tree(code):
        for node in ast.walk(tree):
            if isinstance(body := getattr(node, "body", None), list):
                body[:] = [statement for statement in body if not _is_bare_text(statement)]
        return ast.unparse(tree)
    steps = [step for step in instructions(code) if not isinstance(step.argval, CodeType)]
    arguments = [sorted(map(repr, s.argval)) if isinstance(s.argval, frozenset) else s.argrepr for s in steps]
    return " ".join(f"{step.opname} {argument}" for step, argument in zip(steps, arguments, strict=True))


def _is_bare_text(statement: ast.stmt) -> bool:
    return isinstance(statement, ast.Expr) and isinstance(statement.value, ast.Constant)


def _sha256(text: str) -> str:
    return hashlib.sha256(text.encode(errors="backslashreplace")).hexdigest()
