"""The numbers of a summary that need no tensor, as plain Python values."""

from dataclasses import astuple
from typing import Any

import numpy as np

from lagcount.estimates.diagnostics import Diagnostics
from lagcount.estimates.mean.integrated_time import time_and_integral
from lagcount.estimates.results import Estimate, finite, summary_keys

TAU_INT_CONVENTION = "tau_int = 1 + 2 * (rho(1) + rho(2) + ...), in samples"
# A cycle with more of the variance is what the series remembers, and the rest is ill known.
_RULING_SHARE = 0.5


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
        "variance": finite(_variance(series) + np.square(series.from_known_mean / scale)),
    }


def memory_and_start(series: Diagnostics) -> dict[str, Any]:
    memory, is_known = series.memory, series.memory_is_known
    # No series knows its mean better than one value in n does.
    effective_size = min(series.coarse.variance / memory.mean.stderr**2, series.size**2)
    return {
        "tau_int": finite(memory.time) if is_known else None,
        "effective_size": finite(effective_size) if is_known else None,
        "burn_in": series.source.skipped if series.source.burn_in else series.suggested_skip,
        "rhat": finite(series.rhat),
    }


def memory_in_full(series: Diagnostics) -> dict[str, Any]:
    """The intervals, and the shape of ρ. A row of `summarize` has no room for them."""
    time, of_integral = time_and_integral(series.cells, series.cycles, series.memory)
    # ∫R from 0 to ∞ by the trapezoid rule is this times τ_int.
    variance = _variance(series) / (1 - series.memory.lost_variance)
    half_area = variance * (series.source.step or 1.0) / 2
    integral = Estimate(*(half_area * number for number in astuple(of_integral)))
    is_known = series.memory_is_known
    if not is_known:
        time, integral = (Estimate(None, None, each.lower, None) for each in (time, integral))
    return {
        **summary_keys("tau_int", time),
        **summary_keys("integral", integral),
        "tau_int_convention": TAU_INT_CONVENTION,
        "memory_time": finite(_memory_time(series)) if is_known else None,
        "period": _period(series),
    }


def _period(series: Diagnostics) -> float | None:
    """A ringing is best read from ρ. One too faint for that may still have been fitted."""
    if series.cycle:
        return series.cycle.samples
    return series.ringing.period or (series.period.samples if series.period else None)


def _memory_time(series: Diagnostics) -> float | None:
    """1 + 2 Σ |ρ|. A fixed cycle never dies away, so with one it is that of the rest."""
    time, period = series.memory.time, series.period
    if not (period and period.is_fixed):
        return time + 4 * series.ringing.negative_area
    return time / (1 - period.share) if period.share < _RULING_SHARE else None


def _variance(series: Diagnostics) -> float:
    return series.coarse.variance / series.descriptives.scale / series.descriptives.scale
