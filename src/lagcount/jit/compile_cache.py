"""numba's cache of machine code. Whatever is wrong with it may cost time, but never a run."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache

from lagcount.file_lock import lock


class _ForgivingCache(FunctionCache):
    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:
            # A full disk or a crash leaves empty files. With a new index they are written again.
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(Exception):
            super().save_overload(signature, compiled)


@contextmanager
def caching(dispatcher: Any) -> Iterator[None]:
    """Give a numba function its cache, which no other job may touch meanwhile.

    Jobs that start together would otherwise write the index over each other, which on a cluster
    of unlike processors can hand one the machine code of another.
    """
    function = dispatcher.py_func
    cache = _open_cache(function) or (_use_temporary_folder() and _open_cache(function))
    with ExitStack() as stack:
        if cache:
            dispatcher._cache = cache
            with suppress(OSError):
                turn = Path(cache.cache_path, f"{function.__qualname__}.lock")
                lock(stack.enter_context(turn.open("a")), wait=True)
        yield


def _open_cache(function: Any) -> Any:
    """Beside the source, or else in the user's cache folder. None if neither can be written."""
    try:
        return _ForgivingCache(function)
    except (RuntimeError, OSError):
        return None


def _use_temporary_folder() -> bool:
    """For a read-only install with a read-only home. The folder must be ours alone."""
    if not hasattr(os, "getuid"):
        return False
    with suppress(OSError):
        folder = Path(tempfile.gettempdir(), f"lagcount-{os.getuid()}")
        folder.mkdir(mode=0o700, exist_ok=True)
        if folder.lstat().st_uid == os.getuid() and not folder.lstat().st_mode & 0o077:
            numba.config.CACHE_DIR = str(folder)
            return True
    return False
