"""Recompute the values of formulas, and a cross-correlation, from the columns stored with them."""

import numpy as np

from lagcount.audit.findings import CORRELATION_TOLERANCE, TOLERANCE, Findings
from lagcount.audit.plain_formula import PlainFormula
from lagcount.audit.results_folder import Folder


def check_derived(findings: Findings, name: str) -> None:
    table, step = findings.open(name), findings.folder.step(name)
    stored = name.replace("derived.parquet", "derived_columns.npz")
    columns, runs = _columns(findings.folder, stored)
    formulas = [PlainFormula(text, columns, runs, step) for text in table["formula"]]
    values = np.array([formula.value() for formula in formulas])
    table.equals("n", [formula.is_row.sum() for formula in formulas])
    slack = TOLERANCE * np.abs(values) + CORRELATION_TOLERANCE * np.nan_to_num(table["stderr"])
    # The digits that rounding takes differ from one way of summing to another.
    is_lost = np.array(["rounding" in codes for codes in table["warnings"]])
    table.equals("value", values, np.where(is_lost, np.inf, slack + np.finfo(float).eps))
    table.encloses("lower", "value", "upper")


def check_cross(findings: Findings, name: str) -> None:
    table = findings.open(name)
    summary = findings.open(name.replace("ccf.parquet", "cross.json"))
    columns, runs = _columns(findings.folder, name.replace("ccf.parquet", "cross_columns.npz"))
    x, y = (values - np.nanmean(values) for values in columns.values())
    lags = np.arange(-summary["max_lag"], summary["max_lag"] + 1)
    spans = [min(_span(x[runs == run]), _span(y[runs == run])) for run in np.unique(runs)]
    sums, pairs, unpaired = np.zeros((3, lags.size))
    for row, lag in enumerate(lags):
        starts = np.arange(max(-lag, 0), x.size - max(lag, 0))
        products = (x[starts] * y[starts + lag])[runs[starts] == runs[starts + lag]]
        sums[row], pairs[row] = np.nansum(products), np.count_nonzero(~np.isnan(products))
        unpaired[row] = np.minimum(spans, abs(lag)).sum()
    covariance = sums / np.where(pairs > 0, pairs + unpaired, np.nan)
    spread = np.nanstd(x) * np.nanstd(y)
    table.equals("lag", lags)
    table.equals("time", lags * summary["step"], TOLERANCE * np.abs(lags) * summary["step"])
    table.equals("pairs", pairs)
    table.equals("covariance", covariance, CORRELATION_TOLERANCE * spread)
    table.equals("correlation", (covariance / spread).clip(-1, 1), CORRELATION_TOLERANCE)
    table.encloses("correlation_lower", "correlation", "correlation_upper")
    peak = np.nanargmax(np.abs(table["correlation"]))
    summary.equals("peak_lag", lags[peak])
    summary.equals("peak_correlation", table["correlation"][peak])


def _span(run: np.ndarray) -> int:
    """From its first value to its last."""
    return np.trim_zeros(~np.isnan(run)).size


def _columns(folder: Folder, name: str) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """Each with its runs end to end, and the run of each row."""
    parameters = folder.entries[name]["parameters"]
    lengths = [run["length"] for run in parameters["source"]["runs"]]
    values = folder.series(name).reshape(len(parameters["columns"]), -1)
    runs = np.repeat(np.arange(len(lengths)), lengths)
    return dict(zip(parameters["columns"], values, strict=True)), runs
