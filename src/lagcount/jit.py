"""Compile loops with numba on first use, and cache the machine code on disk."""

import fcntl
import functools
import hashlib
import inspect
import os
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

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

            _register_helpers()
            options = {"nogil": True, "error_model": "numpy", "fastmath": fastmath}
            with _cache_for(function) if cache else nullcontext(False) as is_cached:
                dispatcher = numba.njit(cache=is_cached, **options)(function)
                if not numba.config.DISABLE_JIT:
                    dispatcher.compile(tuple(map(numba.typeof, arguments)))
            compiled.append(dispatcher)
        return compiled[0](*arguments)

    return call


def _register_helpers() -> None:
    from numba.extending import register_jitable

    with _registering:
        while _unregistered_helpers:
            register_jitable(error_model="numpy", forceinline=True)(_unregistered_helpers.pop())


@contextmanager
def _cache_for(function: Callable[..., Any]) -> Iterator[bool]:
    """Yield whether the function can be cached, while no other job may touch its cache.

    Jobs that start together would otherwise write the index over each other, which on a cluster
    of unlike processors can hand one the machine code of another.
    """
    folder = _cache_folder(function) or (_use_temporary_cache() and _cache_folder(function))
    with ExitStack() as stack:
        # Some network file systems have no locks. The cache files are still written atomically.
        with suppress(OSError):
            if folder:
                lock = stack.enter_context(Path(folder, f"{function.__qualname__}.lock").open("a"))
                fcntl.flock(lock, fcntl.LOCK_EX)
        yield bool(folder)


def _cache_folder(function: Callable[..., Any]) -> str | None:
    """Where numba would cache it: beside the source, or else in the user's cache folder."""
    from numba.core.caching import FunctionCache

    try:
        return FunctionCache(function).cache_path
    except RuntimeError:
        return None


def _use_temporary_cache() -> bool:
    """For a read-only install with a read-only home. The folder must be ours alone."""
    import numba

    with suppress(OSError):
        folder = Path(tempfile.gettempdir(), f"lagcount-{os.getuid()}")
        folder.mkdir(mode=0o700, exist_ok=True)
        if folder.lstat().st_uid == os.getuid() and not folder.lstat().st_mode & 0o077:
            numba.config.CACHE_DIR = str(folder)
            return True
    return False
