"""The numbers of a summary that need no tensor, as plain Python values."""

import math
from typing import Any

from lagcount.estimates.behaviour import Behaviour
from lagcount.estimates.cautions import suggested_cut
from lagcount.source import Source

TAU_INT_CONVENTION = "tau_int = 1 + 2 * (rho(1) + rho(2) + ...), in samples"
# A random walk seems to span up to about this many correlation times, at any length.
_FEWEST_MEMORIES = 20


def mean_and_variance(seen: Behaviour) -> dict[str, Any]:
    survey, error, values = seen.survey, seen.memory.mean, int(seen.survey.valid.sum())
    return {
        "n": values,
        "missing": int(survey.lengths.sum()) - values,
        "runs": survey.lengths.size,
        "mean": survey.mean,
        "mean_stderr": finite(error.stderr / survey.scale),
        "mean_lower": finite(survey.mean - error.below / survey.scale),
        "mean_upper": finite(survey.mean + error.above / survey.scale),
        "variance": finite(_variance(seen)),
    }


def memory_and_start(seen: Behaviour, source: Source) -> dict[str, Any]:
    memory, values = seen.memory, int(seen.survey.valid.sum())
    # ∫R from 0 to ∞ by the trapezoid rule is this times τ_int.
    half_area = _variance(seen) * (source.step or 1.0) / 2
    if_known = {
        "tau_int": memory.time,
        "tau_int_stderr": memory.time_stderr,
        "tau_int_upper": memory.time_upper,
        "integral": half_area * memory.time,
        "integral_stderr": half_area * memory.integral_stderr,
        # No series knows its mean better than one value in n does.
        "effective_size": min(seen.sketch.variance / memory.mean.stderr**2, values**2),
    }
    is_known = values >= _FEWEST_MEMORIES * max(memory.inflation, 1)
    return {
        "tau_int": None,
        "tau_int_lower": finite(memory.time_lower),
        **{key: finite(value) if is_known else None for key, value in if_known.items()},
        "tau_int_convention": TAU_INT_CONVENTION,
        "burn_in": source.skipped if source.burn_in else suggested_cut(seen, source),
        "period": seen.period.samples if seen.period else None,
    }


def finite(value: Any) -> float | None:
    """None for a value that does not exist, or is past the range of a float."""
    return float(value) if math.isfinite(value) else None


def _variance(seen: Behaviour) -> float:
    return seen.sketch.variance / seen.survey.scale / seen.survey.scale
