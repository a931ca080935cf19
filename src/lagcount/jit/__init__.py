"""Compile loops with numba on first use, and cache the machine code on disk."""

import functools
import hashlib
import inspect
import threading
from collections.abc import Callable
from contextlib import nullcontext
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

# Up to this many values, NumPy has finished before numba has been imported.
SHORT = 2**15

_unregistered_helpers: list[Callable[..., Any]] = []
_registering = threading.Lock()


def kernel(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Compile a loop that releases the GIL and rounds exactly as written."""
    return _compile_lazily(function, fastmath=False)


def summing_kernel(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Compile a loop whose sums may be reordered into vector instructions."""
    return _compile_lazily(function, fastmath={"contract", "reassoc"})


def helper(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Let the kernels of the same file call a function. Their cache watches no other file."""
    _unregistered_helpers.append(function)
    return function


@functools.cache
def specialised(make_loop: Callable[..., Any], inner: Any) -> Any:
    """The kernel that `make_loop(inner, version)` returns, with `inner` compiled into it.

    `inner` is a Python function, or a numba intrinsic, which cannot be cached. numba watches only
    the file that holds a loop, but keys its cache by the closure too. So the loop must mention
    `version`, which follows the file that holds `inner`.
    """
    if not inspect.isfunction(inner):
        return _compile_lazily(make_loop(inner, ""), fastmath=False, cache=False)
    version = hashlib.sha256(Path(inspect.getfile(inner)).read_bytes()).hexdigest()
    loop = make_loop(helper(inner), version)
    loop.__qualname__ = f"{loop.__name__}.{inner.__qualname__}"
    return _compile_lazily(loop, fastmath=False)


def _compile_lazily(
    function: Callable[..., Any], fastmath: bool | set[str], cache: bool = True
) -> Any:
    compiled: list[Any] = []

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        if not compiled:
            import numba

            from lagcount.jit.compile_cache import caching

            _register_helpers()
            options = {"nogil": True, "error_model": "numpy", "fastmath": fastmath}
            dispatcher = numba.njit(**options)(function)
            if not numba.config.DISABLE_JIT:
                with caching(dispatcher) if cache else nullcontext():
                    dispatcher.compile(tuple(map(numba.typeof, arguments)))
            compiled.append(dispatcher)
        return compiled[0](*arguments)

    return call


def _register_helpers() -> None:
    from numba.extending import register_jitable

    with _registering:
        while _unregistered_helpers:
            register_jitable(error_model="numpy", forceinline=True)(_unregistered_helpers.pop())
