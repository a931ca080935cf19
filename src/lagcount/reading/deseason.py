"""Remove a cycle of a known period, whatever its shape, and keep the level of the series.

The cycle is a sum of harmonics, fitted by least squares, so that the period need not be whole and
gaps do no harm. Akaike's criterion chooses how many, against the noise at the frequency of each:
slow noise would otherwise pass for dozens of harmonics. With all of them and a whole period, this
is the same as subtracting the mean at each phase.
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


def deseason(run: Run, period: float) -> tuple[Run, int]:
    """The run without its cycle, and the number of harmonics that were fitted."""
    if len(run) < 2 * period:
        raise InputError(
            f"--deseason {period:g} needs two whole cycles, but there are {len(run):,} samples. "
            "The period is in samples, not in units of time."
        )
    descriptives = describe([run])

    def phases(start: int, stop: int) -> Floats:
        return np.arange(start, stop) % period / period

    def without(scaled_cycle: Floats) -> Run:
        cycle = scaled_cycle / descriptives.scale

        def compute(start: int, stop: int) -> Floats:
            places = phases(start, stop) * _POINTS
            left = places.astype(np.int64)
            at_places = cycle[left] + (places - left) * (cycle[left + 1] - cycle[left])
            return read(run, start, stop) - at_places

        return View(len(run), compute)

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
        fits = _NestedFits(at / counts, counts, totals, squares, period)
        if_white = fits.best_if_white()
        harmonics = fits.best_given(
            if_white, _correlation_at_lag_one(without(fits.cycle(if_white)))
        )
        return without(fits.cycle(harmonics)), harmonics


def _correlation_at_lag_one(run: Run) -> float:
    """From the steps between neighbours, so that gaps do no harm."""
    descriptives = describe([run])
    steps = pairs = squares = 0.0
    for start, stop in slices(0, len(run), _CHUNK):
        values = descriptives.deviations(read(run, start, stop + 1), gap=np.nan)
        squared_steps = np.square(np.diff(values))
        steps += np.nansum(squared_steps)
        pairs += np.count_nonzero(~np.isnan(squared_steps))
        squares += np.nansum(np.square(values[:-1]))
    if not (pairs and squares):
        return 0.0
    return float(np.clip(1 - steps / pairs / (2 * squares / descriptives.valid.sum()), 0, 0.9999))


class _NestedFits:
    """The least-squares fits with 0, 1, 2, … harmonics, from the sums at each phase."""

    def __init__(
        self, phases: Floats, counts: Floats, totals: Floats, squares: float, period: float
    ) -> None:
        values = counts.sum()
        # A harmonic at the rate of sampling would pass for a slow drift.
        most = int(min(period - 0.25, phases.size / 2, values / 4, _MOST_HARMONICS))
        angles = 2 * np.pi * np.outer(phases, np.arange(1, most + 1))
        waves = np.stack([np.cos(angles), np.sin(angles)], axis=2).reshape(phases.size, -1)
        design = np.column_stack([np.ones(phases.size), waves])
        # The small ridge settles harmonics that the phases cannot tell apart.
        gram = design.T @ (design * counts[:, None]) + 1e-10 * values * np.eye(2 * most + 1)
        self._root = np.linalg.cholesky(gram)
        self._parts = scipy.linalg.solve_triangular(self._root, design.T @ totals, lower=True)
        self._explained = np.cumsum(self._parts**2)[::2]
        self._left = np.maximum(squares - self._explained, 1e-9 * squares + np.finfo(float).tiny)
        self._values, self._period, self._terms = values, period, 2 * np.arange(most + 1) + 1
        self._penalties = 2 * self._terms * values / np.maximum(values - self._terms - 1, 1)

    def best_if_white(self) -> int:
        return int(np.argmin(self._values * np.log(self._left) + self._penalties))

    def best_given(self, most: int, phi: float) -> int:
        """Up to `most`, against the spectrum of the AR(1) noise that so many leave."""
        omega = 2 * np.pi * np.arange(1, most + 1) / self._period
        variance = self._left[most] / max(self._values - self._terms[most], 1)
        spectrum = variance * (1 - phi**2) / (1 + phi**2 - 2 * phi * np.cos(omega))
        gains = np.append(0, np.cumsum(np.diff(self._explained[: most + 1]) / spectrum))
        # The user knows that there is a cycle, so its first harmonic goes however faint it is.
        return max(int(np.argmin(self._penalties[: most + 1] - gains)), min(most, 1))

    def cycle(self, harmonics: int) -> Floats:
        """About the level, at `_POINTS` + 1 even phases from 0 to 1."""
        kept = self._terms[harmonics]
        inverse = scipy.linalg.solve_triangular(self._root[:kept, :kept], np.eye(kept), lower=True)
        fit = inverse.T @ self._parts[:kept]
        is_level_known = self._values * np.square(inverse[:, 0]).sum() < _MOST_INFLATION
        spectrum = np.append(0 if is_level_known else fit[0], (fit[1::2] - 1j * fit[2::2]) / 2)
        cycle = np.fft.irfft(spectrum, _POINTS, norm="forward")
        return np.append(cycle, cycle[0])
