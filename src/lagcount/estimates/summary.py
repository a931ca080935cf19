"""The few numbers that describe a whole series."""

import math
from typing import Any

import numpy as np

from lagcount.counting.tally import Tally
from lagcount.estimates import direct
from lagcount.source import Source


def summarise(tally: Tally, source: Source) -> dict[str, Any]:
    """Plain Python values. One that does not exist, or is past the range of a float, is None."""
    survey, tensor = tally.survey, tally.tensor
    correlation = dict(zip(tensor.lags.tolist(), direct.autocorrelation(tally), strict=True))
    return {
        "n": int(survey.valid.sum()),
        "missing": int(survey.lengths.sum() - survey.valid.sum()),
        "runs": survey.lengths.size,
        "mean": survey.mean,
        "variance": finite(direct.unscaled(np.float64(tally.profile.variance), tally)),
        "lag1": finite(correlation.get(1, math.nan)),
        "step": source.step or 1.0,
        "time_unit": source.time_unit,
        "quantity": source.quantity,
        "estimator": tensor.estimator,
        "bins": tensor.edges.size - 1,
        "max_lag": int(tensor.lags[-1]),
        "warnings": [],
    }


def finite(value: Any) -> float | None:
    return float(value) if math.isfinite(value) else None
