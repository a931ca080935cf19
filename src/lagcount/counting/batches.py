"""The unit of work: a stretch of start points beside the values that follow them."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from lagcount.arrays import Floats, Ints, States
from lagcount.counting.bin_grid import Grid
from lagcount.counting.runs import Run, read, slices
from lagcount.jit import kernel

# Each stretch draws the whole table through the cache, so a larger table needs longer ones.
_FEWEST_STARTS, _MOST_STARTS, _STARTS_PER_CELL = 2**16, 2**18, 4
# A compiled loop cannot be interrupted, so no batch may take long. This is four bands of the table.
_MOST_LAGS = 272


@dataclass(frozen=True)
class Starts:
    position: int
    """The number of the first, counted through all the runs."""
    values: Floats
    states: States
    bins: int

    @cached_property
    def groups(self) -> tuple[NDArray[np.uint32], NDArray[np.uint32]]:
        """The start points in bin μ are order[bounds[μ] : bounds[μ + 1]]."""
        return _counting_sort(self.states, self.bins)


@dataclass(frozen=True)
class Batch:
    """Start point i pairs with partner i + offsets[k], at the lag in row `rows`[k].

    Chunks, threads and shards all divide the start points, and each reads its partners past its
    own end. So every pair is met exactly once, however the work is cut.
    """

    starts: Starts
    partners: Floats
    partner_states: States
    rows: slice
    offsets: Ints
    has_gaps: bool


def batches(
    run: Run, start: int, stop: int, position: int, lags: Ints, grid: Grid
) -> Iterator[Batch]:
    """Cover start points `start` to `stop` of a run, at every lag. The first lag is 0."""
    size = int(np.clip(_STARTS_PER_CELL * grid.bins**2, _FEWEST_STARTS, _MOST_STARTS))
    spans = list(_spans(lags, size))
    for first, last in slices(start, stop, size):
        for rows in spans:
            values = read(run, first + int(lags[rows.start]), last + int(lags[rows.stop - 1]))
            states, gaps = grid.locate(values)
            if rows.start == 0:
                count, start_gaps = last - first, gaps
                starts = Starts(position + first - start, values[:count], states[:count], grid.bins)
            offsets = lags[rows] - lags[rows.start]
            yield Batch(starts, values, states, rows, offsets, gaps + start_gaps > 0)


def _spans(lags: Ints, size: int) -> Iterator[slice]:
    """Lags near enough to share one read. A far lag skips what lies between, and costs no more."""
    first = 0
    while first < lags.size:
        last = min(int(np.searchsorted(lags, lags[first] + 2 * size)), first + _MOST_LAGS)
        yield slice(first, last)
        first = last


@kernel
def _counting_sort(states: States, bins: int) -> tuple[NDArray[np.uint32], NDArray[np.uint32]]:
    bounds = np.zeros(bins + 3, dtype=np.uint32)
    sizes, cursors = bounds[2:], bounds[1:]
    for state in states:
        sizes[state] += 1
    for state in range(bins + 1):
        sizes[state] += cursors[state]
    order = np.empty(states.size, dtype=np.uint32)
    for i in range(states.size):
        place = cursors[states[i]]
        order[place], cursors[states[i]] = i, place + 1
    return order, bounds
