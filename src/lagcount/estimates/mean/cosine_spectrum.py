"""The periodogram of a series in cosine form, summed into bands of frequency.

A run of L values has the cosine coefficients j = 1, …, L − 1, at ω = πj/L. Each is nearly
normal with the spectrum S(ω) for its variance, and nearly independent of the rest. None depends on
the mean, and they leak far less than Fourier's, since a mirrored run has no jump at its ends.
"""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
import scipy

from lagcount.arrays import Floats, Ints
from lagcount.estimates.cells import Cells

# Bands widen by this factor up to a fixed width. Narrower ones cost time; wider ones blur peaks.
_GROWTH, _WIDEST = 1.15, np.pi / 256
_KNEE = _WIDEST / (_GROWTH - 1)
_EDGES = np.append(_KNEE / _GROWTH ** np.arange(70, 0, -1), np.arange(_KNEE, np.pi, _WIDEST))
_EDGES = np.append(_EDGES, np.pi - 1e-9)
# White noise at this share of the variance keeps a series with none, such as 0 1 0 1, solvable.
_FLOOR = 1e-13


@dataclass(frozen=True, eq=False)
class Bands:
    """They depend on the lengths of the runs alone, so the columns of a table share them."""

    frequencies: Floats
    """In radians a step. The first is 0."""
    weights: Floats
    """The number of coefficients. Those at 0 and π count half, as in the trapezoid rule."""
    run_length: float
    """That of the run in which the average value lies."""
    of_terms: Ints
    """The band of each term that `cosine_spectrum` adds up."""
    term_weights: Floats

    @cached_property
    def size(self) -> float:
        return float(self.weights.sum())


def cosine_spectrum(cells: Cells, between_runs: bool = True) -> tuple[Bands, Floats]:
    """The bands, and the weighted sum of the squared coefficients in each.

    Gaps are closed up, which leaves the sum of the values, and so its variance, as it is. The sums
    of the runs are the coefficients at ω = 0. With one run, or without `between_runs`, the lowest
    frequency stands in for them, as the highest always does for π.
    """
    is_present = cells.counts > 0
    values, lengths = cells.sums[is_present], np.bincount(cells.runs[is_present])
    firsts, has_sums = lengths.cumsum() - lengths, between_runs and lengths.size > 1
    bands = _bands(tuple(lengths.tolist()), has_sums)
    terms = [np.array([scatter_of_runs(cells)[0] / values.size if has_sums else 0.0])]
    for length in sorted(set(lengths.tolist()) - {0, 1}):
        rows = values[firsts[lengths == length, None] + np.arange(length)]
        squares = np.square(scipy.fft.dct(rows, norm="ortho")).mean(axis=0)
        terms += [squares[1:2], squares[1:], squares[-1:]]
    powers = np.bincount(bands.of_terms, bands.term_weights * np.concatenate(terms))
    return bands, powers + _FLOOR * bands.weights * cells.squares.mean()


@lru_cache(maxsize=16)
def _bands(lengths: tuple[int, ...], has_sums: bool) -> Bands:
    """The first term is for the sums of the runs. Then each length has one from ω = 0 to π."""
    weight_of_sums = len(lengths) / 2 if has_sums else 0.0
    parts = [np.array([[0.0], [weight_of_sums]])]
    for length, runs in sorted(Counter(n for n in lengths if n > 1).items()):
        at_zero = 0.0 if has_sums else 0.5
        weights = np.concatenate([[at_zero], np.ones(length - 1), [0.5]])
        parts.append(np.array([np.linspace(0, np.pi, length + 1), runs * weights]))
    frequencies, weights = np.hstack(parts)
    of_terms = np.unique(np.searchsorted(_EDGES, frequencies), return_inverse=True)[1]
    totals = np.bincount(of_terms, weights).astype(np.float64)
    centres = np.bincount(of_terms, weights * frequencies) / totals
    run_length = sum(n**2 for n in lengths) / sum(lengths)
    return Bands(centres, totals, run_length, of_terms, weights)


def scatter_of_runs(cells: Cells) -> tuple[float, float]:
    """The variance of the sum of all values, from the sums of independent runs alone.

    Also its degrees of freedom, by Satterthwaite's rule where the runs differ in length.
    """
    shares = np.bincount(cells.runs, cells.counts) / cells.counts.sum()
    variance = np.square(np.bincount(cells.runs, cells.sums)).sum() / (1 - np.sum(shares**2))
    return float(variance), float(1 / np.sum(shares**2) - 1)
