"""Every fit and test of one series, made once and shared by the tables and the summary."""

from dataclasses import dataclass, replace

import numpy as np

from lagcount.arrays import Floats
from lagcount.counting.tally import Tally
from lagcount.estimates import timescales
from lagcount.estimates.burn_in import choose_cut
from lagcount.estimates.cells import Cells
from lagcount.estimates.cycles import Cycles, remove_cycles
from lagcount.estimates.error_budget import Budget, error_budget
from lagcount.estimates.information import information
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
class Diagnosis:
    cycles: Cycles
    period: Period | None
    shift: Shift | None
    """A slow start or a drift, if one is clear."""
    memory: Memory
    tail: Tail | None
    budget: Budget
    factorisation: timescales.Verdict
    exponential: timescales.ExponentialFit
    information: dict[str, Floats]


def diagnose(tally: Tally, source: Source) -> Diagnosis:
    cells, tail = Cells.of_values(tally.sketch), fit_tail(tally.sketch)
    cycles = remove_cycles(cells)
    period = find_period(cycles, tally.sketch)
    bias = source.burn_in.bias * tally.survey.scale if source.burn_in else 0.0
    memory = estimate_memory(cells, cycles, tally.survey.extents, bias)
    # An oscillating or volatile series can have a short τ_int, and yet products that stay alike.
    longest = max(memory.time, _memory_of_spread(cells), period.samples if period else 1)
    budget = error_budget(tally, longest, memory.mean.stderr, tail)
    return Diagnosis(
        cycles,
        period,
        _clear_shift(cells, cycles),
        memory,
        tail,
        budget,
        timescales.factorisation(tally),
        timescales.exponential_fit(tally, budget.blocks),
        information(tally.tensor),
    )


def _clear_shift(cells: Cells, cycles: Cycles) -> Shift | None:
    shift = find_shift(cycles.rest, cycles.models)
    if not shift or shift.chance > SHIFT_LEVEL:
        return None
    # That is only the first part of a start. Name what `--skip auto` would drop.
    return replace(shift, cut=choose_cut(cells)[0] or shift.cut) if shift.cut else shift


def _memory_of_spread(cells: Cells) -> float:
    """About τ_int of the size of the deviations, in samples. Heavy tails raise it."""
    sizes = cells.sizes()
    level = average_models(sizes).estimate * np.count_nonzero(sizes.counts)
    return float(level / (_GAUSSIAN_SIZES * cells.squares.sum()))
