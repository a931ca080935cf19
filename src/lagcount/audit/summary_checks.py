"""Check summary.json: what follows from the series, and what follows from its other numbers."""

import numpy as np

from lagcount.audit.findings import CORRELATION_TOLERANCE, TOLERANCE, Findings, Sheet
from lagcount.audit.recompute import Series, rank_rhat

_TESTS = {
    "factorises": ("factorisation_test", 0.06),
    "single_exponential": ("exponential_test", 0.008),
}
# Longer runs are thinned for R-hat.
_MOST_RANKED = 2**21


def check_summary(
    summary: Sheet,
    tensor: Sheet,
    series: Series,
    correlations: np.ndarray,
    step: float,
    was_fitted: bool,
) -> None:
    """`was_fitted` says whether a cycle or a trend was taken out of the series."""
    values, lags = sum(series.valid), tensor["lags"]
    variance = np.float64(series.variance) * series.unit * series.unit
    summary.equals("n", values)
    summary.equals("missing", tensor["lengths"].sum() - values)
    summary.equals("runs", len(series.runs))
    summary.equals("mean", series.mean, series.mean_tolerance)
    squares = variance
    if "known_mean" in summary:
        summary.equals("known_mean", tensor.content.get("known_mean"))
        squares += np.nan_to_num(series.mean - summary["known_mean"]) ** 2
    summary.equals("variance", squares, TOLERANCE * squares + np.finfo(float).tiny)
    summary.equals("lag1", correlations[1] if 1 in lags else np.nan, CORRELATION_TOLERANCE)
    summary.equals("step", step)
    summary.equals("estimator", tensor["estimator"])
    summary.equals("bins", tensor["edges"].size - 1)
    summary.equals("max_lag", lags[-1])
    # The standard errors were recomputed with it.
    summary.obeys(["blocks"], summary["blocks"].bit_count() == 1, "it must be a power of two")
    for verdict, (test, threshold) in _TESTS.items():
        _check_test(summary, verdict, test, threshold)
    # The first release had no error for the mean.
    if "mean_stderr" in summary:
        _check_errors(summary, series, variance * step / 2, was_fitted)
    # Nor had the second a verdict.
    if "verdict" in summary:
        _check_the_verdict(summary, tensor, series)
    if "hidden_memory" in summary:
        keys = "hidden_memory", "hidden_memory_in_size", "hidden_memory_time"
        holds, in_size, time = (summary.content[key] for key in keys)
        is_sound = (in_size is not None) == bool(holds) and (time is None or (holds and time >= 1))
        summary.obeys(keys, is_sound, "only a hidden memory has a kind and a time")


def check_overview(findings: Findings, name: str) -> None:
    """The table of every quantity. No series is stored with it."""
    table = findings.open(name)
    table.encloses("mean_lower", "mean", "mean_upper")
    size = np.minimum((table["sd"] / table["mean_stderr"]) ** 2, table["n"] ** 2.0)
    size = np.where(np.isnan(table["effective_size"]), np.nan, size)
    table.follows("effective_size", size, TOLERANCE * size, ["sd", "mean_stderr"])


def _check_errors(summary: Sheet, series: Series, half_area: float, was_fitted: bool) -> None:
    summary.encloses("mean_lower", "mean", "mean_upper")
    summary.encloses("tau_int_lower", "tau_int", "tau_int_upper", TOLERANCE * summary["tau_int"])
    error, width = summary["mean_stderr"], summary["mean_upper"] - summary["mean_lower"]
    is_narrow = width + 2 * series.mean_tolerance < 2 * 1.95 * error
    rule = "a 95% interval spans at least 3.9 standard errors"
    summary.obeys(["mean_lower", "mean_upper", "mean_stderr"], not is_narrow, rule)
    integral = half_area * summary["tau_int"]
    slack = TOLERANCE * integral + np.finfo(float).tiny
    if was_fitted:
        # The noise that went with a cycle or a trend is put back, and is at most half the variance.
        is_outside = (
            summary["integral"] < integral - slack or summary["integral"] > 2 * integral + slack
        )
        summary.obeys(["integral", "tau_int"], not is_outside, "it must follow from tau_int")
    else:
        summary.follows("integral", integral, slack, ["tau_int"])
    # Of a series that is too short, both are withheld.
    if not np.isnan([summary["effective_size"], summary["tau_int"]]).all():
        size = min(series.variance / np.float64(error / series.unit) ** 2, sum(series.valid) ** 2)
        summary.follows("effective_size", size, TOLERANCE * size, ["mean_stderr"])


def _check_the_verdict(summary: Sheet, tensor: Sheet, series: Series) -> None:
    severities = {warning["severity"] for warning in summary["warnings"]}
    worst = next((level for level in ("unfit", "care") if level in severities), "fit")
    summary.follows("verdict", worst, 0, ["warnings"])
    slack = TOLERANCE * summary["integral"]
    summary.encloses("integral_lower", "integral", "integral_upper", slack)
    if "rhat" in tensor and sum(series.valid) <= _MOST_RANKED:
        right = rank_rhat(series.runs)
        # Where each half is constant, it is a ratio to rounding noise.
        if not right > 1000:
            summary.equals("rhat", right, 1e-6 * right)


def _check_test(summary: Sheet, verdict: str, test: str, threshold: float) -> None:
    keys = [f"{test}.{key}" for key in ("lower", "statistic", "upper")]
    lower, statistic, upper = (summary[key] for key in keys)
    summary.equals(f"{test}.threshold", threshold)
    summary.encloses(*keys)
    answer, fails = summary.content[verdict], statistic > threshold and lower > threshold / 2
    # A yes also needs enough decay, which the summary does not hold.
    follows = upper < threshold if answer is True else (answer is False) == fails
    summary.obeys([verdict, *keys], follows, "the verdict does not follow from its numbers")
