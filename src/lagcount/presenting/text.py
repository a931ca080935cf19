"""What was read and what was found, in a few plain lines."""

from typing import Any

import numpy as np

from lagcount.estimates.tables import Tables
from lagcount.source import Source

_ROUND_LAGS = np.outer(10 ** np.arange(12), [1, 2, 5]).ravel()
_MOST_LAGS_SHOWN = 8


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
    lines = [f"{name:<22}{value}" for name, value in headline(summary).items()]
    header, *rows = short_table(tables, source)
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    lines += ["", *("  ".join(map(str.rjust, row, widths)) for row in (header, *rows))]
    for warning in summary["warnings"]:
        lines += ["", f"Warning [{warning['code']}]: {warning['message']}"]
    return lines


def headline(summary: dict[str, Any]) -> dict[str, str]:
    runs = f" in {summary['runs']} runs" if summary["runs"] > 1 else ""
    return {
        "values": f"{summary['n']:,}{runs}",
        "mean": number(summary["mean"], 9),
        "variance": number(summary["variance"], 6),
    }


def short_table(tables: Tables, source: Source) -> list[list[str]]:
    """A header, then the autocorrelation at a few round lags."""
    acf = tables.acf[1:]
    nearest = np.searchsorted(acf["lag"], _ROUND_LAGS).clip(max=len(acf) - 1)
    shown = acf.iloc[np.unique(nearest)[:_MOST_LAGS_SHOWN]] if len(acf) else acf
    columns = {
        "lag": [f"{lag}" for lag in shown["lag"]],
        "time": [source.duration(lag) for lag in shown["lag"]],
        "autocorrelation": [fixed(value) for value in shown["autocorrelation"]],
        "autocovariance": [number(value, 5) for value in shown["autocovariance"]],
    }
    if source.step is None:
        del columns["time"]
    return [list(columns), *map(list, zip(*columns.values(), strict=True))]


def number(value: float | None, digits: int) -> str:
    return "n/a" if value is None or np.isnan(value) else f"{value:.{digits}g}"


def fixed(correlation: float) -> str:
    return "n/a" if np.isnan(correlation) else f"{correlation:.4f}"
