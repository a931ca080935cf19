"""The error of the mean, and τ_int. Both follow from S(0)."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy

from lagcount.arrays import Floats, Ints
from lagcount.estimates.cells import Cells
from lagcount.estimates.jackknife import ENDS
from lagcount.estimates.mean.cosine_spectrum import scatter_of_runs
from lagcount.estimates.mean.fitted_out import NOTHING, FittedOut
from lagcount.estimates.mean.lag_coverage import LagCoverage, lag_coverage
from lagcount.estimates.mean.mean_error import MeanError, mean_error
from lagcount.estimates.mean.model_average import SHARES
from lagcount.estimates.stationarity.cycles import Cycles

# With fewer runs than this, their scatter says less than even a biased model does.
_FEWEST_RUNS = 8


@dataclass(frozen=True)
class Memory:
    """Times are in samples."""

    mean: MeanError
    inflation: float
    """The variance of the mean over that for independent values, if the memory is short."""
    log_limits: Callable[[], Floats]
    """Its 95% interval for a Gaussian series, as logarithms of ratios to it. Seldom needed."""
    time: float
    """τ_int = 1 + 2 Σ ρ(τ). With no gaps and long runs it is the inflation."""
    lost_variance: float = 0.0
    """The share of it that went with a fitted cycle or line."""
    exponent: float | None = None
    """d in S ∝ ω^(−2d), if the memory is long."""
    no_pairs_from: int | None = None
    """The lag from which there are no pairs, if the memory is longer."""
    coverage: LagCoverage | None = None
    """The way from an inflation to τ_int, where they differ."""
    is_by_runs: bool = False
    """Whether the scatter of the runs gave the inflation, and not the models."""

    @property
    def is_open(self) -> bool:
        """Whether the data set no upper limit to τ_int."""
        return bool(self.exponent or self.no_pairs_from)


@dataclass(frozen=True)
class _Inflation:
    """Its best value, and equally likely values of it for two uses."""

    best: float
    for_the_time: Callable[[], Floats]
    for_the_mean: Floats

    def log_limits(self) -> Floats:
        lower, upper = np.log(np.interp(ENDS, SHARES, self.for_the_time()) / self.best)
        return np.array([min(lower, 0), max(upper, 0)])


def estimate_memory(
    cells: Cells,
    cycles: Cycles,
    extents: Ints,
    bias: float = 0.0,
    fitted_out: FittedOut = NOTHING,
    means_differ: bool = False,
) -> Memory:
    """`cycles` are those of `cells`. `bias` is a further error of the mean, as from a burn-in.

    No model of one process fits runs whose `means_differ`, so their scatter then gives the error.
    """
    values, squares = cells.counts.sum(), cells.squares.sum()
    inflation = _from_models(cycles, squares)
    by_runs = means_differ or _runs_say_more(cells, inflation.best)
    if by_runs:
        inflation = _from_runs(cycles.rest, squares / cycles.gain)
    is_long = not by_runs and cycles.models.long_memory > 0.5
    gain = 1.0 if by_runs else fitted_out.gain(inflation.best)
    mean = mean_error(
        cycles.rest,
        float(np.median(inflation.for_the_mean)) if is_long else inflation.best,
        inflation.for_the_mean,
        gain * squares / values**2,
        np.hypot(cycles.offset, bias),
    )

    lost_variance = float(fitted_out.lost_covariance(inflation.best, np.zeros(1, np.int64))[0])
    best = float(gain * (1 - lost_variance) * inflation.best)
    coverage = lag_coverage(cells, extents) if by_runs or values < extents.sum() else None
    time = float(coverage.integrated_time(np.array([best]))[0] if coverage else best)
    no_pairs_from = coverage.no_pairs_from if coverage else int(extents.max())
    return Memory(
        mean,
        best,
        inflation.log_limits,
        time,
        lost_variance,
        exponent=cycles.models.exponent if is_long else None,
        no_pairs_from=no_pairs_from if time > no_pairs_from else None,
        coverage=coverage,
        is_by_runs=by_runs,
    )


def _from_models(cycles: Cycles, squares: float) -> _Inflation:
    models, cells = cycles.models, np.count_nonzero(cycles.rest.counts)
    if season := cycles.season:
        # The error of Φ adds to that of each model, by the delta method.
        models = models.widened(4 * (1 + season.echo) / (1 - season.echo) / cells)
    unit = cycles.gain * cells / squares
    return _Inflation(
        unit * models.estimate,
        for_the_time=lambda: unit * models.short_memory_quantiles(),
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
    return _Inflation(best, lambda: quantiles, quantiles)
