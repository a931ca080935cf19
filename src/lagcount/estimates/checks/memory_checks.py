"""Is the record long enough for its memory?"""

import numpy as np

from lagcount.estimates.diagnostics import Diagnostics

# With fewer correlation times, the intervals of R and ρ cover under 90%.
ENOUGH_MEMORIES = 50
# With a shorter τ_int, the series is only brief, and its differences would be briefer.
_SHORTEST_WANDER = 3
# An exponential's integral grows this much in runs of 25 τ_int. A weak slow tail gives more.
_GROWTH_FACTOR, _MOST_GROWTH, _GROWTH_ERRORS = 4, 1.27, 2.5


def long_memory(series: Diagnostics) -> str | None:
    exponent = series.memory.exponent
    if exponent is None or series.has_slow_start or series.drifts:
        return None
    return (
        f"The memory has no end in sight: the spectrum keeps rising at the slowest frequencies, "
        f"as with a Hurst exponent of {0.5 + exponent:.2f}. τ_int is only a lower bound, and the "
        "interval of the mean is widened to match. Slow jumps in level look the same, so look at "
        "the series; more data will help less than usual."
    )


def too_short(series: Diagnostics) -> str | None:
    return _rows_taken_for_runs(series) or _memory_outlasts_pairs(series) or _few_memories(series)


def short_runs(series: Diagnostics) -> str | None:
    """Only with a known mean, when the integral is what is wanted. It must have levelled off.

    It is taken over a third of a run and over a twelfth, with weights that fall linearly to 0.
    """
    cells, extents = series.cells, series.descriptives.extents
    window = int(np.average(cells.lengths, weights=cells.lengths) / 3)
    if np.isnan(series.known_mean) or window < _GROWTH_FACTOR:
        return None
    products = cells.lagged_sums(cells.sums + series.from_known_mean * cells.counts)[:window]
    covariance = products / np.maximum(cells.lagged_sums(cells.counts)[:window], 1)
    shorter, longer = (
        2 * covariance[:lags] @ (1 - np.arange(lags) / lags) - covariance[0]
        for lags in (round(window / _GROWTH_FACTOR), window)
    )
    stderr = np.sqrt(4 * window / (3 * cells.counts.size)) * (1 - 1 / _GROWTH_FACTOR)
    if not longer > abs(shorter) * max(_MOST_GROWTH, np.exp(_GROWTH_ERRORS * stderr)):
        return None
    return (
        f"The integral of R has not levelled off: it grows by {longer / abs(shorter) - 1:.0%} "
        f"between a twelfth and a third of a run of {series.source.span(int(extents.max()))}. A "
        "slow tail is then cut off, and the integral may be far too low. Make the runs several "
        "times as long. More runs do not help."
    )


def _rows_taken_for_runs(series: Diagnostics) -> str | None:
    runs, longest = series.descriptives.lengths.size, series.descriptives.lengths.max()
    if longest >= 10 or runs <= 10 * longest:
        return None
    return (
        f"The series is {runs:,} runs of at most {longest} values. If those are the rows of a "
        "table, choose the values with --column."
    )


def _memory_outlasts_pairs(series: Diagnostics) -> str | None:
    lag = series.memory.no_pairs_from
    if lag and lag < series.descriptives.extents.max():
        parts = "stretches between gaps"
    elif lag and series.descriptives.lengths.size > 1:
        parts = "runs"
    else:
        return None
    return (
        f"The memory is longer than the {parts}: there are no pairs at lags from "
        f"{series.source.span(lag)}. The error of the mean holds, but τ_int is extrapolated, "
        f"so trust only its lower limit. Record longer {parts}."
    )


def _few_memories(series: Diagnostics) -> str | None:
    memory = max(series.memory.inflation, 1)
    if series.size >= ENOUGH_MEMORIES * memory:
        return None
    first = "Drop the burn-in, and if this remains, collect" if series.has_slow_start else "Collect"
    needed = float(f"{ENOUGH_MEMORIES * memory:.2g}")
    may_wander = not series.memory_is_known and memory > _SHORTEST_WANDER
    other_question = "; --transform difference then gives the mean of its changes"
    return (
        f"The series spans only about {series.size / memory:.2g} correlation times, so τ_int and "
        f"the error bars may be far too small. {first} {ENOUGH_MEMORIES} or more, which is at "
        f"least {needed:,.0f} values. If it wanders without bound, this series has no one mean"
        f"{other_question if may_wander and not series.source.is_levelled else ''}."
    )
