"""Put many independent series through the analysis, and keep what each one gave."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from lagcount.analysis import analyze
from lagcount.calibration import peer_estimates
from lagcount.calibration.known_series import SUBJECTS, Subject
from lagcount.calibration.study_design import Calibration

_LAGS = np.array([1, 10, 50])
_TIME_LENGTH = 16_384

Rows = Iterator[dict[str, Any]]


def run_trials(part: str, subject: str, design: Calibration) -> pd.DataFrame:
    return pd.DataFrame(_PARTS[part](SUBJECTS[subject], design)).assign(part=part, subject=subject)


def _coverage(subject: Subject, design: Calibration) -> Rows:
    variance, *covariances = subject.autocovariance(np.append(0, _LAGS))
    for run in range(design.runs):
        x = subject.draw(design.length, design.seed, run)
        analysis = analyze(x, max_lag=int(_LAGS[-1]), threads=1)
        codes = [warning["code"] for warning in analysis.summary["warnings"]]
        band = peer_estimates.statsmodels_band(x, _LAGS)
        for lag, truth, (lower, upper) in zip(_LAGS, covariances, band.T, strict=True):
            ours = analysis.acf.filter(regex="^auto").loc[lag].to_dict()
            yield ours | {
                "run": run,
                "lag": lag,
                "autocovariance_truth": truth,
                "autocorrelation_truth": truth / variance,
                "statsmodels_lower": lower,
                "statsmodels_upper": upper,
                "heavy_tail": "heavy_tail" in codes,
            }


def _verdicts(subject: Subject, design: Calibration) -> Rows:
    for run in range(max(design.runs // 10, 1)):
        x = subject.draw(10 * design.length, design.seed, run)
        summary = analyze(x, threads=1).summary
        yield {"run": run} | {
            key: str(summary[key]) for key in ("factorises", "single_exponential")
        }


def _integrated_time(subject: Subject, design: Calibration) -> Rows:
    truth = subject.tau_int
    for run in range(design.runs):
        x = subject.draw(_TIME_LENGTH, design.seed, run)
        summary = analyze(x, max_lag=1, threads=1).summary
        yield {
            "run": run,
            "truth": truth,
            "lagcount": summary["tau_int"],
            "stderr": summary["tau_int_stderr"],
            "STACIE": peer_estimates.stacie_time(x),
            "emcee": peer_estimates.emcee_time(x),
        }


_PARTS: dict[str, Callable[[Subject, Calibration], Rows]] = {
    "coverage": _coverage,
    "verdicts": _verdicts,
    "integrated_time": _integrated_time,
}
