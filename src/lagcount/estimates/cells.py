"""A series as sums over consecutive cells: the form in which its slow behaviour is estimated."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import scipy

from lagcount.arrays import Floats, Ints
from lagcount.counting.coarse_series import CoarseSeries

# As a share of the longest run. It bounds the zeros that fill a table of unequal runs.
_SHORTEST_ROW = 1 / 8


@dataclass(frozen=True)
class Cells:
    """Stretches of `stride` samples, in order. Values are in scaled units, less their mean.

    Up to 32,768 samples a cell is one sample. A cell of gaps has the count 0. Whatever is done
    to `sums`, `squares` remain those of the series as it was.
    """

    stride: int
    runs: Ints
    counts: Floats
    sums: Floats
    squares: Floats

    @classmethod
    def of_values(cls, coarse: CoarseSeries) -> Self:
        columns = coarse.cell_counts, coarse.cell_sums, coarse.cell_squares
        return cls(coarse.stride, np.unique(coarse.cell_runs, return_inverse=True)[1], *columns)

    @classmethod
    def of_excerpt(cls, coarse: CoarseSeries) -> Self:
        values, is_present = np.nan_to_num(coarse.excerpt), ~np.isnan(coarse.excerpt)
        runs = np.zeros(values.size, dtype=np.int64)
        return cls(1, runs, is_present.astype(np.float64), values, values**2).centred()

    @cached_property
    def lengths(self) -> Ints:
        """The cells in each run."""
        return np.bincount(self.runs)

    @cached_property
    def times(self) -> Ints:
        """The place of each cell in its run."""
        return np.arange(self.runs.size) - (self.lengths.cumsum() - self.lengths)[self.runs]

    def with_sums(self, sums: Floats) -> Self:
        """The same cells, which keep their `lengths` and `times`."""
        other = type(self)(self.stride, self.runs, self.counts, sums, self.squares)
        vars(other).update(lengths=self.lengths, times=self.times)
        return other

    def sizes(self) -> Self:
        """The root mean square of each cell, whose memory is that of the spread."""
        return self.with_sums(np.sqrt(self.squares * self.counts)).centred()

    def centred(self, groups: Ints | None = None) -> Self:
        """Less the mean of each group, or of all."""
        if groups is None:
            return self.with_sums(
                self.sums - self.sums.sum() / max(self.counts.sum(), 1) * self.counts
            )
        counts = np.maximum(np.bincount(groups, self.counts), 1)
        means = (np.bincount(groups, self.sums) / counts)[groups]
        return self.with_sums(self.sums - means * self.counts)

    @cached_property
    def within_runs(self) -> Self:
        return self.centred(self.runs)

    def less(self, curve: Floats, groups: Ints | None = None) -> Self:
        """Less a curve with a value for each cell, and centred again."""
        return self.with_sums(self.sums - curve * self.counts).centred(groups)

    @property
    def least_level(self) -> float:
        """Half of S(0) for one value, by batch means. S(0) is hardly ever less.

        It is quick, and spares the models wherever a test would fail even against it.
        """
        width = math.isqrt(int(self.lengths.max()))
        sums = np.add.reduceat(self.sums, np.flatnonzero(self.times % width == 0))
        return float(np.square(sums).sum() / self.counts.sum() / 2)

    def has_partner(self, lag: int) -> np.ndarray:
        """Whether a cell, and the one `lag` cells before it in its run, both hold values."""
        return (self.times >= lag) & (self.counts > 0) & np.roll(self.counts > 0, lag)

    def rows(self, values: Floats) -> Floats:
        """A row for each run, filled up with zeros. The shortest runs are left out."""
        if self.lengths.min() == self.lengths.max():
            return values.reshape(self.lengths.size, -1)
        is_kept = self.lengths >= _SHORTEST_ROW * self.lengths.max()
        table, kept = np.zeros((is_kept.sum(), self.lengths.max())), is_kept[self.runs]
        table[(is_kept.cumsum() - 1)[self.runs[kept]], self.times[kept]] = values[kept]
        return table

    def lagged_sums(self, values: Floats) -> Floats:
        """Σ values[i] · values[i + lag] within the `rows`, from lag 0 to past their end."""
        size = scipy.fft.next_fast_len(2 * int(self.lengths.max()) + 2, real=True)
        powers = np.square(np.abs(scipy.fft.rfft(self.rows(values), size))).sum(axis=0)
        return scipy.fft.irfft(powers, size)[: self.lengths.max() + 2]
