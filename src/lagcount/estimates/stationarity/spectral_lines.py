"""Find the strongest line in the periodogram of a series, and fit its sinusoid."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from lagcount.arrays import Floats
from lagcount.estimates.cells import Cells

# Fewer cycles than this cannot be told from a drift.
FEWEST_CYCLES = 3
# Padding by 4 loses at most 5% of a line between two frequencies. The median of 32 frequencies
# knows the noise to a quarter, and still follows its shape.
_PADDING, _BAND = 4, 32
# In steps of 1 / length, at which a line leaks nothing.
_NEIGHBOURS = np.array([-4, -3, -2, -1, 1, 2, 3, 4])
_TINY = 1e-200


@dataclass(frozen=True)
class Line:
    frequency: float
    """In cycles a cell."""
    stderr: float
    variance: float


def highest_peak(cells: Cells) -> tuple[float, float, int]:
    """The frequency that stands highest above the noise near it, that height, and the runs used.

    With no line, the height at each frequency follows the gamma distribution of that many runs.
    """
    rows, length = cells.rows(cells.within_runs.sums), int(cells.lengths.max())
    size = scipy.fft.next_fast_len(_PADDING * length, real=True)
    powers = np.square(np.abs(scipy.fft.rfft(rows, size))).sum(axis=0)
    # Taking out the correlation at lag 1 levels the spectrum, so that a median can follow it.
    # All of it would also take out a cycle of two cells.
    slope = max(np.sum(rows[:, 1:] * rows[:, :-1]) / (np.square(rows).sum() + _TINY), -0.9)
    powers *= 1 + slope**2 - 2 * slope * np.cos(2 * np.pi / size * np.arange(powers.size))
    powers += 1e-12 * powers.mean() + _TINY

    width = min(_PADDING * _BAND, powers.size)
    medians = np.median(powers[: powers.size // width * width].reshape(-1, width), axis=1)
    centres = width * (np.arange(medians.size) + 0.5)
    heights = powers / np.interp(np.arange(powers.size), centres, medians)
    heights[: FEWEST_CYCLES * size // length] = 0
    peak = int(heights.argmax())
    # The resonance of a damped oscillator is narrower than those bands, but wider than a line.
    beside = np.abs(peak + np.rint(_NEIGHBOURS * size / length).astype(np.int64))
    shoulder = np.median(powers[np.minimum(beside, size - beside)])
    height = min(heights[peak], powers[peak] / shoulder) * scipy.special.gammaincinv(len(rows), 0.5)
    return peak / size, float(height), len(rows)


def fit_line(cells: Cells, frequency: float) -> tuple[Line, Floats]:
    """The least-squares sinusoid near a frequency, by Gauss-Newton steps, and its value by cell.

    Each run has its own amplitude and phase. One shorter than two cycles gets none.
    """
    length, times = cells.lengths.max(), cells.times
    weights = cells.counts * (cells.lengths * frequency >= 2)[cells.runs]
    means = cells.sums / np.maximum(cells.counts, 1)
    for steps_left in (3, 2, 1, 0):
        phases = 2 * np.pi * frequency * times
        basis = np.array([np.cos(phases), np.sin(phases), np.ones(times.size)])
        inverses: Any = np.linalg.pinv(_by_run(cells, weights * basis[:, None] * basis), 1e-9)
        fit = _coefficients(cells, inverses, weights * basis * means)
        residuals = means - np.sum(fit * basis, axis=0)
        slopes = 2 * np.pi * times * (fit[1] * basis[0] - fit[0] * basis[1])
        slopes -= np.sum(_coefficients(cells, inverses, weights * basis * slopes) * basis, axis=0)
        information = np.sum(weights * slopes**2) + _TINY
        if steps_left and frequency < 0.5:
            step = np.sum(weights * slopes * residuals) / information
            frequency = min(frequency + np.clip(step, -0.25 / length, 0.25 / length), 0.5)
    curve = np.sum(fit[:2] * basis[:2], axis=0)
    noise = np.sum(weights * residuals**2) / times.size
    stderr = np.clip(np.sqrt(noise / information), 1e-13, 1 / length)
    return Line(frequency, float(stderr), float(np.average(curve**2, weights=cells.counts))), curve


def _by_run(cells: Cells, terms: Floats) -> Floats:
    """Sums along the last axis, with the run as the first."""
    return np.moveaxis(np.add.reduceat(terms, cells.lengths.cumsum() - cells.lengths, -1), -1, 0)


def _coefficients(cells: Cells, inverses: Floats, terms: Floats) -> Floats:
    """[coefficient, cell], of the least-squares fit in the run of each cell."""
    return np.einsum("rij,rj->ir", inverses, _by_run(cells, terms))[:, cells.runs]
