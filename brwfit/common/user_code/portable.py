"""A pickle that holds the user's code itself, so that workers need no copy of the user's files."""

import inspect
import io
import pickle
import sys
from collections.abc import Callable, Iterable, Sequence
from functools import cache, cached_property, lru_cache, partial
from pathlib import Path
from types import ModuleType
from typing import Any

import cloudpickle

from brwfit.common.errors import InputError
from brwfit.common.user_code.checksum import reached_functions
from brwfit.common.user_code.inspection import inner_imports
from brwfit.common.user_code.libraries import is_installed, location_of
from brwfit.common.user_code.loading import cause_of
from brwfit.common.user_code.modules import is_folder_package

_CACHED_FUNCTION = type(cache(len))


def pickled_with_source(item: object, functions: Sequence[object]) -> bytes:
    """Pickle `item` with all the user's code that `functions` reach. Plain `pickle.loads` reads the result."""
    reached = reached_functions(functions)
    imported_later = {module.__name__: module for function in reached for module in inner_imports(function)}
    modules = _own_modules([*functions, *reached, *imported_later.values()])
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        buffer = io.BytesIO()
        _Pickler(buffer, pickle.HIGHEST_PROTOCOL).dump(_WithModules(item, imported_later))
        return buffer.getvalue()
    except Exception as error:
        raise InputError(
            f"your code cannot be sent to the workers ({cause_of(error)}); "
            "open files and locks inside your function, or use --jobs 1"
        ) from error
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)


class _WithModules:
    """A wrapper that unpickles as its item, and leaves the modules where an `import` in a function finds them."""

    def __init__(self, item: object, modules: dict[str, ModuleType]) -> None:
        self._arguments = item, {name: module for name, module in modules.items() if _is_source(module)}

    def __reduce__(self) -> tuple[Any, ...]:
        return _install, self._arguments


def _install(item: object, modules: dict[str, ModuleType]) -> object:
    sys.modules.update(modules)
    return item


class _Pickler(cloudpickle.Pickler):
    """A pickler that sends by value what cloudpickle would send by name, or could not send."""

    def reducer_override(self, item: Any) -> Any:
        if isinstance(item, _CACHED_FUNCTION) and not is_installed(inspect.getmodule(item)):
            return _cached, (item.__wrapped__, item.cache_parameters())
        if isinstance(item, cached_property):  # It holds a lock.
            return cached_property, (item.func,), {"attrname": item.attrname}
        if isinstance(item, ModuleType) and _is_source(item):
            # As state, so that a package and its modules may refer to each other.
            return ModuleType, (item.__name__,), _contents(item)
        return super().reducer_override(item)


def _cached(function: Callable[..., Any], parameters: dict[str, Any]) -> Callable[..., Any]:
    return lru_cache(**parameters)(function)


def _contents(module: ModuleType) -> dict[str, Any]:
    if is_folder_package(module):
        return {"__path__": []}  # The folder's other modules may not be needed, nor fit to send.
    unsent = ("__builtins__", "__loader__", "__spec__")
    contents = {name: value for name, value in vars(module).items() if name not in unsent}
    return contents | ({"__path__": list(module.__path__)} if "__path__" in contents else {})


def _own_modules(code: Iterable[object]) -> list[ModuleType]:
    """Return the modules that define this code, and the user's loaded modules in their folders and below."""
    homes = {inspect.getmodule(item.func if isinstance(item, partial) else item) for item in code}
    files = [location_of(home) for home in homes if home and not is_installed(home)]
    folders = {Path(file).parent for file in files if file}
    if not folders:
        return []
    return [
        module
        for name, module in list(sys.modules.items())
        if _is_source(module) and name == module.__name__
        if folders & set(Path(location_of(module) or "").parents)
    ]


def _is_source(module: object) -> bool:
    """Return whether it is a module of the user's that is written in Python. Workers must have any compiled one."""
    if not isinstance(module, ModuleType) or is_installed(module) or module.__name__ == "__main__":
        return False
    file = vars(module).get("__file__")
    return file is None or file.endswith(".py")
