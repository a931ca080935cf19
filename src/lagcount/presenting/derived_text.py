"""The values of some formulas, rounded to their errors, each with its verdict."""

import math

import pandas as pd

from lagcount.presenting.plain_text import wrapped
from lagcount.presenting.rounding import quotable_error, to_error, with_error

_VERDICTS = {
    "fit": "Fit to quote.",
    "care": "Quote it with care.",
    "unfit": "Do not quote this yet.",
}


def derived_lines(table: pd.DataFrame) -> list[str]:
    lines = []
    for row in table.itertuples():
        text = to_error(row.value, None)
        if not math.isnan(row.stderr):
            error = quotable_error(row.value, row.stderr, row.lower, row.upper)
            rounding = error if math.isfinite(error) else row.stderr
            text = (with_error if error == row.stderr else to_error)(row.value, rounding)
            text += f" (95%: {to_error(row.lower, rounding)} to {to_error(row.upper, rounding)})"
        lines += ["", *wrapped(f"{row.Index} = {text}. {_VERDICTS[row.verdict]}")]
        for code, message in zip(row.warnings.split(", "), row.messages.splitlines(), strict=False):
            lines += [f"  {line}" for line in wrapped(f"[{code}] {message}")]
    return lines
