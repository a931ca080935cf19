"""Columns that grow as a file is read, and move to disk once they are large."""

import tempfile
import threading
import weakref
from bisect import bisect_right
from collections.abc import Callable
from typing import IO, ClassVar

import numpy as np

from lagcount.reading.typed_columns import check_length

_MOST_IN_MEMORY = 10**8


class Store:
    """The room that spools share: some memory, and then one nameless file."""

    _in_use: ClassVar[Callable[[], "Store | None"]] = lambda: None

    @classmethod
    def shared(cls) -> "Store":
        """One for as long as any spool lives, so that many files take no more memory than one."""
        store = Store._in_use() or cls()
        Store._in_use = weakref.ref(store)
        return store

    def __init__(self) -> None:
        self._free, self._size, self._lock = _MOST_IN_MEMORY, 0, threading.RLock()
        self._file: IO[bytes] | None = None

    def keep(self, values: np.ndarray) -> np.ndarray | int:
        """A copy in memory, or else their place in the file."""
        with self._lock:
            if values.nbytes <= self._free:
                self._free -= values.nbytes
                return np.array(values)
            if self._file is None:
                self._file = tempfile.TemporaryFile()  # noqa: SIM115
                weakref.finalize(self, self._file.close)
            place, self._size = self._size, self._size + values.nbytes
            self.write(place, values)
            return place

    def write(self, place: int, values: np.ndarray) -> None:
        assert self._file
        with self._lock:
            self._file.seek(place)
            self._file.write(np.ascontiguousarray(values).view(np.uint8).data)

    def read(self, place: int, into: np.ndarray) -> None:
        assert self._file
        with self._lock:
            self._file.seek(place)
            self._file.readinto(into.view(np.uint8).data)  # type: ignore[attr-defined]


class Spool:
    def __init__(self, dtype: np.dtype | type = np.float64) -> None:
        self._store, self._dtype = Store.shared(), np.dtype(dtype)
        self._pieces: list[np.ndarray | int] = []
        self._starts = [0]

    def append(self, values: np.ndarray) -> None:
        if values.size:
            check_length(len(self) + values.size)
            self._pieces.append(self._store.keep(np.asarray(values, self._dtype)))
            self._starts.append(len(self) + values.size)

    def __len__(self) -> int:
        return self._starts[-1]

    def __getitem__(self, span: slice) -> np.ndarray:
        start, stop, _ = span.indices(len(self))
        overlaps = self._overlaps(start, stop)
        if len(overlaps) == 1 and not isinstance(only := overlaps[0][0], int):
            return only
        values = np.empty(max(stop - start, 0), self._dtype)
        for piece, part in overlaps:
            if isinstance(piece, int):
                self._store.read(piece, values[part])
            else:
                values[part] = piece
        return values

    def overwrite(self, start: int, values: np.ndarray) -> None:
        for piece, part in self._overlaps(start, start + values.size):
            if isinstance(piece, int):
                self._store.write(piece, values[part])
            else:
                piece[:] = values[part]

    def _overlaps(self, start: int, stop: int) -> list[tuple[np.ndarray | int, slice]]:
        """Where each part of a range is kept, and its place in the range."""
        found, index = [], bisect_right(self._starts, start) - 1
        while start < stop and self._starts[index] < stop:
            piece, begins = self._pieces[index], self._starts[index]
            first, last = max(start, begins), min(stop, self._starts[index + 1])
            if isinstance(piece, int):
                piece += (first - begins) * self._dtype.itemsize
            else:
                piece = piece[first - begins : last - begins]
            found.append((piece, slice(first - start, last - start)))
            index += 1
        return found
