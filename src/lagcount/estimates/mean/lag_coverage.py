"""What gaps and the ends of runs hide, and the way from the variance of the mean to τ_int.

With q(τ) the pairs at a lag over the values, the variance of the mean over that for independent
values is 1 + 2 Σ q(τ) ρ(τ). That *inflation* is what the data measure. τ_int is taken to be that of
the AR(1) with the same inflation. So a lag with no pair is filled in, and never counts as zero.
For gaps at random, where q is the same at every lag, this is exact for any ρ.
"""

from dataclasses import dataclass

import numpy as np

from lagcount.arrays import Floats, Ints
from lagcount.estimates.cells import Cells

# Ranges of lags widen by this factor. Within one, ρ and q hardly change.
_LAG_STEP = 1.05
# The times between which τ_int is interpolated, 4.7% apart.
_TIMES = np.geomspace(1e-4, 1e12, 801)


@dataclass(frozen=True)
class LagCoverage:
    firsts: Ints
    """The first lag of each range of lags, and the end of the last."""
    shares: Floats
    """The mean q in each range."""

    @property
    def no_pairs_from(self) -> int:
        """The lag from which no pair is seen for as long again, once any has been."""
        paired = np.flatnonzero(self.shares > 1e-9)
        if not paired.size:
            return 1
        ends, resumes = self.firsts[paired + 1], np.append(self.firsts[paired[1:]], np.inf)
        return int(ends[np.argmax(resumes > 2 * ends)])

    def integrated_time(self, inflations: Floats) -> Floats:
        """Infinite where no memory, however long, would inflate the variance so much."""
        phi = ((_TIMES - 1) / (_TIMES + 1))[:, None]
        sums = -np.diff(phi**self.firsts, axis=1) / (1 - phi)
        expected = 1 + 2 * np.sum(sums * self.shares, axis=1)
        # Where only even lags are seen, the sign of the correlation is taken to be positive.
        expected = np.minimum.accumulate(expected[::-1])[::-1]
        return np.interp(inflations, expected, _TIMES, left=0, right=np.inf)


def lag_coverage(cells: Cells, extents: Ints) -> LagCoverage:
    """`extents` are the samples in each run, gaps included."""
    extents = extents[extents > 0]
    steps = np.exp(np.arange(0, np.log(extents.max()), np.log(_LAG_STEP))).astype(np.int64)
    firsts = np.unique([1, *steps, extents.max()])
    middles = (firsts[:-1] + firsts[1:] - 1) / 2
    lengths, runs = np.unique(extents, return_counts=True)
    shares = np.sum(np.maximum(lengths - middles[:, None], 0) * runs, axis=1) / extents.sum()
    if cells.counts.sum() < extents.sum():
        # What the gaps leave of the pairs that whole runs would have.
        whole = np.minimum(extents[cells.runs] - cells.times * cells.stride, cells.stride)
        without_gaps = _pairs(cells, whole.astype(np.float64), firsts)
        shares *= _pairs(cells, cells.counts, firsts) / np.maximum(
            without_gaps, np.finfo(float).tiny
        )
    return LagCoverage(firsts, shares)


def _pairs(cells: Cells, counts: Floats, firsts: Ints) -> Floats:
    """The pairs between cells in each range of lags, over the values."""
    pairs, values = np.rint(cells.lagged_sums(counts)), cells.rows(counts).sum()
    pairs[0] -= values
    starts = (firsts + cells.stride // 2) // cells.stride
    stops, before = np.maximum(starts[1:], starts[:-1] + 1), np.append(0, pairs.cumsum())
    return (before[stops] - before[starts[:-1]]) / values
