"""Compile loops with numba on first use, and cache the machine code on disk."""

import functools
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

from lagcount.arrays import Floats

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def kernel(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Compile a loop that releases the GIL and rounds exactly as written."""
    return _compile_lazily(function, fastmath=False)


def summing_kernel(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Compile a loop whose sums may be reordered into vector instructions."""
    return _compile_lazily(function, fastmath={"contract", "reassoc"})


@functools.cache
def function_pointer(function: Callable[[float, Floats], float]) -> Any:
    """Compile f(x, parameters) to a C function, so one cached loop serves every drift."""
    import numba

    signature = numba.float64(numba.float64, numba.types.CPointer(numba.float64))
    return numba.cfunc(signature, cache=True, error_model="numpy")(function).ctypes


def _compile_lazily(function: Callable[..., Any], fastmath: bool | set[str]) -> Any:
    @functools.cache
    def dispatcher() -> Any:
        import numba

        return numba.njit(cache=True, nogil=True, error_model="numpy", fastmath=fastmath)(function)

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        return dispatcher()(*arguments)

    return call
