"""What a user's function says and what it reaches: its source, and the values and modules that it names."""

import ast
import dis
import inspect
import sys
import textwrap
from collections.abc import Iterator
from contextlib import suppress
from importlib import import_module
from importlib.util import find_spec, resolve_name
from types import CodeType, FunctionType, ModuleType

from brwfit.common.user_code.libraries import is_installed, is_library


def nested(code: CodeType) -> Iterator[CodeType]:
    """Yield the code, and that of every function, class and comprehension within it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from nested(constant)


def instructions(code: CodeType) -> list[dis.Instruction]:
    """List the bytecode instructions of the code and of all that is nested in it."""
    return [step for inner in nested(code) for step in dis.get_instructions(inner) if step.opname != "EXTENDED_ARG"]


def syntax_tree(code: CodeType) -> ast.AST | None:
    """Parse a function's source. Return None for a lambda or a function typed at the prompt, which have none."""
    if code.co_name != "<lambda>":
        with suppress(OSError, SyntaxError):
            return ast.parse(textwrap.dedent(inspect.getsource(code)))
    return None


def named_values(function: FunctionType) -> dict[str, object]:
    """Return the globals and the enclosing variables that a function reads, by name."""
    read = {step.argval for step in instructions(function.__code__) if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")}
    values = {name: function.__globals__[name] for name in read if name in function.__globals__}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # The variable has no value yet.
            values[name] = cell.cell_contents
    return values


def inner_imports(function: FunctionType) -> list[ModuleType]:
    """Import and return the user's modules that a function imports only when it runs."""
    modules = []
    steps = instructions(function.__code__)
    for index, step in enumerate(steps):
        if step.opname == "IMPORT_NAME":
            level, members = steps[index - 2].argval, steps[index - 1].argval
            # An import that fails here fails again in the function, which reports it or expects it.
            with suppress(Exception, SystemExit):
                name = resolve_name("." * level + step.argval, function.__globals__.get("__package__"))
                modules += _own_modules(name, members or ())
    return list(dict.fromkeys(modules))


def _own_modules(name: str, members: tuple[str, ...]) -> list[ModuleType]:
    """Return the modules that `from name import members` imports and the packages above, or none for a library."""
    parts = name.split(".")
    specification = find_spec(parts[0])
    if specification is None or (specification.has_location and is_library(str(specification.origin))):
        return []
    if is_installed(import_module(parts[0])):
        return []
    __import__(name, fromlist=members)
    names = [".".join(parts[: count + 1]) for count in range(len(parts))]
    names += [f"{name}.{member}" for member in members]
    return [sys.modules[found] for found in names if found in sys.modules]
