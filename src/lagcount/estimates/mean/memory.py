"""The error of the mean, τ_int and the integral of R. All three follow from S(0)."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy

from lagcount.arrays import Floats, Ints
from lagcount.estimates.cells import Cells
from lagcount.estimates.jackknife import CONFIDENCE, NORMAL_FACTOR
from lagcount.estimates.mean.cosine_spectrum import cosine_spectrum, scatter_of_runs
from lagcount.estimates.mean.lag_coverage import lag_coverage
from lagcount.estimates.mean.mean_error import MeanError, mean_error
from lagcount.estimates.mean.model_average import SHARES
from lagcount.estimates.stationarity.cycles import Cycles

_ENDS = (1 - CONFIDENCE) / 2, (1 + CONFIDENCE) / 2
# With fewer runs than this, their scatter says less than even a biased model does.
_FEWEST_RUNS = 8


class Error(NamedTuple):
    stderr: float
    lower: float
    upper: float


@dataclass(frozen=True)
class Memory:
    """Times are in samples. An open limit is infinite."""

    mean: MeanError
    inflation: float
    """The variance of the mean over that for independent values, if the memory is short."""
    time: float
    """τ_int = 1 + 2 Σ ρ(τ). With no gaps and long runs it is the inflation."""
    time_error: Error
    integral_error: Error
    """Of τ_int R(0), over R(0)."""
    exponent: float | None
    """d in S ∝ ω^(−2d), if the memory is long."""
    no_pairs_from: int | None
    """The lag from which there are no pairs, if the memory is longer."""


@dataclass(frozen=True)
class _Inflation:
    """Its best value, and equally likely values of it for two uses."""

    best: float
    for_the_time: Floats
    for_the_mean: Floats


def estimate_memory(cells: Cells, cycles: Cycles, extents: Ints, bias: float = 0.0) -> Memory:
    """`cycles` are those of `cells`. `bias` is a further error of the mean, as from a burn-in."""
    values, squares = cells.counts.sum(), cells.squares.sum()
    inflation = _from_models(cycles, squares)
    by_runs = _runs_say_more(cells, inflation.best)
    if by_runs:
        inflation = _from_runs(cycles.rest, squares / cycles.gain)
    is_long = not by_runs and cycles.models.long_memory > 0.5
    mean = mean_error(
        cycles.rest,
        float(np.median(inflation.for_the_mean)) if is_long else inflation.best,
        inflation.for_the_mean,
        squares / values**2,
        np.hypot(cycles.offset, bias),
    )

    best, (lower, upper) = inflation.best, np.interp(_ENDS, SHARES, inflation.for_the_time)
    of_integral = np.array([min(lower, best), max(upper, best)])
    times = np.array([best, *_for_the_ratio(of_integral, best, cells), *of_integral])
    no_pairs_from = int(extents.max())
    if by_runs or values < extents.sum():
        coverage = lag_coverage(cells, extents)
        times, no_pairs_from = coverage.integrated_time(times), coverage.no_pairs_from
    time = float(times[0])
    is_extrapolated = time > no_pairs_from

    def error(lower: float, upper: float) -> Error:
        return Error(
            _stderr(time, lower, upper),
            min(lower, no_pairs_from) if is_extrapolated else lower,
            np.inf if is_long or is_extrapolated else upper,
        )

    return Memory(
        mean,
        best,
        time,
        time_error=error(*times[1:3]),
        integral_error=error(*times[3:5]),
        exponent=cycles.models.exponent if is_long else None,
        no_pairs_from=no_pairs_from if is_extrapolated else None,
    )


def _from_models(cycles: Cycles, squares: float) -> _Inflation:
    models, cells = cycles.models, np.count_nonzero(cycles.rest.counts)
    if season := cycles.season:
        # The error of Φ adds to that of each model, by the delta method.
        models = models.widened(4 * (1 + season.echo) / (1 - season.echo) / cells)
    unit = cycles.gain * cells / squares
    return _Inflation(
        unit * models.estimate,
        for_the_time=unit * models.short_memory_quantiles(),
        for_the_mean=unit * models.quantiles(),
    )


def _runs_say_more(cells: Cells, inflation: float) -> bool:
    """Whether the bias of the models, about memory / length, passes the error of the scatter."""
    runs = cells.lengths.size
    memory, length = max(inflation, 1 / inflation, cells.stride), cells.counts.sum() / runs
    return runs >= _FEWEST_RUNS and memory / length > 1 / np.sqrt(scatter_of_runs(cells)[1])


def _from_runs(cells: Cells, squares: float) -> _Inflation:
    variance, freedom = scatter_of_runs(cells)
    best = max(variance / squares, 1e-13)
    quantiles = best * freedom / scipy.special.chdtri(freedom, SHARES)
    return _Inflation(best, quantiles, quantiles)


def _for_the_ratio(ends: Floats, inflation: float, cells: Cells) -> Floats:
    """From the limits of S(0) to those of S(0)/R(0), whose two parts err together.

    For a Gaussian series, n var ln R(0) = 2 Σ ρ², and n cov[ln S(0), ln R(0)] = 2 τ_int.
    """
    (bands, powers), values = cosine_spectrum(cells), cells.counts.sum()
    weights, levels = bands.weights, powers / bands.weights
    mean_square = np.average(levels**2 * weights / (weights + 2), weights=weights)
    variance = cells.squares.sum() / np.count_nonzero(cells.counts)
    # The spectrum of the cells is that of the samples over the lowest 1/stride of its range.
    squared_correlations = max(mean_square / cells.stride / variance**2, 1)
    change = NORMAL_FACTOR**2 * (2 * squared_correlations - 4 * inflation) / values
    logs = np.log(ends / inflation)
    # The formula is for long series. An AR(1) has the most that can cancel: three quarters.
    return inflation * np.exp(np.sign(logs) * np.sqrt(np.maximum(logs**2 + change, logs**2 / 4)))


def _stderr(time: float, lower: float, upper: float) -> float:
    """That of a normal estimate with as wide an interval, or lower side if the upper is open."""
    if not np.isfinite(time):
        return np.nan
    if lower > 0 and np.isfinite(upper):
        return float(time * np.log(upper / lower) / (2 * NORMAL_FACTOR))
    return float(((upper - lower) / 2 if np.isfinite(upper) else time - lower) / NORMAL_FACTOR)
