"""Is the series one process throughout? A slow start, a cycle, unlike runs and a drift."""

import numpy as np

from lagcount.estimates.diagnostics import Diagnostics
from lagcount.estimates.stationarity import homogeneity

# The chance of a false alarm from each test. Both are tried on the mean and on the spread of every
# column. The quarters only back up the fitted drift, so theirs is the lower.
_RUNS_LEVEL, _QUARTERS_LEVEL = 1e-3, 1e-4


def burn_in(series: Diagnostics) -> str | None:
    shift, source, cut = series.shift, series.source, series.suggested_skip
    if not (shift and cut):
        return None
    bias = float(f"{shift.bias / series.descriptives.scale:.2g}")
    start = "The runs start" if series.descriptives.lengths.size > 1 else "The series starts"
    advice = "" if source.burn_in else "--skip auto, or "
    return (
        f"{start} away from the later level, and the first {source.span(cut)} are a burn-in. It "
        f"can move the mean by about {bias:g}, and lengthens τ_int. Drop it with {advice}"
        f"--skip {cut}."
    )


def periodic(series: Diagnostics) -> str | None:
    if not (period := series.period):
        return None
    start = f"A cycle repeats every {series.source.span(period.samples)}"
    flag = f"--deseason {period.samples:.12g}"
    if period.is_fixed:
        return (
            f"{start}, and holds {period.share:.0%} of the variance. τ_int and the error of the "
            f"mean allow for it, but ρ shows it at every lag. Remove it with {flag}."
        )
    return (
        f"{start}, and slowly changes its shape or phase. τ_int and the error of the mean allow "
        f"for it; the intervals of ρ may be too narrow. {flag} removes its average shape, and "
        "leaves the changes."
    )


def runs_disagree(series: Diagnostics) -> str | None:
    if homogeneity.runs_differ(series.cycles.rest, _RUNS_LEVEL):
        differs = "mean"
    elif homogeneity.runs_differ(series.sizes, _RUNS_LEVEL):
        differs = "spread"
    else:
        return None
    return (
        f"The runs differ in {differs} by more than their scatter allows, which shows as a "
        "correlation that never decays. Drop a burn-in with --skip, or analyse the runs apart."
    )


def nonstationary(series: Diagnostics) -> str | None:
    shift = series.shift
    if shift and shift.is_start:
        return None
    # A step of some height has a root mean square of half that.
    least_spread = homogeneity.NEGLIGIBLE_SHIFT / 2 * np.sqrt(series.coarse.variance)
    if shift and shift.spread > least_spread:
        differs = "mean"
    elif series.memory.exponent is not None:
        # With long memory the quarters differ, and the series is still stationary.
        return None
    elif homogeneity.quarters_differ(series.cycles.rest, _QUARTERS_LEVEL):
        differs = "mean"
    elif homogeneity.quarters_differ(series.sizes, _QUARTERS_LEVEL):
        differs = "spread"
    else:
        return None
    return (
        f"The {differs} changes along the series, so it has no one autocorrelation. Drop a "
        "burn-in with --skip, or remove a trend with --transform detrend or difference."
    )
