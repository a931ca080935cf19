"""The LaTeX tables of the replication."""

import pandas as pd

from lagcount.artifacts.metadata import Parameters
from lagcount.presenting.lag_table import lag_table
from lagcount.presenting.latex import escape, number, table
from lagcount.replication.sweep_summary import MEASURES


def process_table(name: str, title: str, frame: pd.DataFrame, parameters: Parameters) -> str:
    """The paper's table for one process."""
    process = {key: value for key, value in parameters["process"].items() if key != "model"}
    process |= process.pop("parameters", {})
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
        "lower": ("lower", 4),
        "upper": ("upper", 4),
    }
    cells = {
        heading: [number(value, digits) for value in frame[key]]
        for heading, (key, digits) in columns.items()
    }
    return lag_table(caption, name, frame["lag"], cells)


def _settings(settings: Parameters) -> str:
    return ", ".join(f"{escape(key)}~=~{escape(str(value))}" for key, value in settings.items())


def sweep_table(name: str, title: str, summary: dict[str, list[float]]) -> str:
    caption = (
        f"{escape(title)} across a sweep. The variance from theory and from the series; then, as "
        "root mean squares over the lags and as shares of the variance, the distance of the time "
        "average from theory, its standard error and the binning error; and the largest distance "
        "in standard errors."
    )
    swept = [key for key in summary if key not in MEASURES]
    header = [
        *map(escape, swept),
        "theory",
        "series",
        "distance",
        r"std.\ error",
        "binning",
        "$|z|$",
    ]
    cells = [[f"{value:g}" for value in summary[key]] for key in swept]
    cells += [
        [number(value, 4 if "variance" in key else 2) for value in summary[key]] for key in MEASURES
    ]
    return table(caption, name, header, zip(*cells, strict=True))


def claims_table(claims: pd.DataFrame) -> str:
    caption = (
        r"The paper's claims, and ours, which are marked $\ast$. One is reproduced if the measured "
        "value is within the tolerance of the expected one, and corrected if it is so while the "
        "printed value is not. Undecided means that the series is too short to tell."
    )
    for row in claims[claims["deciding_length"].notna()].itertuples():
        length = number(row.deciding_length, 1)
        caption += f" For {escape(row.process)}, about {length} samples would decide whether "
        caption += f"{escape(row.claim)}."
    header = "claim", "process", "verdict", "measured", "expected", "printed", "tolerance"
    rows = (
        [
            escape(row.claim) + r"$^\ast$" * row.is_ours,
            escape(_shortened(row.process)),
            row.verdict.removesuffix(" at this length"),
            _brief(row.measured),
            "$>$" * row.is_lower_bound + _brief(row.expected),
            _brief(row.printed),
            _brief(row.tolerance, digits=2),
        ]
        for row in claims.itertuples()
    )
    return table(caption, "claims", header, rows, left=3)


def _brief(value: float, digits: int = 4) -> str:
    if value % 1 == 0 or 1e4 <= abs(value) < 1e7:
        return f"${value:.0f}$"
    return number(value, digits // 2 if abs(value) < 1e-3 else digits)


def _shortened(name: str) -> str:
    return name if len(name) <= 14 else f"{name[:11]}..."
