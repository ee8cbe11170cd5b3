"""Compilation of kernels.

numba's cache does not notice an edit in another file, so a kernel calls only kernels of its own file.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def _compile(function: Function, **options: Any) -> Function:
    try:
        return cast(Function, numba.njit(cache=True, error_model="numpy", **options)(function))
    except RuntimeError:  # Neither the package's folder nor the user's cache can be written.
        return cast(Function, numba.njit(error_model="numpy", **options)(function))


def kernel(function: Function) -> Function:
    """Compile a function with numba on first use, and cache the result if a folder is writable."""
    return _compile(function)


def summing_kernel(function: Function) -> Function:
    """Compile a kernel whose sums may be reordered so that they vectorise. Use it only for sums of whole numbers."""
    return _compile(function, fastmath={"reassoc", "nsz", "nnan", "ninf"})


def helper(function: Function) -> Function:
    """Compile a small function that only kernels call. It is inlined, and Python cannot call it."""
    options: dict[str, Any] = {"error_model": "numpy", "no_cpython_wrapper": True, "forceinline": True}
    return cast(Function, numba.njit(**options)(function))
