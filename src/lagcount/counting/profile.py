"""The series in outline: sums over short cells, from which slow behaviour can be read."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lagcount.arrays import Floats, Ints
from lagcount.counting.runs import Run, map_in_threads, read, slices
from lagcount.counting.survey import Survey
from lagcount.jit import kernel
from lagcount.progress import progress_bar

_MOST_CELLS = 2**15
_CHUNK = 2**18


@dataclass(frozen=True)
class Profile:
    """Arrays have one entry a cell. Values are deviations from the mean, in the survey's units."""

    stride: int
    """The samples in a cell. The last of a run may have fewer."""
    cell_runs: Ints
    cell_counts: Floats
    cell_sums: Floats
    cell_squares: Floats
    cell_lows: Floats
    cell_highs: Floats

    @property
    def variance(self) -> float:
        return float(self.cell_squares.sum() / self.cell_counts.sum())


def profile(runs: Sequence[Run], found: Survey, threads: int = 1) -> Profile:
    total = int(found.extents.sum())
    stride = -(-total // _MOST_CELLS)
    chunk = stride * max(_CHUNK // stride, 1)
    tasks = [
        (run, *part)
        for run in range(len(runs))
        for part in slices(found.firsts[run], found.stops[run], chunk)
    ]

    def outline(task: tuple[int, int, int]) -> Floats:
        run, start, stop = task
        bar.update(stop - start)
        values = read(runs[run], start, stop)
        return _outline(values, found.scale, found.origin, found.residual, stride)

    with progress_bar("outlining", total) as bar:
        cells = np.concatenate(list(map_in_threads(outline, tasks, threads)), axis=1)
    return Profile(stride, np.repeat(np.arange(len(runs)), -(-found.extents // stride)), *cells)


@kernel
def _outline(values: Floats, scale: float, origin: float, residual: float, stride: int) -> Floats:
    cells = np.empty((5, (values.size + stride - 1) // stride))
    for cell in range(cells.shape[1]):
        count, total, squares, low, high = 0, 0.0, 0.0, np.inf, -np.inf
        for value in values[cell * stride : (cell + 1) * stride]:
            if not np.isnan(value):
                u = (value * scale - origin) - residual
                count, total, squares = count + 1, total + u, squares + u * u
                low, high = min(low, u), max(high, u)
        cells[0, cell], cells[1, cell], cells[2, cell] = count, total, squares
        cells[3, cell], cells[4, cell] = low, high
    return cells
