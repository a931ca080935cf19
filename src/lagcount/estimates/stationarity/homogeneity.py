"""Do the runs, or the quarters of the runs, differ by more than their own scatter allows?"""

from dataclasses import replace

import numpy as np
import scipy

from lagcount.arrays import Ints
from lagcount.estimates.cells import Cells
from lagcount.estimates.mean.model_average import average_models

# Differences below this, in standard deviations, do not matter however long the series.
NEGLIGIBLE_SHIFT = 0.05
# A part knows S(0) only by extrapolation, so its variance is allowed this factor. Without it,
# hundreds of runs would detect that small bias; more would hide a real difference between a few.
_ALLOWANCE = 1.5
# A part must span this many correlation times to say how far its own mean may stray.
_FEWEST_MEMORIES = 3


def runs_differ(cells: Cells, level: float) -> bool:
    return _groups_differ(cells, cells.runs, cells.runs, level)


def quarters_differ(cells: Cells, level: float) -> bool:
    quarters = 4 * cells.times // cells.lengths[cells.runs]
    return _groups_differ(cells.within_runs, quarters, 4 * cells.runs + quarters, level)


def _groups_differ(cells: Cells, groups: Ints, parts: Ints, level: float) -> bool:
    """Analysis of variance, with S(0) from within the parts in place of the variance."""
    counts, sums = np.bincount(groups, cells.counts), np.bincount(groups, cells.sums)
    counts, sums = counts[counts > 0], sums[counts > 0]
    values, present = counts.sum(), np.count_nonzero(cells.counts)
    pieces = np.count_nonzero(np.bincount(parts, cells.counts))
    least = NEGLIGIBLE_SHIFT * np.sqrt(cells.squares.sum() / values)
    if counts.size < 2 or present < 3 * pieces or np.ptp(sums / counts) < least:
        return False
    within = replace(cells, runs=parts).centred(parts)
    between = np.sum(sums**2 / counts) / (counts.size - 1)
    clear = scipy.special.chdtri(counts.size - 1, level) / (counts.size - 1)
    if between < clear * _ALLOWANCE * within.least_level:
        return False
    models = average_models(within, between_runs=False)
    variance = np.square(within.sums).sum() / present
    # Parts that are each constant have no memory to wait for.
    varies = variance > 1e-12 * cells.squares.mean()
    if varies and present / pieces < _FEWEST_MEMORIES * models.estimate / variance:
        return False
    ratio = between / (_ALLOWANCE * models.estimate * present / values)
    return bool(scipy.special.fdtrc(counts.size - 1, models.freedom, ratio) < level)
