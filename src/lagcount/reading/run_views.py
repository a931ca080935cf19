"""Runs computed from other runs a slice at a time, so that no copy of a long series is made."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from lagcount.arrays import Floats, Ints
from lagcount.counting.runs import Run, read
from lagcount.errors import InputError


@dataclass(frozen=True)
class View:
    length: int
    compute: Callable[[int, int], np.ndarray]

    def __len__(self) -> int:
        return self.length

    def __getitem__(self, span: slice) -> np.ndarray:
        start, stop, _ = span.indices(self.length)
        return self.compute(start, stop) if stop > start else np.empty(0)


@dataclass(frozen=True)
class Averaged:
    """The means of slots of time. It keeps the rows, since a mean hides what is wrong with them."""

    means: Run
    rows: Run

    def __len__(self) -> int:
        return len(self.means)

    def __getitem__(self, span: slice) -> np.ndarray:
        return self.means[span]


def in_memory(run: Run) -> Run:
    if isinstance(run, Averaged):
        return Averaged(in_memory(run.means), in_memory(run.rows))
    return read(run, 0, len(run))


def with_gaps(stored: np.ndarray, missing: Sequence[float]) -> Floats:
    """Floats, with NaN for each value that equals one of `missing`."""
    marked = np.zeros(stored.size if missing else 0, dtype=bool)
    with np.errstate(over="ignore"):
        # In the stored type: as a 32-bit float, -99.99 is another number.
        for value in missing:
            marked |= stored == value
        values = stored.astype(np.float64, copy=bool(missing))
    if stored.dtype.kind in "iu" and stored.itemsize == 8:
        _check_fits_a_float(stored[~marked] if missing else stored)
    if missing:
        values[marked] = np.nan
    return values


def _check_fits_a_float(integers: np.ndarray) -> None:
    low, high = (int(integers.min()), int(integers.max())) if integers.size else (0, 0)
    if max(-low, high) > 2**53 and 0 < high - low < 2**40:
        raise InputError(
            f"integers near {high} lose their last digits as floats. Subtract an offset first."
        )


def part(run: Run, first: int, last: int) -> Run:
    length = max(min(last, len(run)) - first, 0)
    return View(length, lambda start, stop: run[start + first : stop + first])


def interleaved(columns: Sequence[Run]) -> Run:
    """The first value of each column, then the second of each, and so on."""
    width = len(columns)

    def compute(start: int, stop: int) -> Floats:
        rows = [read(column, start // width, -(-stop // width)) for column in columns]
        return np.column_stack(rows).ravel()[start % width :][: stop - start]

    return View(width * len(columns[0]), compute)


def backwards(run: Run) -> Run:
    length = len(run)
    return View(length, lambda start, stop: run[length - stop : length - start][::-1])


def spread(run: Run, rows: Ints, gaps: Ints) -> Run:
    """The run with `gaps[k]` gaps put in before row `rows[k]`."""
    firsts = np.concatenate([[0], rows, [len(run)]])
    shifts = np.concatenate([[0], np.cumsum(gaps)])
    positions = firsts[:-1] + shifts

    def rows_before(position: int) -> int:
        stretch = np.searchsorted(positions, position, side="right") - 1
        return int(min(position - shifts[stretch], firsts[stretch + 1]))

    def compute(start: int, stop: int) -> Floats:
        first, last = rows_before(start), rows_before(stop)
        index = np.arange(first, last)
        values = np.full(stop - start, np.nan)
        values[index + shifts[np.searchsorted(rows, index, "right")] - start] = read(
            run, first, last
        )
        return values

    return View(len(run) + int(shifts[-1]), compute)
