"""LaTeX tables in the booktabs style."""

import math
from collections.abc import Iterable, Sequence

import pandas as pd

from lagcount.artifacts.metadata import Parameters

# What fits one page of the article class in the small size.
_ROWS_PER_PAGE = 52

_SPECIAL = {character: "\\" + character for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "δ": r"$\delta$",
}


def escape(text: str) -> str:
    """Text that prints as typed."""
    return "".join(_SPECIAL.get(character, character) for character in " ".join(text.split()))


def number(value: float, digits: int = 6) -> str:
    """A number in math mode, to `digits` significant digits."""
    if math.isnan(value):
        return "--"
    if math.isinf(value):
        return r"$\infty$" if value > 0 else r"$-\infty$"
    mantissa, _, exponent = f"{value:#.{digits}g}".partition("e")
    power = rf"\times10^{{{int(exponent)}}}" if exponent else ""
    return f"${mantissa.rstrip('.')}{power}$"


def table(caption: str, label: str, header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """A float that needs only `booktabs`. A long table continues in further floats."""
    body = [" & ".join(row) + r" \\" for row in rows]
    lines = []
    for first in range(0, len(body), _ROWS_PER_PAGE):
        heading = [rf"\caption{{{caption}}}", rf"\label{{tab:{label}}}\smallskip"]
        lines += [
            r"\begin{table}[htbp]",
            r"\centering\footnotesize\renewcommand{\arraystretch}{0.85}",
            *([r"Table~\thetable, continued\par\smallskip"] if first else heading),
            rf"\begin{{tabular}}{{{'r' * len(header)}}}",
            r"\toprule",
            " & ".join(header) + r" \\",
            r"\midrule",
            *body[first : first + _ROWS_PER_PAGE],
            r"\bottomrule",
            r"\end{tabular}",
            r"\end{table}",
        ]
    return "\n".join(lines) + "\n"


def process_table(name: str, title: str, frame: pd.DataFrame, parameters: Parameters) -> str:
    """The paper's table for one process."""
    process = {key: value for key, value in parameters["process"].items() if key != "model"}
    caption = (
        f"{escape(title)} ({_settings(process)}). "
        r"The values are autocovariances $R(\tau)$: from theory, as the direct time average, and "
        r"from the counts $N(\tau,\mu,\nu)$, with the standard error of the time average. "
        f"Settings: {_settings(parameters['simulation'] | parameters['estimation'])}."
    )
    header = r"lag $\tau$", "analytical", "time average", "counted", "standard error"
    rows = (
        [f"{row.lag:.10g}", *map(number, row[1:4]), number(row.stderr, digits=2)]
        for row in frame[["lag", "analytic", "time_average", "counted", "stderr"]].itertuples(False)
    )
    return table(caption, name, header, rows)


def _settings(settings: Parameters) -> str:
    return ", ".join(f"{escape(key)}~=~{escape(str(value))}" for key, value in settings.items())
