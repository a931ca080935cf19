"""What holds with no model: F from the histogram, and the diffusion at long times in one well."""

import numpy as np
import scipy

from lagcount.arrays import Floats, Ints
from lagcount.counting.automatic_grid import last_loud_lag
from lagcount.counting.bin_grid import midpoints
from lagcount.dynamics.binned_pairs import BinnedPairs
from lagcount.dynamics.implied_timescales import implied_timescales
from lagcount.dynamics.profile_curves import LEAST_DEPTH, WELL_ERRORS, Curve
from lagcount.estimates.diagnostics import Diagnostics
from lagcount.estimates.jackknife import NORMAL_FACTOR
from lagcount.estimates.results import finite

# The counts must reach this many times as far as ρ stays loud. No window has fewer lags.
_LEAST_REACH, _SHORTEST_WINDOW = 1.5, 5


def histogram_energy(pairs: BinnedPairs) -> tuple[Floats, Curve]:
    """−ln of the density at the middle of each bin within the profile, if it has any values.

    The variance of a bin's share sums the autocovariance of being in it, which is the diagonal of
    the counts. Past the last lag, that is taken to decay as the slowest mode there does.
    """
    middles, (low, high), size = midpoints(pairs.edges), pairs.extent, pairs.values.sum()
    is_shown = (pairs.values > 0) & (pairs.edges[1:] > low) & (pairs.edges[:-1] < high)
    shares, lags = pairs.values[is_shown] / size, np.append(0, pairs.lags)
    stays = np.array([np.diagonal(table) / table.sum() for table in map(pairs.at, lags.tolist())])
    excess = stays[:, is_shown] / shares**2 - 1
    sums = scipy.integrate.cumulative_trapezoid(excess, lags, axis=0, initial=0)
    sums[-1] += excess[-1] * min(_slowest_clear_time(pairs), size)
    # The far lags of a short record cancel the near ones, so the sum stops where it is greatest.
    variances = np.maximum(2 * sums.max(axis=0), excess[0]) / size
    energy = -np.log(shares / np.diff(pairs.edges)[is_shown])
    return middles[is_shown], Curve(energy, np.sqrt(variances))


def _slowest_clear_time(pairs: BinnedPairs) -> float:
    """At the last lag. 0 if no mode stands clear of the noise there."""
    last = int(pairs.lags[-1])
    times, lowers, _ = implied_timescales(pairs.at(last), last)
    return float(times[lowers > 0].max(initial=0))


def has_one_well(energy: Curve) -> bool:
    """Whether no clear barrier stands between two dips."""
    tops, found = scipy.signal.find_peaks(energy.values, prominence=LEAST_DEPTH)
    lowest = np.minimum(*(energy.stderr[found[f"{side}_bases"]] for side in ("left", "right")))
    errors = np.hypot(energy.stderr[tops], lowest)
    return not np.any(found["prominences"] > WELL_ERRORS * errors)


@np.errstate(all="ignore")
def effective_diffusion(series: Diagnostics, lags: Ints, correlation: Floats) -> list[float | None]:
    """R(0)² / ∫R (Hummer, 2005) and its limits. The integral ends at twice the last loud lag.

    Its error is that of such a window (Madras and Sokal, 1988). A faint tail past the cut would
    lower it, so the lower limit also allows for the τ_int of the whole spectrum.
    """
    is_known = np.isfinite(correlation)
    lags, correlation = lags[is_known], correlation[is_known]
    every = np.interp(np.arange(lags[-1] + 1), lags, correlation)
    loud = last_loud_lag(np.append(every, np.zeros(every.size + 5)), 1, series.size)
    window = min(max(2 * loud, _SHORTEST_WINDOW), lags[-1])
    time = np.trapezoid(every[: window + 1])
    if window < _LEAST_REACH * loud or time <= 0 or not series.memory_is_known:
        return [None] * 3
    times = time * np.exp(
        NORMAL_FACTOR * np.sqrt(2 * (2 * window + 1) / series.size) * np.array([0, 1, -1])
    )
    times[1] = max(times[1], series.memory.time / 2)
    variance = series.coarse.variance / np.square(series.descriptives.scale)
    return list(map(finite, variance / (times * (series.source.step or 1.0))))
