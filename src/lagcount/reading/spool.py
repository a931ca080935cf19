"""A column that grows as a file is read, and moves to disk once it is large."""

import os
import tempfile
import weakref

import numpy as np

from lagcount.reading.table import check_length

_MOST_IN_MEMORY = 2**26


class Spool:
    def __init__(self, dtype: np.dtype | type = np.float64) -> None:
        self._dtype = np.dtype(dtype)
        self._held = bytearray()
        self._descriptor: int | None = None
        self._length = 0

    def append(self, values: np.ndarray) -> None:
        self._length += values.size
        check_length(self._length)
        data = np.ascontiguousarray(values, dtype=self._dtype).view(np.uint8).data
        if self._descriptor is None and len(self._held) + data.nbytes <= _MOST_IN_MEMORY:
            self._held += data
            return
        if self._descriptor is None:
            with tempfile.TemporaryFile() as nameless:
                self._descriptor = os.dup(nameless.fileno())
            weakref.finalize(self, os.close, self._descriptor)
        with os.fdopen(self._descriptor, "ab", closefd=False) as file:
            file.writelines([self._held, data])
        self._held = bytearray()

    def __len__(self) -> int:
        return self._length

    def __getitem__(self, window: slice) -> np.ndarray:
        start, stop, _ = window.indices(self._length)
        size, offset = max(stop - start, 0), start * self._dtype.itemsize
        if self._descriptor is None:
            return np.frombuffer(self._held, self._dtype, size, offset)
        # `pread` leaves the file's position alone, so threads may read at once.
        return np.frombuffer(
            os.pread(self._descriptor, size * self._dtype.itemsize, offset), self._dtype
        )
