"""A column that grows as a file is read, and moves to disk once it is large."""

import os
import tempfile
import weakref

import numpy as np

from lagcount.reading.typed_columns import check_length

_MOST_IN_MEMORY = 10**8


class Spool:
    def __init__(self, dtype: np.dtype | type = np.float64) -> None:
        # Memory that is never written to takes no room.
        self._held = np.empty(_MOST_IN_MEMORY // np.dtype(dtype).itemsize, dtype)
        self._descriptor: int | None = None
        self._length = 0

    def append(self, values: np.ndarray) -> None:
        start, self._length = self._length, self._length + values.size
        check_length(self._length)
        if self._length <= self._held.size:
            self._held[start : self._length] = values
            return
        if self._descriptor is None:
            with tempfile.TemporaryFile() as nameless:
                self._descriptor = os.dup(nameless.fileno())
            weakref.finalize(self, os.close, self._descriptor)
        with os.fdopen(self._descriptor, "ab", closefd=False) as file:
            for part in (self._held[:start], np.ascontiguousarray(values, self._held.dtype)):
                file.write(part.view(np.uint8).data)
        self._held = self._held[:0].copy()

    def __len__(self) -> int:
        return self._length

    def __getitem__(self, span: slice) -> np.ndarray:
        start, stop, _ = span.indices(self._length)
        if self._descriptor is None:
            return self._held[start:stop]
        # `pread` leaves the file's position alone, so threads may read at once.
        size = self._held.itemsize
        data = os.pread(self._descriptor, max(stop - start, 0) * size, start * size)
        return np.frombuffer(data, self._held.dtype)
