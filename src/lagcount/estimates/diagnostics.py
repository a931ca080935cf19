"""What a series shows with no tensor: its memory, cycles, slow start and tails."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lagcount.counting.coarse_series import CoarseSeries
from lagcount.counting.descriptives import Descriptives
from lagcount.estimates.autocorrelation.tail_fit import Tail, fit_tail
from lagcount.estimates.cells import Cells
from lagcount.estimates.mean.memory import Memory, estimate_memory
from lagcount.estimates.mean.model_average import average_models
from lagcount.estimates.stationarity.burn_in import choose_cut
from lagcount.estimates.stationarity.cycles import Cycles, remove_cycles
from lagcount.estimates.stationarity.mean_shift import Shift, find_shift
from lagcount.estimates.stationarity.period import Period, find_period
from lagcount.source import Source

# The share of stationary series that are said to have a slow start or a drift. A table has
# hundreds of columns, and each false alarm says "do not quote".
SHIFT_LEVEL = 0.005
# The variance of |x| over that of x.
_GAUSSIAN_SIZES = 1 - 2 / np.pi


@dataclass(frozen=True)
class Diagnostics:
    source: Source
    descriptives: Descriptives
    coarse: CoarseSeries
    cells: Cells
    cycles: Cycles
    period: Period | None
    memory: Memory
    tail: Tail | None

    @property
    def size(self) -> int:
        """The number of values."""
        return int(self.descriptives.valid.sum())

    @property
    def suggested_skip(self) -> int:
        """What `--skip` should be, in all. 0 if no burn-in is left."""
        if not (self.shift and self.shift.cut):
            return 0
        return self.source.skipped + self.descriptives.gaps_before + self.shift.cut

    @cached_property
    def shift(self) -> Shift | None:
        """A slow start or a drift, if one is clear."""
        shift = find_shift(self.cycles.rest, self.cycles.models, SHIFT_LEVEL)
        if not (shift and shift.cut):
            return shift
        # That is only the first part of a start. Name what `--skip auto` would drop.
        return replace(shift, cut=choose_cut(self.cells)[0] or shift.cut)

    @cached_property
    def sizes(self) -> Cells:
        return self.cells.sizes()

    @cached_property
    def memory_of_products(self) -> float:
        """An oscillating or volatile series can have a short τ_int, and lasting products."""
        level = average_models(self.sizes).estimate * np.count_nonzero(self.sizes.counts)
        of_spread = float(level / (_GAUSSIAN_SIZES * self.cells.squares.sum()))
        return max(self.memory.time, of_spread, self.period.samples if self.period else 1)


def diagnose(descriptives: Descriptives, coarse: CoarseSeries, source: Source) -> Diagnostics:
    cells = Cells.of_values(coarse)
    cycles = remove_cycles(cells)
    bias = source.burn_in.bias * descriptives.scale if source.burn_in else 0.0
    memory = estimate_memory(cells, cycles, descriptives.extents, bias)
    period, tail = find_period(cycles, coarse), fit_tail(coarse)
    return Diagnostics(source, descriptives, coarse, cells, cycles, period, memory, tail)
