"""The few numbers that describe a whole series."""

import math
from typing import Any

import pandas as pd

from lagcount.counting.tally import Tally
from lagcount.estimates import timescales
from lagcount.estimates.cautions import cautions, sparse_counts
from lagcount.estimates.diagnosis import Diagnosis, diagnose
from lagcount.estimates.estimate_tables import Tables
from lagcount.estimates.headline_numbers import finite, mean_and_variance, memory_and_start
from lagcount.estimates.tabulate import tabulate
from lagcount.source import Source


def estimate(tally: Tally, source: Source) -> tuple[Tables, dict[str, Any]]:
    """Every table, and the summary."""
    diagnosis = diagnose(tally, source)
    tables = tabulate(tally, diagnosis, source.step or 1.0)
    return tables, _summarise(tally, diagnosis, tables.acf, source)


def _summarise(
    tally: Tally, diagnosis: Diagnosis, acf: pd.DataFrame, source: Source
) -> dict[str, Any]:
    """Plain Python values. One that does not exist, or is past the range of a float, is None."""
    seen, tensor, step = diagnosis.behaviour, tally.tensor, source.step or 1.0
    exponential, budget, tail, bins = (
        diagnosis.exponential,
        diagnosis.budget,
        seen.tail,
        tensor.edges.size - 1,
    )
    sparse = sparse_counts(diagnosis.information["shuffled_information"], bins)
    return {
        **mean_and_variance(seen),
        "lag1": finite(acf.set_index("lag")["autocorrelation"].get(1, math.nan)),
        "step": step,
        "time_unit": source.time_unit,
        "quantity": source.quantity,
        "estimator": tensor.estimator,
        "bins": bins,
        "max_lag": int(tensor.lags[-1]),
        "blocks": budget.blocks,
        **memory_and_start(seen, source),
        "factorises": diagnosis.factorisation.holds,
        "factorisation_test": _test(diagnosis.factorisation, timescales.FACTORISATION_THRESHOLD),
        "single_exponential": exponential.verdict.holds,
        "exponential_test": _test(exponential.verdict, timescales.EXPONENTIAL_THRESHOLD),
        "rate": finite(exponential.rate / step),
        "rate_stderr": finite(exponential.rate_stderr / step),
        "tail_shape": finite(tail.shape) if tail else None,
        "tail_shape_stderr": finite(tail.shape_stderr) if tail else None,
        "widened_for_truncation": {
            "autocovariance": budget.widens_covariance,
            "autocorrelation": budget.widens_correlation,
        },
        "dominant_error": _dominant_error(acf, diagnosis),
        "warnings": cautions(seen, source) + sparse,
    }


def _test(verdict: timescales.Verdict, threshold: float) -> dict[str, Any]:
    numbers = {key: finite(getattr(verdict, key)) for key in ("statistic", "lower", "upper")}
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
    elif kind == "truncation" and diagnosis.behaviour.tail:
        # The largest value grows as n^ξ, so the variance beyond it falls as n^(2ξ − 1).
        power = 1 - 2 * max(diagnosis.behaviour.tail.shape, 0)
        factor = float(f"{2 ** (1 / power):.1g}") if power > 0.05 else None
        advice = (
            f"Halving it would take at least {factor:,.0f} times as much data."
            if factor
            else "The variance may be infinite, and then no amount of data would halve it."
        )
    return {"kind": kind, "data_to_halve": factor, "message": f"{start} {advice}"}
