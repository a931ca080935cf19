"""Put many independent series through `derive`, `ccf` and the Green-Kubo integral."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from lagcount.analysis import analyze
from lagcount.analysis.derived_values import derive
from lagcount.analysis.two_columns import ccf
from lagcount.calibration import peer_estimates
from lagcount.calibration.column_cases import FormulaCase, PairCase
from lagcount.calibration.hard_cases import Case
from lagcount.calibration.study_design import Calibration

_MAX_LAG, _LAGS = 50, np.array([0, 5, 10, 40])

Rows = Iterator[dict[str, Any]]


def derived(case: FormulaCase, design: Calibration) -> Rows:
    for run in range(design.runs):
        columns = case.draw(design.generator(run))
        found = derive(dict(zip("xy", columns, strict=False)), case.formula, threads=1).iloc[0]
        if case.formula.startswith("slope"):
            peer, (value, stderr) = "least squares", peer_estimates.least_squares_slope(columns[0])
        else:
            peer, (value, stderr) = "pyerrors", peer_estimates.gamma_method(case.in_means, columns)
        yield {
            "run": run,
            "value": found["value"],
            "value_lower": found["lower"],
            "value_upper": found["upper"],
            "value_truth": case.truth,
            "verdict": found["verdict"],
            "warnings": found["warnings"].replace(",", ""),
            "peer": peer,
            "peer_value": value,
            "peer_stderr": stderr,
        }


def cross(case: PairCase, design: Calibration) -> Rows:
    for run in range(design.runs):
        x, y = case.draw(design.generator(run))
        table = ccf(x, y, _MAX_LAG, threads=1)
        ours = table.set_index("lag").filter(regex="^correlation")
        band = peer_estimates.statsmodels_cross_band(x, y, _LAGS)
        for lag, truth, (lower, upper) in zip(_LAGS, case.correlation(_LAGS), band.T, strict=True):
            yield ours.loc[lag].to_dict() | {
                "run": run,
                "lag": lag,
                "correlation_truth": truth,
                "statsmodels_lower": lower,
                "statsmodels_upper": upper,
                "related": str(table.attrs["related"]),
                "warnings": " ".join(each["code"] for each in table.attrs["warnings"]),
            }


def green_kubo(case: Case, design: Calibration) -> Rows:
    """The integral is over positive lags, by the trapezoid rule: half of τ_int R(0)."""
    truth = case.tau_int * case.autocovariance(np.arange(1))[0] / 2
    for run in range(design.runs):
        runs = list(case.draw(design.generator(run)))
        summary = analyze(runs, max_lag=2, known_mean=0, threads=1).summary
        codes = [warning["code"] for warning in summary["warnings"]]
        yield {
            "run": run,
            "value": summary["integral"] or np.nan,
            "value_lower": summary["integral_lower"] or np.nan,
            "value_upper": summary["integral_upper"] or np.inf,
            "value_truth": truth,
            "verdict": summary["verdict"],
            "warnings": " ".join(code for code in codes if code != "sparse_counts"),
        }
