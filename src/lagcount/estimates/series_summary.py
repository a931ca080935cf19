"""The few numbers that describe a whole series."""

import math
from typing import Any

import pandas as pd

from lagcount.counting.tally import Tally
from lagcount.estimates import from_values, timescales
from lagcount.estimates.cautions import cautions, suggested_cut
from lagcount.estimates.diagnosis import Diagnosis, diagnose
from lagcount.estimates.estimate_tables import Tables
from lagcount.estimates.memory import Memory
from lagcount.estimates.tabulate import tabulate
from lagcount.source import Source

TAU_INT_CONVENTION = "tau_int = 1 + 2 * (rho(1) + rho(2) + ...), in samples"
# A random walk seems to span up to about this many correlation times, at any length.
_FEWEST_MEMORIES = 20


def estimate(tally: Tally, source: Source) -> tuple[Tables, dict[str, Any]]:
    """Every table, and the summary."""
    diagnosis = diagnose(tally, source)
    tables = tabulate(tally, diagnosis, source.step or 1.0)
    return tables, _summarise(tally, diagnosis, tables.acf, source)


def _summarise(
    tally: Tally, diagnosis: Diagnosis, acf: pd.DataFrame, source: Source
) -> dict[str, Any]:
    """Plain Python values. One that does not exist, or is past the range of a float, is None."""
    survey, tensor, tail = tally.survey, tally.tensor, diagnosis.tail
    values, step = int(survey.valid.sum()), source.step or 1.0
    exponential, budget, error = diagnosis.exponential, diagnosis.budget, diagnosis.memory.mean
    return {
        "n": values,
        "missing": int(survey.lengths.sum()) - values,
        "runs": survey.lengths.size,
        "mean": survey.mean,
        "mean_stderr": _finite(error.stderr / survey.scale),
        "mean_lower": _finite(survey.mean - error.below / survey.scale),
        "mean_upper": _finite(survey.mean + error.above / survey.scale),
        "variance": _finite(from_values.unscaled(tally.sketch.variance, tally)),
        "lag1": _finite(acf.set_index("lag")["autocorrelation"].get(1, math.nan)),
        "step": step,
        "time_unit": source.time_unit,
        "quantity": source.quantity,
        "estimator": tensor.estimator,
        "bins": tensor.edges.size - 1,
        "max_lag": int(tensor.lags[-1]),
        "blocks": budget.blocks,
        **_memory(tally, diagnosis.memory, step),
        "tau_int_convention": TAU_INT_CONVENTION,
        "burn_in": source.skipped if source.burn_in else suggested_cut(tally, diagnosis, source),
        "period": diagnosis.period.samples if diagnosis.period else None,
        "factorises": diagnosis.factorisation.holds,
        "factorisation_test": _test(diagnosis.factorisation, timescales.FACTORISATION_THRESHOLD),
        "single_exponential": exponential.verdict.holds,
        "exponential_test": _test(exponential.verdict, timescales.EXPONENTIAL_THRESHOLD),
        "rate": _finite(exponential.rate / step),
        "rate_stderr": _finite(exponential.rate_stderr / step),
        "tail_shape": _finite(tail.shape) if tail else None,
        "tail_shape_stderr": _finite(tail.shape_stderr) if tail else None,
        "widened_for_truncation": {
            "autocovariance": budget.widens_covariance,
            "autocorrelation": budget.widens_correlation,
        },
        "dominant_error": _dominant_error(acf, diagnosis),
        "warnings": cautions(tally, diagnosis, source),
    }


def _memory(tally: Tally, memory: Memory, step: float) -> dict[str, Any]:
    values, variance = int(tally.survey.valid.sum()), tally.sketch.variance
    # ∫R from 0 to ∞ by the trapezoid rule is this times τ_int.
    half_area = float(from_values.unscaled(variance, tally)) * step / 2
    if_known = {
        "tau_int": memory.time,
        "tau_int_stderr": memory.time_stderr,
        "tau_int_upper": memory.time_upper,
        "integral": half_area * memory.time,
        "integral_stderr": half_area * memory.integral_stderr,
        # No series knows its mean better than one value in n does.
        "effective_size": min(variance / memory.mean.stderr**2, values**2),
    }
    is_known = values >= _FEWEST_MEMORIES * max(memory.inflation, 1)
    numbers = {key: _finite(value) if is_known else None for key, value in if_known.items()}
    return {"tau_int": None, "tau_int_lower": _finite(memory.time_lower)} | numbers


def _test(verdict: timescales.Verdict, threshold: float) -> dict[str, Any]:
    numbers = {key: _finite(getattr(verdict, key)) for key in ("statistic", "lower", "upper")}
    return numbers | {"threshold": threshold, "last_lag": verdict.last_lag}


def _dominant_error(acf: pd.DataFrame, diagnosis: Diagnosis) -> dict[str, Any]:
    """The error that is largest at most lags, and the factor on the data that would halve it."""
    kinds = acf["dominant_error"]
    kind = str(kinds.mode().iloc[0])
    lags = f"{(kinds == kind).sum()} of {len(acf)} lags"
    start = f"{kind.capitalize()} adds most to the uncertainty at {lags}."
    factor: float | None = 4.0
    advice = "About 4 times as much data would halve it."
    if kind == "binning":
        factor = None
        advice = (
            "It affects only the counted R, not the time average or the intervals. More data will "
            "not reduce it; 1.5 times as many bins would halve it."
        )
    elif kind == "truncation" and diagnosis.tail:
        # The largest value grows as n^ξ, so the variance beyond it falls as n^(2ξ − 1).
        power = 1 - 2 * max(diagnosis.tail.shape, 0)
        factor = float(f"{2 ** (1 / power):.1g}") if power > 0.05 else None
        advice = (
            f"Halving it would take at least {factor:,.0f} times as much data."
            if factor
            else "The variance may be infinite, and then no amount of data would halve it."
        )
    return {"kind": kind, "data_to_halve": factor, "message": f"{start} {advice}"}


def _finite(value: Any) -> float | None:
    return float(value) if math.isfinite(value) else None
