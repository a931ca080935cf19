"""LaTeX tables with a row for each lag."""

import math
from typing import Any

import pandas as pd

from lagcount.presenting.latex import escape, number, table
from lagcount.presenting.plain_text import mean_with_error
from lagcount.presenting.rounding import last_place
from lagcount.source import Source


def series_table(acf: pd.DataFrame, summary: dict[str, Any], source: Source) -> str:
    """The autocorrelation of a user's series."""
    step = f" One lag is {escape(source.duration(1))}." if source.step else ""
    caption = (
        f"The mean of {escape(source.quantity)} is {escape(mean_with_error(summary))}. "
        r"Below are its autocorrelation $\rho$ and autocovariance $R$, from "
        f"{summary['n']} values by the {summary['estimator']} estimator.{step} "
        r"Lower and upper bound the 95\% interval of $\rho$."
    )
    columns = {
        r"$\rho$": ("autocorrelation", "autocorrelation_stderr"),
        "lower": ("autocorrelation_lower", "autocorrelation_stderr"),
        "upper": ("autocorrelation_upper", "autocorrelation_stderr"),
        "$R$": ("autocovariance", "stderr"),
        "std.\\ error": ("stderr", "stderr"),
    }
    cells = {
        name: list(map(_to_error, acf[key], acf[error])) for name, (key, error) in columns.items()
    }
    return lag_table(caption, "autocorrelation", acf["lag"], cells)


def _to_error(value: float, error: float) -> str:
    if not (value and error and math.isfinite(value + error)):
        return number(value, 4)
    return number(value, max(math.floor(math.log10(abs(value))) - last_place(value, error) + 1, 1))


def lag_table(caption: str, label: str, lags: pd.Series, cells: dict[str, list[str]]) -> str:
    """`cells` has the column under each heading."""
    rows = zip([f"{lag:.10g}" for lag in lags], *cells.values(), strict=True)
    return table(caption, label, [r"$\tau$", *cells], rows)
