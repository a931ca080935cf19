"""The numbers of a summary that need no tensor, as plain Python values."""

from typing import Any

from lagcount.estimates.diagnostics import Diagnostics
from lagcount.estimates.results import Estimate, finite, summary_keys

TAU_INT_CONVENTION = "tau_int = 1 + 2 * (rho(1) + rho(2) + ...), in samples"
# A random walk seems to span up to about this many correlation times, at any length.
_FEWEST_MEMORIES = 20


def mean_and_variance(series: Diagnostics) -> dict[str, Any]:
    descriptives, error = series.descriptives, series.memory.mean
    mean, scale = descriptives.mean, descriptives.scale
    estimate = Estimate(
        mean, error.stderr / scale, mean - error.below / scale, mean + error.above / scale
    )
    return {
        "n": series.size,
        "missing": int(descriptives.lengths.sum()) - series.size,
        "runs": descriptives.lengths.size,
        **summary_keys("mean", estimate),
        "variance": finite(_variance(series)),
    }


def memory_and_start(series: Diagnostics) -> dict[str, Any]:
    memory, source = series.memory, series.source
    # ∫R from 0 to ∞ by the trapezoid rule is this times τ_int.
    half_area = _variance(series) * (source.step or 1.0) / 2
    time = Estimate(memory.time, *memory.time_error)
    integral = Estimate(*(half_area * float(x) for x in (memory.time, *memory.integral_error)))
    # No series knows its mean better than one value in n does.
    effective_size = finite(min(series.coarse.variance / memory.mean.stderr**2, series.size**2))
    if series.size < _FEWEST_MEMORIES * max(memory.inflation, 1):
        time, integral = (Estimate(None, None, each.lower, None) for each in (time, integral))
        effective_size = None
    return {
        **summary_keys("tau_int", time),
        **summary_keys("integral", integral),
        "effective_size": effective_size,
        "tau_int_convention": TAU_INT_CONVENTION,
        "burn_in": source.skipped if source.burn_in else series.suggested_skip,
        "period": series.period.samples if series.period else None,
    }


def _variance(series: Diagnostics) -> float:
    return series.coarse.variance / series.descriptives.scale / series.descriptives.scale
