"""The error of the mean, τ_int and the integral of R. All three follow from S(0)."""

from dataclasses import dataclass

import numpy as np
import scipy

from lagcount.arrays import Floats, Ints
from lagcount.estimates.cells import Cells
from lagcount.estimates.cosine_spectrum import cosine_spectrum, scatter_of_runs
from lagcount.estimates.cycles import Cycles
from lagcount.estimates.jackknife import CONFIDENCE, NORMAL_FACTOR
from lagcount.estimates.lag_coverage import lag_coverage
from lagcount.estimates.model_average import SHARES

_ENDS = (1 - CONFIDENCE) / 2, (1 + CONFIDENCE) / 2
# With fewer runs than this, their scatter says less than even a biased model does.
_FEWEST_RUNS = 8


@dataclass(frozen=True)
class MeanError:
    """In the survey's units."""

    stderr: float
    below: float
    above: float
    """With `below`, how far the 95% interval reaches from the mean."""


@dataclass(frozen=True)
class Memory:
    """Times are in samples."""

    mean: MeanError
    inflation: float
    """The variance of the mean over that for independent values, if the memory is short."""
    time: float
    """τ_int = 1 + 2 Σ ρ(τ). With no gaps and long runs it is the inflation."""
    time_stderr: float
    time_lower: float
    time_upper: float
    integral_stderr: float
    """Of τ_int R(0), over R(0)."""
    exponent: float | None
    """d in S ∝ ω^(−2d), if the memory is long."""
    blind_from: int | None
    """The lag from which there are no pairs, if the memory is longer."""


def estimate_memory(cells: Cells, cycles: Cycles, extents: Ints, bias: float = 0.0) -> Memory:
    """`cycles` are those of `cells`. `bias` is a further error of the mean, as from a burn-in."""
    values, squares = cells.counts.sum(), cells.squares.sum()
    is_long = cycles.models.long_memory > 0.5
    inflation, plausible, possible = _from_models(cycles, squares)
    by_runs = _runs_say_more(cells, inflation)
    if by_runs:
        inflation, plausible = _from_runs(cycles.rest, squares / _gain(cycles))
        possible, is_long = plausible, False
    typical = np.median(possible) if is_long else inflation
    mean = _mean_error(
        cycles.rest, typical, possible, squares / values**2, np.hypot(cycles.offset, bias)
    )

    ends = np.interp(_ENDS, SHARES, plausible)
    ends = np.array([min(ends[0], inflation), max(ends[1], inflation)])
    inflations = np.array([inflation, *_for_the_ratio(ends, inflation, cells), *ends])
    if by_runs or values < extents.sum():
        coverage = lag_coverage(cells, extents)
        times, blind_from = coverage.integrated_time(inflations), coverage.blind_from
    else:
        times, blind_from = inflations, int(extents.max())
    time, lower, upper = times[:3].tolist()
    is_blind = time > blind_from
    return Memory(
        mean,
        inflation,
        time,
        _stderr(time, *times[1:3]),
        min(lower, blind_from) if is_blind else lower,
        np.inf if is_long or is_blind else upper,
        _stderr(time, *times[3:]),
        cycles.models.exponent if is_long else None,
        blind_from if is_blind else None,
    )


def _gain(cycles: Cycles) -> float:
    return cycles.season.gain if cycles.season else 1.0


def _from_models(cycles: Cycles, squares: float) -> tuple[float, Floats, Floats]:
    """The inflation, and its plausible and possible values."""
    models, cells = cycles.models, np.count_nonzero(cycles.rest.counts)
    if season := cycles.season:
        # The error of Φ adds to that of each model, by the delta method.
        models = models.widened(4 * (1 + season.echo) / (1 - season.echo) / cells)
    unit = _gain(cycles) * cells / squares
    return unit * models.estimate, unit * models.plausible(), unit * models.possible()


def _runs_say_more(cells: Cells, inflation: float) -> bool:
    """Whether the bias of the models, about memory / length, passes the error of the scatter."""
    runs = cells.lengths.size
    memory, length = max(inflation, 1 / inflation, cells.stride), cells.counts.sum() / runs
    return runs >= _FEWEST_RUNS and memory / length > 1 / np.sqrt(scatter_of_runs(cells)[1])


def _from_runs(cells: Cells, squares: float) -> tuple[float, Floats]:
    variance, freedom = scatter_of_runs(cells)
    inflation = max(variance / squares, 1e-13)
    return inflation, inflation * freedom / scipy.special.chdtri(freedom, SHARES)


def _mean_error(
    cells: Cells, typical: float, possible: Floats, unit: float, bias: float
) -> MeanError:
    """The 95% limits of a normal error whose variance is itself uncertain, as Student's are.

    `unit` is the variance of the mean of independent values. The limits are moved by
    γ (2z² + 1)/6 standard errors, where γ is the skewness of the mean (Johnson, 1978).
    """
    errors = np.sqrt(possible * unit + bias**2)
    reaches = np.median(errors) * np.geomspace(1.5, 15, 60)
    held = scipy.special.erf(reaches[:, None] / errors / np.sqrt(2)).mean(axis=1)
    stderr = float(np.sqrt(typical * unit + bias**2))
    reach = max(float(np.interp(CONFIDENCE, held, reaches)), NORMAL_FACTOR * stderr)

    present = cells.sums[cells.counts > 0]
    block = max(round(2 * typical * present.size / cells.counts.sum()), 1)
    sums = np.add.reduceat(present, np.arange(0, present.size, block))
    skewness = np.sum(sums**3) / (np.sum(sums**2) ** 1.5 or 1)
    shift = float(skewness * (2 * NORMAL_FACTOR**2 + 1) / 6 * stderr)
    return MeanError(stderr, reach - shift, reach + shift)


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
