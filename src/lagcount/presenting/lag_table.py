"""LaTeX tables with a row for each lag."""

from typing import Any

import pandas as pd

from lagcount.presenting.latex import escape, number, table
from lagcount.source import Source


def series_table(acf: pd.DataFrame, summary: dict[str, Any], source: Source) -> str:
    """The autocorrelation of a user's series."""
    step = f" One lag is {escape(source.duration(1))}." if source.step else ""
    caption = (
        rf"The autocorrelation $\rho$ and autocovariance $R$ of {escape(source.quantity)}, from "
        f"{summary['n']} values by the {summary['estimator']} estimator.{step} "
        r"Lower and upper bound the 95\% interval of $\rho$."
    )
    columns = {
        r"$\rho$": ("autocorrelation", 4),
        "lower": ("autocorrelation_lower", 3),
        "upper": ("autocorrelation_upper", 3),
        "$R$": ("autocovariance", 5),
        "std.\\ error": ("stderr", 2),
    }
    return lag_table(caption, "autocorrelation", acf, columns)


def lag_table(
    caption: str, label: str, frame: pd.DataFrame, columns: dict[str, tuple[str, int]]
) -> str:
    """`columns` gives each heading its column in the frame and its significant digits."""
    cells = [[number(value, digits) for value in frame[key]] for key, digits in columns.values()]
    rows = zip([f"{lag:.10g}" for lag in frame["lag"]], *cells, strict=True)
    return table(caption, label, [r"$\tau$", *columns], rows)
