"""What the sketch of a series shows, with no tensor: its memory, cycles, slow start and tails."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lagcount.counting.sketch import Sketch
from lagcount.counting.survey import Survey
from lagcount.estimates.burn_in import choose_cut
from lagcount.estimates.cells import Cells
from lagcount.estimates.cycles import Cycles, remove_cycles
from lagcount.estimates.mean_shift import Shift, find_shift
from lagcount.estimates.memory import Memory, estimate_memory
from lagcount.estimates.model_average import average_models
from lagcount.estimates.period import Period, find_period
from lagcount.estimates.tail_fit import Tail, fit_tail
from lagcount.source import Source

# The share of stationary series that are said to have a slow start or a drift.
SHIFT_LEVEL = 0.005
# The variance of |x| over that of x.
_GAUSSIAN_SIZES = 1 - 2 / np.pi


@dataclass(frozen=True)
class Behaviour:
    survey: Survey
    sketch: Sketch
    cells: Cells
    cycles: Cycles
    period: Period | None
    memory: Memory
    tail: Tail | None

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


def observe(survey: Survey, sketch: Sketch, source: Source) -> Behaviour:
    cells = Cells.of_values(sketch)
    cycles = remove_cycles(cells)
    bias = source.burn_in.bias * survey.scale if source.burn_in else 0.0
    memory = estimate_memory(cells, cycles, survey.extents, bias)
    return Behaviour(
        survey, sketch, cells, cycles, find_period(cycles, sketch), memory, fit_tail(sketch)
    )
