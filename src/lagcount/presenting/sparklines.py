"""A series and its ρ in a few dozen numbers, to draw beside its row in a table."""

from dataclasses import dataclass

import numpy as np

from lagcount.arrays import Floats
from lagcount.estimates.cells import Cells
from lagcount.estimates.diagnostics import Diagnostics

_POINTS, _MOST_RUNS, _FEWEST_LAGS = 32, 4, 10
# ρ is drawn to this many τ_int.
_REACH = 3


@dataclass(frozen=True)
class Sparklines:
    traces: list[Floats]
    """For the first runs: the means of consecutive stretches, with the range of all as 0 to 1."""
    lags: np.ndarray
    """In samples."""
    correlation: Floats


@np.errstate(invalid="ignore", divide="ignore")
def sparklines_of(diagnostics: Diagnostics) -> Sparklines:
    cells, traces = diagnostics.cells, []
    for run in range(min(cells.lengths.size, _MOST_RUNS)):
        own = cells.runs == run
        stretches = cells.times[own] * min(_POINTS, cells.lengths.max()) // cells.lengths.max()
        traces.append(
            np.bincount(stretches, cells.sums[own]) / np.bincount(stretches, cells.counts[own])
        )
    low, high = np.nanmin(np.concatenate(traces)), np.nanmax(np.concatenate(traces))
    # Stretches that differ by noise alone should look level, not fill the frame.
    height = max(high - low, 2 * np.sqrt(diagnostics.coarse.variance))
    traces = [(trace - (low + high) / 2) / height + 0.5 for trace in traces]

    reach = max(
        _REACH * diagnostics.memory.time,
        diagnostics.period.samples if diagnostics.period else 0,
        _FEWEST_LAGS,
    )
    if cells.stride > 1 and reach < _FEWEST_LAGS * cells.stride and diagnostics.coarse.excerpt.size:
        cells = Cells.of_excerpt(diagnostics.coarse)
    last = int(min(reach / cells.stride, max(cells.lengths.max() // 4, 1)))
    steps = np.unique(np.linspace(0, last, _POINTS).astype(np.int64))
    whole = diagnostics.coarse.variance * np.square(cells.rows(cells.counts)).sum()
    correlation = np.append(1, cells.lagged_sums(cells.sums)[steps[1:]] / whole)
    return Sparklines(traces, steps * cells.stride, correlation.clip(-1, 1))
