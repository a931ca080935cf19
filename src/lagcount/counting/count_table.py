"""The hot loop: add the pairs of a batch to a table of counters."""

import numpy as np
from numpy.typing import NDArray

from lagcount.arrays import Ints, States
from lagcount.counting.batches import Batch
from lagcount.jit import kernel

Narrow = NDArray[np.uint32]

_NARROW_LIMIT = 2**32 - 1
# Lags counted together. Their counters are neighbours in memory, and independent, so the
# processor overlaps them even when a slowly varying series hits one cell again and again.
# The usual 51 lags are three whole turns of the unrolled loop.
_BAND, _UNROLLED = 68, 17


class CountTable:
    """Counts in 32 bits, which is quicker, and moves them to 64 before any can wrap."""

    def __init__(self, lags: int, bins: int) -> None:
        # [μ, ν, lag]. The extra ν takes the partners that are gaps, which saves a branch, and
        # is never read. Rows of an odd length do not compete for the same places in the cache.
        self._recent: Narrow = np.zeros((bins, bins + 1, lags | 1), dtype=np.uint32)
        self._counts = np.zeros((lags, bins, bins), dtype=np.int64)
        self._recent_starts = 0

    @property
    def counts(self) -> Ints:
        """N(τ, μ, ν)."""
        self._flush(self._counts)
        return self._counts

    def add(self, batch: Batch) -> None:
        # A start point adds at most 1 to any counter, however many batches it is in.
        starts = batch.starts.values.size if batch.rows.start == 0 else 0
        if self._recent_starts + starts > _NARROW_LIMIT:
            self._flush(self._counts)
        self._recent_starts += starts
        partners, offsets = batch.partner_states, batch.offsets
        _count(*batch.starts.groups, partners, offsets, batch.rows.start, self._recent)

    def absorb(self, other: "CountTable") -> None:
        """Add the counts of another table, which is not to be used again."""
        other._flush(self._counts)
        if other._counts[0].any():
            self._counts += other._counts

    def _flush(self, counts: Ints) -> None:
        if self._recent_starts:
            _move(self._recent, counts)
        self._recent_starts = 0


@kernel
def _count(
    order: Narrow, bounds: Narrow, partners: States, offsets: Ints, first_row: int, cells: Narrow
) -> None:
    """One bin's start points at a time, so that the counters they touch stay in the cache."""
    u = np.uint64  # Unsigned indices spare the test for a negative one.
    places = np.empty(partners.size, dtype=np.uint32)
    for i in range(partners.size):
        places[i] = partners[i] * cells.shape[2]

    for start_bin in range(cells.shape[0]):
        group = order[bounds[start_bin] : bounds[start_bin + 1]]
        for first in range(0, offsets.size, _BAND):
            band, counters = (
                offsets[first : first + _BAND],
                cells[start_bin].ravel()[first_row + first :],
            )
            if band[-1] - band[0] >= band.size:
                for i in group:
                    for k in range(band.size):
                        counters[places[u(i + band[k])] + u(k)] += 1
                continue
            ahead, whole = places[band[0] :], u(band.size // _UNROLLED * _UNROLLED)
            for i in group:
                for k in range(u(0), whole, u(_UNROLLED)):
                    for j in range(_UNROLLED):
                        counters[ahead[i + k + u(j)] + k + u(j)] += 1
                for k in range(whole, u(band.size)):
                    counters[ahead[i + k] + k] += 1


@kernel
def _move(cells: Narrow, counts: Ints) -> None:
    lags, bins = counts.shape[0], counts.shape[1]
    for start_bin in range(bins):
        for partner_bin in range(bins):
            for lag in range(lags):
                # Most of a large table is 0, and memory that is never written costs nothing.
                if cells[start_bin, partner_bin, lag]:
                    counts[lag, start_bin, partner_bin] += cells[start_bin, partner_bin, lag]
                    cells[start_bin, partner_bin, lag] = 0
