"""LaTeX tables in the booktabs style."""

import math
import unicodedata
from collections.abc import Iterable, Sequence
from typing import Any

import pandas as pd

from lagcount.artifacts.metadata import Parameters
from lagcount.source import Source

# What fits one page of the article class in the small size.
_ROWS_PER_PAGE = 52

_SPECIAL = {character: "\\" + character for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r'\texttt{"}',
    "`": r"\textasciigrave{}",
    "−": "$-$",
}
# What pdfLaTeX prints with no further package.
_NATIVE, _NATIVE_ACCENTS = (
    "çÇ°µ±²³×·ßøØæÆœŒłŁ€£‰–—‘’“”",
    "\u0300\u0301\u0302\u0303\u0308\u030a\u030c",
)


def escape(text: str) -> str:
    """Text that prints as typed."""
    characters = unicodedata.normalize("NFC", " ".join(text.split()))
    return "".join(map(_escape_character, characters)).replace("--", "-{}-")


def _escape_character(character: str) -> str:
    if character in _SPECIAL:
        return _SPECIAL[character]
    is_accented = "À" <= character <= "ž" and (
        unicodedata.normalize("NFD", character)[-1] in _NATIVE_ACCENTS
    )
    if " " <= character <= "~" or character in _NATIVE or is_accented:
        return character
    if character in "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ":
        name = unicodedata.name(character).split()[-1].lower().replace("lamda", "lambda")
        return f"$\\{name.capitalize() if character.isupper() else name}$"
    # Any other character would stop pdfLaTeX.
    return f"[U+{ord(character):04X}]"


def number(value: float, digits: int = 6) -> str:
    """A number in math mode, to `digits` significant digits."""
    if math.isnan(value):
        return "--"
    if math.isinf(value):
        return r"$\infty$" if value > 0 else r"$-\infty$"
    mantissa, _, exponent = f"{value:#.{digits}g}".partition("e")
    power = rf"{{\times}}10^{{{int(exponent)}}}" if exponent else ""
    return f"${mantissa.rstrip('.')}{power}$"


def table(caption: str, label: str, header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """A float that needs only `booktabs`. A long table continues in further floats."""
    body = [" & ".join(row) + r" \\" for row in rows]
    lines = []
    for first in range(0, len(body), _ROWS_PER_PAGE):
        heading = [rf"\caption{{{caption}}}", rf"\label{{tab:{label}}}\smallskip"]
        lines += [
            r"\begin{table}[htbp]",
            r"\centering\footnotesize\renewcommand{\arraystretch}{0.85}\setlength{\tabcolsep}{3pt}",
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
        r"from the counts $N(\tau,\mu,\nu)$, with the standard error, the estimated truncation "
        r"error and the 95\% interval of the time average. "
        f"Settings: {_settings(parameters['simulation'] | parameters['estimation'])}."
    )
    columns = {
        "analytical": ("analytic", 6),
        "time average": ("time_average", 6),
        "counted": ("counted", 6),
        "std.\\ error": ("stderr", 2),
        "truncation": ("truncation_error", 1),
        "lower": ("lower", 3),
        "upper": ("upper", 3),
    }
    return _lag_table(caption, name, frame, columns)


def _settings(settings: Parameters) -> str:
    return ", ".join(f"{escape(key)}~=~{escape(str(value))}" for key, value in settings.items())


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
    return _lag_table(caption, "autocorrelation", acf, columns)


def _lag_table(
    caption: str, label: str, frame: pd.DataFrame, columns: dict[str, tuple[str, int]]
) -> str:
    """`columns` gives each heading its column in the frame and its significant digits."""
    cells = [[number(value, digits) for value in frame[key]] for key, digits in columns.values()]
    rows = zip([f"{lag:.10g}" for lag in frame["lag"]], *cells, strict=True)
    return table(caption, label, [r"$\tau$", *columns], rows)
