"""The one way kernels are compiled.

Numba's cache hashes only the defining file, so a kernel may call only kernels of its own file.
Kernels are serial and release the GIL: parallel work is done over problems.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# Enough freedom to vectorise sums, while NaN and infinity keep their meaning.
_FAST_MATH = {"reassoc", "contract", "nsz", "arcp"}


def _compile(function: Function, **options: Any) -> Function:
    options |= {"nogil": True, "fastmath": _FAST_MATH, "error_model": "numpy"}
    # Otherwise a fresh compilation and a cached one link different copies of a callee, and differ in the last bits.
    options |= {"forceinline": True, "no_cfunc_wrapper": True}
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # No folder is writable: compile in every process.
        return cast(Function, numba.njit(**options)(function))


def kernel(function: Function) -> Function:
    return _compile(function)


def inline_kernel(function: Function) -> Function:
    """A helper that is pasted into its callers, so that their loops still vectorise."""
    return _compile(function, inline="always")
