"""The one way kernels are compiled.

A kernel may call the kernels and read the constants of any file: the cache follows both. A callee is inlined, so its
caller's loops still vectorise. Kernels are serial and release the GIL: parallel work is done over problems.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from conicarray.support.compiler import KernelCompiler
from conicarray.support.kernel_cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])

# Enough freedom to vectorise sums, while NaN and infinity keep their meaning.
_FAST_MATH = {"reassoc", "contract", "nsz", "arcp"}


def kernel(function: Function) -> Function:
    options: dict[str, Any] = {"nogil": True, "fastmath": _FAST_MATH, "error_model": "numpy"}
    # Otherwise a fresh compilation and a cached one link different copies of a callee, and differ in the last bits.
    options |= {"forceinline": True, "no_cfunc_wrapper": True}
    dispatcher: Any = numba.njit(pipeline_class=KernelCompiler, **options)(function)
    dispatcher._cache = KernelCache(function, settings_file=__file__)  # Numba has no public way to choose a cache.
    return cast(Function, dispatcher)
