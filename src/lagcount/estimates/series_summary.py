"""The few numbers that describe a whole series."""

import math
from typing import Any

import pandas as pd

from lagcount.counting.tally import Tally
from lagcount.estimates import from_values, timescales
from lagcount.estimates.cautions import cautions
from lagcount.estimates.diagnosis import Diagnosis, diagnose
from lagcount.estimates.estimate_tables import Tables
from lagcount.estimates.tabulate import tabulate
from lagcount.source import Source

TAU_INT_CONVENTION = "tau_int = 1 + 2 * (rho(1) + rho(2) + ...), in samples"
# A random walk seems to span up to about this many correlation times, at any length.
_FEWEST_MEMORIES = 20


def estimate(tally: Tally, source: Source) -> tuple[Tables, dict[str, Any]]:
    """Every table, and the summary."""
    diagnosis = diagnose(tally)
    tables = tabulate(tally, diagnosis, source.step or 1.0)
    return tables, _summarise(tally, diagnosis, tables.acf, source)


def _summarise(
    tally: Tally, diagnosis: Diagnosis, acf: pd.DataFrame, source: Source
) -> dict[str, Any]:
    """Plain Python values. One that does not exist, or is past the range of a float, is None."""
    survey, tensor, time, tail = tally.survey, tally.tensor, diagnosis.time, diagnosis.tail
    values, step = int(survey.valid.sum()), source.step or 1.0
    is_known = values >= _FEWEST_MEMORIES * max(time.inflation, 1)
    exponential = diagnosis.exponential
    return {
        "n": values,
        "missing": int(survey.lengths.sum()) - values,
        "runs": survey.lengths.size,
        "mean": survey.mean,
        "variance": _finite(from_values.unscaled(tally.sketch.variance, tally)),
        "lag1": _finite(acf.set_index("lag")["autocorrelation"].get(1, math.nan)),
        "step": step,
        "time_unit": source.time_unit,
        "quantity": source.quantity,
        "estimator": tensor.estimator,
        "bins": tensor.edges.size - 1,
        "max_lag": int(tensor.lags[-1]),
        "blocks": diagnosis.budget.blocks,
        "tau_int": _finite(time.value) if is_known else None,
        "tau_int_stderr": _finite(time.stderr) if is_known else None,
        "tau_int_convention": TAU_INT_CONVENTION,
        # No series knows its mean better than one value in n does.
        "effective_size": values / max(time.inflation, 1 / values) if is_known else None,
        "factorises": diagnosis.factorisation.holds,
        "factorisation_test": _test(diagnosis.factorisation, timescales.FACTORISATION_THRESHOLD),
        "single_exponential": exponential.verdict.holds,
        "exponential_test": _test(exponential.verdict, timescales.EXPONENTIAL_THRESHOLD),
        "rate": _finite(exponential.rate / step),
        "rate_stderr": _finite(exponential.rate_stderr / step),
        "tail_shape": _finite(tail.shape) if tail else None,
        "tail_shape_stderr": _finite(tail.shape_stderr) if tail else None,
        "dominant_error": _dominant_error(acf, diagnosis),
        "warnings": cautions(tally, diagnosis, source),
    }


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
