"""Σ u[t] v[t + k] over blocks of t, at lags k from −L to L, by FFT and in constant memory."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import scipy

from lagcount.arrays import Floats
from lagcount.counting.descriptives import Descriptives
from lagcount.counting.runs import Run, read, slices

# Transforms of about this length stay in the cache.
_PIECE = 2**14


@dataclass(frozen=True)
class Scaled:
    """A series whose deviations from its mean are read in scaled units."""

    runs: Sequence[Run]
    descriptives: Descriptives

    def read(self, run: int, start: int, stop: int) -> tuple[Floats, Floats]:
        """The deviations and whether each is there. Both are 0 in a gap, or outside the run."""
        values = np.append(
            np.full(max(-start, 0), np.nan), read(self.runs[run], max(start, 0), stop)
        )
        return self.descriptives.deviations(values), 1.0 - np.isnan(values)


@dataclass(frozen=True)
class CrossSums:
    """Arrays are [block, lag]. Those of v are of the partners of the block's t."""

    products: Floats
    pairs: Floats
    first_squares: Floats
    first_counts: Floats
    second_squares: Floats
    second_counts: Floats


def cross_sums(u: Scaled, v: Scaled, max_lag: int, blocks: int) -> CrossSums:
    """The blocks are equal stretches of the runs, laid end to end. No pair spans two runs."""
    sums, width = CrossSums(*np.zeros((6, blocks, 2 * max_lag + 1))), 2 * max_lag + 1
    lengths = u.descriptives.lengths
    borders = np.arange(blocks + 1) * int(lengths.sum()) // blocks
    for run, (before, length) in enumerate(zip(lengths.cumsum() - lengths, lengths, strict=True)):
        for block, span in enumerate(pairwise((borders - before).clip(0, length).tolist())):
            for start, stop in slices(*span, max(_PIECE, 2 * width)):
                x, has_x = u.read(run, start, stop)
                y, has_y = v.read(run, start - max_lag, stop + max_lag)
                partners = _window_sums(has_y, x.size)
                sums.products[block] += _slid(x, y, width)
                sums.pairs[block] += partners if has_x.all() else _slid(has_x, has_y, width).round()
                sums.first_squares[block] += np.square(x).sum()
                sums.first_counts[block] += has_x.sum()
                sums.second_squares[block] += _window_sums(y * y, x.size)
                sums.second_counts[block] += partners
    return sums


def _slid(short: Floats, long: Floats, places: int) -> Floats:
    size = scipy.fft.next_fast_len(long.size, real=True)
    spectrum = scipy.fft.rfft(short, size).conj() * scipy.fft.rfft(long, size)
    return scipy.fft.irfft(spectrum, size)[:places]


def _window_sums(values: Floats, size: int) -> Floats:
    before = np.append(0, values.cumsum())
    return before[size:] - before[:-size]
