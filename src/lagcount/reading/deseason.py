"""Remove a cycle of a known period, whatever its shape, and keep the level of the series.

The cycle is a sum of harmonics, fitted by least squares, so that the period need not be whole and
gaps do no harm. Akaike's criterion chooses how many. With all of them and a whole period, this is
the same as subtracting the mean at each phase.
"""

import numpy as np
import scipy.linalg
from threadpoolctl import threadpool_limits

from lagcount.arrays import Floats
from lagcount.counting.descriptives import describe
from lagcount.counting.runs import Run, read, slices
from lagcount.errors import InputError
from lagcount.reading.run_views import View

_CHUNK = 2**18
# The bins of phase that the series is summed into, and the points at which the cycle is tabulated.
_BINS, _POINTS = 2**13, 2**18
_MOST_HARMONICS = 400
# Past this variance inflation the level is a guess at phases that were never seen.
_MOST_INFLATION = 2


def deseason(run: Run, period: float) -> Run:
    if len(run) < 2 * period:
        raise InputError(
            f"--deseason {period:g} needs two whole cycles, but there are {len(run):,} samples. "
            "The period is in samples, not in units of time."
        )
    descriptives = describe([run])

    def phases(start: int, stop: int) -> Floats:
        return np.arange(start, stop) % period / period

    sums, squares = np.zeros((3, _BINS)), 0.0
    for chunk in slices(0, len(run), _CHUNK):
        values = descriptives.deviations(read(run, *chunk), gap=np.nan)
        at, values = phases(*chunk)[~np.isnan(values)], values[~np.isnan(values)]
        bins = (at * _BINS).astype(np.int64)
        sums += [np.bincount(bins, weights, _BINS) for weights in (None, at, values)]
        squares += float(np.square(values).sum())
    counts, at, totals = sums[:, sums[0] > 0]
    # On several threads the linear algebra would round differently.
    with threadpool_limits(1):
        cycle = _fit_cycle(at / counts, counts, totals, squares, period) / descriptives.scale

    def compute(start: int, stop: int) -> Floats:
        places = phases(start, stop) * _POINTS
        left = places.astype(np.int64)
        return read(run, start, stop) - (
            cycle[left] + (places - left) * (cycle[left + 1] - cycle[left])
        )

    return View(len(run), compute)


def _fit_cycle(
    phases: Floats, counts: Floats, totals: Floats, squares: float, period: float
) -> Floats:
    """The cycle about the level, at `_POINTS` + 1 even phases from 0 to 1."""
    values = counts.sum()
    # A harmonic at the rate of sampling would pass for a slow drift.
    most = int(min(period - 0.25, phases.size / 2, values / 4, _MOST_HARMONICS))
    angles = 2 * np.pi * np.outer(phases, np.arange(1, most + 1))
    waves = np.stack([np.cos(angles), np.sin(angles)], axis=2).reshape(phases.size, -1)
    design = np.column_stack([np.ones(phases.size), waves])
    # The small ridge settles harmonics that the phases cannot tell apart.
    gram = design.T @ (design * counts[:, None]) + 1e-10 * values * np.eye(2 * most + 1)
    root = np.linalg.cholesky(gram)
    parts = scipy.linalg.solve_triangular(root, design.T @ totals, lower=True)

    left = np.maximum(squares - np.cumsum(parts**2)[::2], 1e-9 * squares + np.finfo(float).tiny)
    terms = 2 * np.arange(most + 1) + 1
    kept = terms[
        np.argmin(values * np.log(left) + 2 * terms * values / np.maximum(values - terms - 1, 1))
    ]
    inverse = scipy.linalg.solve_triangular(root[:kept, :kept], np.eye(kept), lower=True)
    fit = inverse.T @ parts[:kept]
    is_level_known = values * np.square(inverse[:, 0]).sum() < _MOST_INFLATION
    spectrum = np.append(0 if is_level_known else fit[0], (fit[1::2] - 1j * fit[2::2]) / 2)
    cycle = np.fft.irfft(spectrum, _POINTS, norm="forward")
    return np.append(cycle, cycle[0])
