"""Which of its variables a user's code changes as it runs, as it does a cache or a counter.

The source is read, and nothing is run. The checksum passes over these variables, since it would otherwise refuse
code that nobody has edited.
"""

import ast
from collections.abc import Iterator, Sequence
from types import FunctionType

from brwfit.common.user_code.inspection import instructions, nested, syntax_tree

_CONSTRUCTORS = ("__init__", "__post_init__", "__new__")
_CHANGING_METHODS = frozenset(
    {"add", "append", "appendleft", "clear", "discard", "extend", "fill", "insert", "move_to_end", "pop", "popitem"}
    | {"popleft", "remove", "reverse", "rotate", "setdefault", "sort", "update"}
)
_CHANGING_FUNCTIONS = ("copyto", "heappop", "heappush", "shuffle")  # They change their first argument.


def changed_names(functions: Sequence[FunctionType]) -> set[str]:
    """Name the globals, enclosing variables, default arguments and attributes that these functions change."""
    trees = {function: syntax_tree(function.__code__) for function in functions}
    changed: dict[FunctionType, set[str]] = {function: set() for function in functions}
    while True:  # An alias or an argument may add a name, so repeat until a pass adds none.
        count = sum(map(len, changed.values()))
        for function, tree in trees.items():
            changed[function] |= set(_changed_in(tree, function, changed) if tree else _changed_in_compiled(function))
        if sum(map(len, changed.values())) == count:
            break
    return {name for function, names in changed.items() for name in _lasting(names, function)}


def _changed_in(tree: ast.AST, function: FunctionType, changed: dict[FunctionType, set[str]]) -> Iterator[str]:
    """Yield the names that a function's source changes. An attribute's name starts with a dot."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Subscript | ast.Attribute) and not isinstance(node.ctx, ast.Load):
            yield _name_of(node)
        elif isinstance(node, ast.Assign) and changed[function] & set(map(_name_of, node.targets)):
            yield from (_name_of(node.value) for target in node.targets if _is_alias(target, node.value))
        elif isinstance(node, ast.Call):
            yield from map(_name_of, _changed_by_call(node, changed))


def _is_alias(target: ast.expr, value: ast.expr) -> bool:
    """Return whether the assignment gives a whole object a second name."""
    return isinstance(target, ast.Name) and isinstance(value, ast.Name | ast.Attribute)


def _changed_by_call(call: ast.Call, changed: dict[FunctionType, set[str]]) -> Iterator[ast.expr]:
    """Yield the expressions whose objects a call changes in place."""
    called = _name_of(call.func).lstrip(".")
    if isinstance(call.func, ast.Attribute) and called in _CHANGING_METHODS:
        yield call.func.value
    if called in _CHANGING_FUNCTIONS:
        yield from call.args[:1]
    yield from (keyword.value for keyword in call.keywords if keyword.arg == "out")
    for callee in (function for function in changed if function.__name__ == called):
        parameters = [name for name in callee.__code__.co_varnames if name not in ("self", "cls")]
        given = [*zip(parameters, call.args, strict=False), *((word.arg, word.value) for word in call.keywords)]
        yield from (value for name, value in given if name in changed[callee] and not isinstance(value, ast.Subscript))


def _changed_in_compiled(function: FunctionType) -> Iterator[str]:
    """Yield the names that bytecode may change. If it writes to any container, that is every name in it."""
    steps = instructions(function.__code__)
    names = {name for code in nested(function.__code__) for name in (*code.co_names, *code.co_freevars)}
    if names & _CHANGING_METHODS or any(step.opname in ("STORE_SUBSCR", "DELETE_SUBSCR") for step in steps):
        yield from names
    if function.__name__ not in _CONSTRUCTORS:
        yield from (f".{step.argval}" for step in steps if step.opname == "STORE_ATTR")


def _name_of(node: ast.expr) -> str:
    """Name the variable or attribute that holds what an expression picks out, or return "" for a new object."""
    while isinstance(node, ast.Subscript):
        node = node.value
    if isinstance(node, ast.Attribute):
        return f".{node.attr}"
    return node.id if isinstance(node, ast.Name) else ""


def _lasting(names: set[str], function: FunctionType) -> Iterator[str]:
    """Yield those of the names that outlive a call, and the outer variables that the function assigns."""
    code = function.__code__
    with_defaults = code.co_varnames[code.co_argcount - len(function.__defaults__ or ()) : code.co_argcount]
    local = {*code.co_varnames, *code.co_cellvars} - {*with_defaults, *(function.__kwdefaults__ or ())}
    if function.__name__ not in _CONSTRUCTORS:
        yield from (name.lstrip(".") for name in names - local)
    for step in instructions(code):
        if step.opname == "STORE_GLOBAL" or (step.opname == "STORE_DEREF" and step.argval in code.co_freevars):
            yield step.argval
