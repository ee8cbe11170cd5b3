"""The checksum that release 0.2.0 stored. Its studies are still checked by it, so its result must never change."""

import ast
import dis
import hashlib
import inspect
from collections.abc import Iterable, Iterator, Mapping
from functools import partial
from types import CodeType

import numpy as np

from brwfit.common.user_code.inspection import nested, syntax_tree
from brwfit.common.user_code.libraries import is_installed

_ASSIGNMENTS = ("STORE_GLOBAL", "STORE_DEREF")


def first_checksum(functions: Iterable[object]) -> str:
    """Return the SHA-256 of the functions' source, and of the user's helpers and constants that they name.

    Comments and layout do not count, nor do installed libraries, files that are read, or lists and other
    values that a function may change as it runs.
    """
    seen: set[int] = set()
    parts = [part for function in functions for part in _parts(function, seen)]
    return hashlib.sha256("\n".join(parts).encode(errors="backslashreplace")).hexdigest()


def _parts(item: object, seen: set[int]) -> Iterator[str]:
    if isinstance(item, str | bytes | int | float | complex | np.generic):
        yield repr(item)
    elif isinstance(item, tuple):
        for member in item:
            yield from _parts(member, seen)
    elif isinstance(item, np.ndarray) and not item.dtype.hasobject:
        yield hashlib.sha256(item.tobytes()).hexdigest()
    elif callable(item) and id(item) not in seen:
        seen.add(id(item))
        for member in _members_of_callable(item):
            yield from _parts(member, seen)


def _members_of_callable(item: object) -> tuple[object, ...]:
    if isinstance(item, partial):
        return item.func, item.args, _by_name(item.keywords)
    if inspect.ismethod(item):
        return item.__func__, _members_of_instance(item.__self__)
    if hasattr(item, "__wrapped__") and not inspect.isfunction(item):  # As numba and functools.cache wrap one.
        return (item.__wrapped__,)
    if inspect.isclass(item):
        methods = {name: member for name, member in vars(item).items() if not name.startswith("__")}
        methods |= {name: vars(item).get(name) for name in ("__init__", "__call__")}
        return (item.__qualname__,) if is_installed(inspect.getmodule(item)) else (item.__qualname__, _by_name(methods))
    if not inspect.isfunction(item):
        return _members_of_instance(item)
    if is_installed(inspect.getmodule(item)):
        return item.__qualname__, getattr(item, "__wrapped__", None)
    return _source(item.__code__), item.__defaults__, _by_name(item.__kwdefaults__ or {}), _named_values(item)


def _members_of_instance(instance: object) -> tuple[object, ...]:
    return type(instance), _by_name(getattr(instance, "__dict__", {}))


def _by_name(values: Mapping[str, object]) -> tuple[object, ...]:
    return tuple(values[name] for name in sorted(values))


def _named_values(function: object) -> tuple[object, ...]:
    """Return the globals and the enclosing variables that a function reads and never assigns."""
    assert inspect.isfunction(function)
    instructions = [step for code in nested(function.__code__) for step in dis.get_instructions(code)]
    read = {step.argval for step in instructions if step.opname == "LOAD_GLOBAL"}
    assigned = {step.argval for step in instructions if step.opname in _ASSIGNMENTS}
    values = {name: function.__globals__.get(name) for name in read}
    values |= inspect.getclosurevars(function).nonlocals
    return _by_name({name: value for name, value in values.items() if name not in assigned})


def _source(code: CodeType) -> str:
    """Return the source without comments, or the bytecode of a lambda or of a function typed at the prompt."""
    if tree := syntax_tree(code):
        return ast.unparse(tree)
    steps = [step for inner in nested(code) for step in dis.get_instructions(inner)]
    return " ".join(f"{step.opname} {step.argrepr}" for step in steps if not isinstance(step.argval, CodeType))
