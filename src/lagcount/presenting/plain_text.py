"""What was read and what was found, in a few plain lines."""

import textwrap
from typing import Any

import numpy as np

from lagcount.estimates.estimate_tables import Tables
from lagcount.source import Source

_ROUND_LAGS = np.outer(10 ** np.arange(12), [1, 2, 5]).ravel()
_MOST_LAGS_SHOWN = 8
_WIDTH = 96
_ANSWERS = {True: "yes", False: "no", None: "cannot tell"}


def reading_lines(source: Source, missing: list[int]) -> list[str]:
    """`missing` has the number of gaps in each run."""
    lines = []
    for run, gaps in zip(source.runs, missing, strict=True):
        step = f"step {source.duration(1)}" if source.step else "step 1 row (no times)"
        origin = f" from '{run.time_column}'" if run.time_column and run.step == source.step else ""
        column = run.column if run.column.startswith("column ") else f"column '{run.column}'"
        lines.append(
            f"Read {run.name}: {column}, {run.rows:,} rows, {gaps:,} missing, {step}{origin}."
        )
        lines += [f"  {note}" for note in run.notes]
    if source.transforms:
        lines.append(f"The series is {source.quantity}.")
    return lines


def result_lines(tables: Tables, summary: dict[str, Any], source: Source) -> list[str]:
    lines = [f"{name:<22}{value}" for name, value in headline(summary, source).items()]
    header, *rows = short_table(tables, source)
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    lines += ["", *("  ".join(map(str.rjust, row, widths)) for row in (header, *rows))]
    notes = [summary["dominant_error"]["message"]]
    notes += [
        f"Warning [{warning['code']}]: {warning['message']}" for warning in summary["warnings"]
    ]
    for note in notes:
        lines += ["", *textwrap.wrap(note, _WIDTH, break_on_hyphens=False)]
    return lines


def headline(summary: dict[str, Any], source: Source) -> dict[str, str]:
    runs = f" in {summary['runs']} runs" if summary["runs"] > 1 else ""
    size = summary["effective_size"]
    return {
        "values": f"{summary['n']:,}{runs}",
        "mean": number(summary["mean"], 9),
        "variance": number(summary["variance"], 6),
        "τ_int = 1 + 2 Σ ρ": _integrated_time(summary, source),
        "effective size": "unknown" if size is None else f"{size:,.0f}",
        "factorises": _verdict(summary["factorises"], summary["factorisation_test"]),
        "single exponential": _verdict(summary["single_exponential"], summary["exponential_test"]),
    } | _rate(summary, source)


def _integrated_time(summary: dict[str, Any], source: Source) -> str:
    time = summary["tau_int"]
    if time is None:
        return "unknown: the series is too short"
    in_units = f" ({source.duration(float(f'{time:.3g}'))})" if source.step else ""
    return f"{time:.4g} ± {number(summary['tau_int_stderr'], 2)} samples{in_units}"


def _verdict(holds: bool | None, test: dict[str, Any]) -> str:
    if test["statistic"] is None:
        return f"{_ANSWERS[holds]} (too little correlation above the noise)"
    return (
        f"{_ANSWERS[holds]} (residual {test['statistic']:.3f}, from {number(test['lower'], 2)} to "
        f"{number(test['upper'], 2)}; limit {test['threshold']}; lags to {test['last_lag']})"
    )


def _rate(summary: dict[str, Any], source: Source) -> dict[str, str]:
    if summary["rate"] is None:
        return {}
    unit = source.time_unit or ("unit of time" if source.step else "sample")
    return {
        "fitted rate": f"{summary['rate']:.4g} ± {number(summary['rate_stderr'], 2)} per {unit}"
    }


def short_table(tables: Tables, source: Source) -> list[list[str]]:
    """A header, then ρ, R and the errors of R at a few round lags."""
    acf = tables.acf[1:]
    nearest = np.searchsorted(acf["lag"], _ROUND_LAGS).clip(max=len(acf) - 1)
    shown = acf.iloc[np.unique(nearest)[:_MOST_LAGS_SHOWN]] if len(acf) else acf
    columns = {
        "lag": [f"{lag}" for lag in shown["lag"]],
        "time": [source.duration(lag) for lag in shown["lag"]],
        "ρ": [fixed(value) for value in shown["autocorrelation"]],
        "95% interval": [
            f"{fixed(row.autocorrelation_lower)} to {fixed(row.autocorrelation_upper)}"
            for row in shown.itertuples()
        ],
        "R": [number(value, 5) for value in shown["autocovariance"]],
        "sampling": [number(value, 2) for value in shown["stderr"]],
        "binning": [number(value, 2) for value in shown["binning_error"]],
        "truncation": [number(value, 2) for value in shown["truncation_error"]],
    }
    if source.step is None:
        del columns["time"]
    return [list(columns), *map(list, zip(*columns.values(), strict=True))]


def number(value: float | None, digits: int) -> str:
    return "n/a" if value is None or np.isnan(value) else f"{value:.{digits}g}"


def fixed(correlation: float) -> str:
    return "n/a" if np.isnan(correlation) else f"{correlation:.4f}"
