"""The periodogram of a series in cosine form, summed into bands of frequency.

A run of L values has the cosine coefficients j = 1, …, L − 1, at ω = πj/L. Each is nearly
normal with the spectrum S(ω) for its variance, and nearly independent of the rest. None depends on
the mean, and they leak far less than Fourier's, since a mirrored run has no jump at its ends.
"""

from dataclasses import dataclass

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


@dataclass(frozen=True)
class CosineSpectrum:
    """Arrays have an entry for each band."""

    frequencies: Floats
    """In radians a step. The first is 0."""
    weights: Floats
    """The number of coefficients. Those at 0 and π count half, as in the trapezoid rule."""
    powers: Floats
    """The weighted sum of their squares."""
    run_length: float
    """That of the run in which the average value lies."""

    @property
    def size(self) -> float:
        return float(self.weights.sum())


def cosine_spectrum(cells: Cells, between_runs: bool = True) -> CosineSpectrum:
    """Gaps are closed up, which leaves the sum of the values, and so its variance, as it is.

    The sums of the runs are the coefficients at ω = 0. With one run, or without `between_runs`,
    the lowest frequency stands in for them, as the highest always does for π.
    """
    values, runs = cells.sums[cells.counts > 0], cells.runs[cells.counts > 0]
    lengths = np.bincount(runs)
    firsts = lengths.cumsum() - lengths
    parts = [_coefficients(values, firsts[lengths == n], n) for n in np.unique(lengths) if n > 1]
    frequencies, weights, powers = np.hstack([np.empty((3, 0)), *parts])
    if between_runs and lengths.size > 1:
        weight, is_kept = lengths.size / 2, frequencies > 0
        frequencies, weights = (
            np.append(0, frequencies[is_kept]),
            np.append(weight, weights[is_kept]),
        )
        powers = np.append(weight * scatter_of_runs(cells)[0] / values.size, powers[is_kept])
    powers += _FLOOR * weights * cells.squares.mean()
    bands = np.searchsorted(_EDGES, frequencies)
    sums = np.array([np.bincount(bands, part) for part in (weights * frequencies, weights, powers)])
    moments, weights, powers = sums[:, sums[1] > 0]
    return CosineSpectrum(
        moments / weights, weights, powers, float(np.sum(lengths**2) / values.size)
    )


def scatter_of_runs(cells: Cells) -> tuple[float, float]:
    """The variance of the sum of all values, from the sums of independent runs alone.

    Also its degrees of freedom, by Satterthwaite's rule where the runs differ in length.
    """
    shares = np.bincount(cells.runs, cells.counts) / cells.counts.sum()
    variance = np.square(np.bincount(cells.runs, cells.sums)).sum() / (1 - np.sum(shares**2))
    return float(variance), float(1 / np.sum(shares**2) - 1)


def _coefficients(values: Floats, firsts: Ints, length: int) -> Floats:
    """Frequencies, weights and powers, summed over all the runs of one length."""
    coefficients = scipy.fft.dct(values[firsts[:, None] + np.arange(length)], norm="ortho")
    powers = np.square(coefficients[:, 1:]).sum(axis=0)
    weights = np.concatenate([[0.5], np.ones(length - 1), [0.5]])
    powers = np.concatenate([powers[:1], powers, powers[-1:]])
    return np.array([np.linspace(0, np.pi, length + 1), weights * firsts.size, weights * powers])
