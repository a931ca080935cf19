"""The few numbers that describe a whole series."""

import math
from dataclasses import replace
from typing import Any

import pandas as pd

from lagcount.counting.tally import Tally
from lagcount.estimates.autocorrelation import timescales
from lagcount.estimates.autocorrelation.error_budget import Budget, error_budget
from lagcount.estimates.autocorrelation.extremes import Extremes
from lagcount.estimates.autocorrelation.hidden_memory import hidden_memory
from lagcount.estimates.autocorrelation.tabulate import tabulate
from lagcount.estimates.autocorrelation.tail_fit import Tail
from lagcount.estimates.checks.known_warnings import run_checks, verdict_and_warnings, warning
from lagcount.estimates.checks.value_checks import sparse_counts
from lagcount.estimates.diagnostics import Diagnostics, diagnose
from lagcount.estimates.estimate_tables import Tables
from lagcount.estimates.headline_numbers import mean_and_variance, memory_and_start, memory_in_full
from lagcount.estimates.results import finite
from lagcount.source import Source


def estimate(tally: Tally, source: Source) -> tuple[Tables, dict[str, Any]]:
    """Every table, and the summary."""
    series = diagnose(tally.descriptives, tally.coarse, source, tally.rhat)
    series = replace(series, known_mean=tally.known_mean)
    budget = error_budget(tally, series, Extremes.of(tally))
    tables = tabulate(tally, budget, source.step or 1.0)
    return tables, _summarise(tally, series, budget, tables)


def _summarise(tally: Tally, series: Diagnostics, budget: Budget, tables: Tables) -> dict[str, Any]:
    """Plain Python values. One that does not exist, or is past the range of a float, is None."""
    tensor, acf, source, tail = tally.tensor, tables.acf, series.source, series.tail
    step, bins = source.step or 1.0, tensor.edges.size - 1
    factorisation = timescales.factorisation(tally)
    exponential = timescales.exponential_fit(tally, budget.blocks)
    warnings = run_checks(series)
    if message := sparse_counts(tables.entropy["shuffled_information"].to_numpy(), bins):
        warnings.append(warning("sparse_counts", message))
    return {
        **mean_and_variance(series),
        "lag1": finite(acf.set_index("lag")["autocorrelation"].get(1, math.nan)),
        "step": step,
        "time_unit": source.time_unit,
        "quantity": source.quantity,
        "estimator": tensor.estimator,
        "bins": bins,
        "max_lag": int(tensor.lags[-1]),
        "blocks": budget.blocks,
        "known_mean": finite(tally.known_mean),
        **memory_and_start(series),
        **memory_in_full(series),
        **hidden_memory(tally.coarse).summary,
        "factorises": factorisation.holds,
        "factorisation_test": _test(factorisation, timescales.FACTORISATION_THRESHOLD),
        "single_exponential": exponential.test.holds,
        "exponential_test": _test(exponential.test, timescales.EXPONENTIAL_THRESHOLD),
        "rate": finite(exponential.rate / step),
        "rate_stderr": finite(exponential.rate_stderr / step),
        "tail_shape": finite(tail.shape) if tail else None,
        "tail_shape_stderr": finite(tail.shape_stderr) if tail else None,
        "widened_for_truncation": {
            "autocovariance": budget.widens_covariance,
            "autocorrelation": budget.widens_correlation,
        },
        "dominant_error": _dominant_error(acf, tail),
        **verdict_and_warnings(warnings),
    }


def _test(test: timescales.EffectTest, threshold: float) -> dict[str, Any]:
    numbers = {key: finite(getattr(test, key)) for key in ("statistic", "lower", "upper")}
    return numbers | {"threshold": threshold, "last_lag": test.last_lag}


def _dominant_error(acf: pd.DataFrame, tail: Tail | None) -> dict[str, Any]:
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
    elif kind == "truncation" and tail:
        # The largest value grows as n^ξ, so the variance beyond it falls as n^(2ξ − 1).
        power = 1 - 2 * max(tail.shape, 0)
        factor = float(f"{2 ** (1 / power):.1g}") if power > 0.05 else None
        advice = (
            f"Halving it would take at least {factor:,.0f} times as much data."
            if factor
            else "The variance may be infinite, and then no amount of data would halve it."
        )
    return {"kind": kind, "data_to_halve": factor, "message": f"{start} {advice}"}
