"""The unit of work: a stretch of start points beside the values that follow them."""

from collections.abc import Iterator
from dataclasses import dataclass

from lagcount.arrays import Floats, Ints, States
from lagcount.counting.grid import Grid
from lagcount.counting.runs import Run, read, slices

_STARTS = 2**16


@dataclass(frozen=True)
class Window:
    """Start point i pairs with partner i + offsets[k], at the lag in row `rows`[k].

    Chunks, threads and shards all divide the start points, and each reads its partners past its
    own end. So every pair is met exactly once, however the work is cut.
    """

    position: int
    """The number of the first start point, counted through all the runs."""
    starts: Floats
    start_states: States
    partners: Floats
    partner_states: States
    rows: slice
    offsets: Ints
    has_gaps: bool


def windows(
    run: Run, start: int, stop: int, position: int, lags: Ints, grid: Grid
) -> Iterator[Window]:
    """Cover start points `start` to `stop` of a run, at every lag."""
    for first, last in slices(start, stop, _STARTS):
        values = read(run, first, last + int(lags[-1]))
        states, gaps = grid.locate(values)
        size, rows = last - first, slice(0, lags.size)
        number = position + first - start
        yield Window(number, values[:size], states[:size], values, states, rows, lags, gaps > 0)
