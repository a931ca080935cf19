"""From the trials to the shares and errors that the documentation quotes."""

from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

# The measure, the method, the lag or 0, and the value.
Scores = Iterator[tuple[str, str, int, float]]

_NORMAL_WIDTH = 2 * 1.959964


def score(trials: Iterable[pd.DataFrame]) -> pd.DataFrame:
    """A tidy table with a row for each series, measure, method and lag."""
    scorers = {"coverage": _coverage, "verdicts": _verdicts, "integrated_time": _integrated_time}
    rows = [
        (frame["subject"][0], *scored, frame["run"].nunique())
        for frame in trials
        for scored in scorers[frame["part"][0]](frame)
    ]
    return pd.DataFrame(rows, columns=["series", "measure", "method", "lag", "value", "runs"])


def _coverage(trials: pd.DataFrame) -> Scores:
    for lag, at_lag in trials.groupby("lag"):
        for name, symbol in ("autocovariance", "R"), ("autocorrelation", "rho"):
            lower, upper, truth = (at_lag[f"{name}_{end}"] for end in ("lower", "upper", "truth"))
            yield f"coverage of {symbol}", "lagcount", lag, truth.between(lower, upper).mean()
            width = (upper - lower).median() / (_NORMAL_WIDTH * at_lag[name].std())
            yield f"width over need, {symbol}", "lagcount", lag, width
        lower, upper = at_lag["statsmodels_lower"], at_lag["statsmodels_upper"]
        held = truth.between(lower, upper).where(lower.notna()).astype(float)
        yield "coverage of rho", "statsmodels", lag, held.mean()
    is_finite = np.isfinite(trials["autocovariance_upper"] - trials["autocovariance_lower"])
    yield "finite intervals", "lagcount", 0, is_finite.groupby(trials["run"]).all().mean()
    yield "heavy_tail fires", "lagcount", 0, trials["heavy_tail"].mean()


def _verdicts(trials: pd.DataFrame) -> Scores:
    for question in ("factorises", "single_exponential"):
        for answer in ("True", "False"):
            yield f"{question} is {answer}", "lagcount", 0, (trials[question] == answer).mean()


def _integrated_time(trials: pd.DataFrame) -> Scores:
    for method in ("lagcount", "STACIE", "emcee"):
        errors = trials[method] / trials["truth"] - 1
        yield "rms error of tau_int", method, 0, np.sqrt(np.square(errors).mean())
    is_near = (trials["lagcount"] - trials["truth"]).abs() < 2 * trials["stderr"]
    yield "tau_int within 2 stderr", "lagcount", 0, is_near.mean()
