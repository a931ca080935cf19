"""`--skip auto`: choose the samples to drop from the start of every run."""

import math
from collections.abc import Sequence
from dataclasses import replace

from lagcount.counting.bin_grid import is_constant
from lagcount.counting.coarse_series import coarse_grain
from lagcount.counting.descriptives import describe
from lagcount.counting.runs import Run
from lagcount.estimates.cells import Cells
from lagcount.estimates.stationarity.cycles import remove_cycles
from lagcount.estimates.stationarity.mean_shift import find_shift
from lagcount.source import BurnIn

# A start is cut if noise would show one as clear less often than this. Higher finds fainter starts,
# and costs precision where there is none. It is above the level of the warning, as the user asked.
CUT_LEVEL = 0.05
# A start may have parts, such as a plunge and a creep, or the swings of a ringing. Each is found
# once the last is gone.
_MOST_PARTS = 40


def choose_burn_in(runs: Sequence[Run], threads: int = 1) -> BurnIn:
    """Two passes over the runs, in constant memory. `mean_shift` has the method."""
    descriptives = describe(runs, threads)
    if is_constant(descriptives.low, descriptives.high):
        return BurnIn()
    cells = Cells.of_values(coarse_grain(runs, descriptives, threads))
    cut, bias = choose_cut(cells)
    return BurnIn(cut and cut + descriptives.gaps_before, bias / descriptives.scale)


def choose_cut(cells: Cells) -> tuple[int, float]:
    """The samples to drop, and what the start may still add to the mean."""
    cut, bias, latest = 0, 0.0, cells.lengths.max() * cells.stride // 2
    for _ in range(_MOST_PARTS):
        cycles = remove_cycles(_after(cells, cut))
        shift = find_shift(cycles.rest, cycles.models)
        if not shift or not shift.cut:
            break
        if shift.chance_if_short > CUT_LEVEL or cut + shift.cut > latest:
            # A start that is left in may yet be real: as likely as not, at the level of the test.
            bias = math.hypot(bias, shift.bias / math.sqrt(1 + shift.chance_if_short / CUT_LEVEL))
            break
        cut, bias = cut + shift.cut, shift.bias_left
    return cut, bias


def _after(cells: Cells, cut: int) -> Cells:
    kept = cells.times >= cut // cells.stride
    columns = {name: getattr(cells, name)[kept] for name in ("counts", "sums", "squares")}
    renumbered = (cells.lengths > cut // cells.stride).cumsum() - 1
    return replace(cells, runs=renumbered[cells.runs[kept]], **columns).centred()
