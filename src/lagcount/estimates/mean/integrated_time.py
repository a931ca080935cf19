"""The intervals of τ_int and of the integral of R, from that of S(0)."""

import numpy as np

from lagcount.arrays import Floats
from lagcount.estimates.cells import Cells
from lagcount.estimates.jackknife import NORMAL_FACTOR
from lagcount.estimates.mean.cosine_spectrum import cosine_spectrum
from lagcount.estimates.mean.design_effect import DesignEffect, design_effects
from lagcount.estimates.mean.memory import Memory
from lagcount.estimates.results import Estimate
from lagcount.estimates.stationarity.cycles import Cycles

# The upper side over the lower, as far as the scatter goes. More covers a slow queue more often,
# and widens every interval for a skewed series.
_MOST_LOPSIDED = 1.5
# An upper limit this many times the estimate says no more than an open one, but looks exact.
_AS_GOOD_AS_OPEN = 1000


def time_and_integral(cells: Cells, cycles: Cycles, memory: Memory) -> tuple[Estimate, Estimate]:
    """τ_int, and the same with the error of τ_int R(0) over R(0). An open limit is infinite."""
    of_level = memory.log_limits()
    of_time = _for_the_ratio(of_level, memory.inflation, cells)
    time_effect, level_effect = design_effects(cells, cycles.rest, cycles.models.estimate)
    return (
        _estimate(memory, _widened(of_time, time_effect)),
        _estimate(memory, _widened(of_level, level_effect)),
    )


def _for_the_ratio(logs: Floats, inflation: float, cells: Cells) -> Floats:
    """From the limits of ln S(0) to those of ln S(0)/R(0), whose two parts err together.

    For a Gaussian series, n var ln R(0) = 2 Σ ρ², and n cov[ln S(0), ln R(0)] = 2 τ_int.
    """
    (bands, powers), values = cosine_spectrum(cells), cells.counts.sum()
    weights, levels = bands.weights, powers / bands.weights
    mean_square = np.average(levels**2 * weights / (weights + 2), weights=weights)
    variance = cells.squares.sum() / np.count_nonzero(cells.counts)
    # The spectrum of the cells is that of the samples over the lowest 1/stride of its range.
    squared_correlations = max(mean_square / cells.stride / variance**2, 1)
    change = NORMAL_FACTOR**2 * (2 * squared_correlations - 4 * inflation) / values
    # The formula is for long series. An AR(1) has the most that can cancel: three quarters.
    return np.sign(logs) * np.sqrt(np.maximum(logs**2 + change, logs**2 / 4))


def _widened(logs: Floats, effect: DesignEffect) -> Floats:
    """Each side gains the excess of its own variance, at the factor that the excess needs."""
    # An upper limit that one vague model sets is no measure of the scatter.
    errors = np.minimum(np.abs(logs), _MOST_LOPSIDED * abs(logs[0])) / NORMAL_FACTOR
    excess = (effect.ratio - 1) * np.square(errors * [effect.below, effect.above])
    return np.sqrt(logs**2 + excess) * [-1, 1]


@np.errstate(over="ignore")
def _estimate(memory: Memory, logs: Floats) -> Estimate:
    limits = memory.inflation * np.exp(logs)
    lower, upper = memory.coverage.integrated_time(limits) if memory.coverage else limits
    if upper > _AS_GOOD_AS_OPEN * memory.time:
        upper = np.inf
    stderr = _stderr(memory.time, lower, upper)
    if memory.no_pairs_from:
        lower = min(lower, memory.no_pairs_from)
    return Estimate(memory.time, stderr, float(lower), np.inf if memory.is_open else float(upper))


def _stderr(time: float, lower: float, upper: float) -> float:
    """That of a normal estimate with as wide an interval, or lower side if the upper is open."""
    if not np.isfinite(time):
        return np.nan
    if lower > 0 and np.isfinite(upper):
        return float(time * np.log(upper / lower) / (2 * NORMAL_FACTOR))
    return float(((upper - lower) / 2 if np.isfinite(upper) else time - lower) / NORMAL_FACTOR)
