"""Has a sampler explored its target? By ranks, so that neither check needs a variance."""

import numpy as np
import scipy

from lagcount.estimates.diagnostics import Diagnostics
from lagcount.estimates.results import Graded

# The usual limits (Vehtari and others, 2021). Healthy chains miss them just by being short or many,
# so they set how grave a finding is, and are not one themselves.
_RHAT_LIMIT, _ENOUGH_FOR_TAILS = 1.01, 400
# With fewer, each tail has in effect had five visits.
_FEWEST_FOR_TAILS = 100
# In a healthy chain on a Gaussian target, the tails' τ_int is half that of the bulk, plus a few
# rejected steps. In a funnel, a banana or a Cauchy law it is several times as long. A lower factor
# catches more of those, and healthy chains too.
_REJECTED_STEPS, _STICKY = 2.5, 1.5
# On such a target the ranks and the values agree on the effective size to within a tenth.
_UNEVEN = 1.4
# Values that forget within this many steps have no slow region to stick in. Their extremes may
# still come in clusters, as a stock's returns do, and the error of the mean holds.
_SHORTEST_MEMORY = 5
# The chance that healthy chains are said not to have mixed.
_RHAT_LEVEL = 1e-3
# The fewest independent values that the scatter of the halves may stand for. For four chains this
# is an R-hat of 1.14. Healthy ones with just 100 stray so far in under one case in a hundred.
_FEWEST_BY_RHAT = 35
# In correlation times. A run of 50 could stand alone, and gets no note even if its τ_int is read a
# tenth too long.
_SHORT_RUN = 45


def sticky_tails(series: Diagnostics) -> str | Graded | None:
    # A start or a drift lies in a tail too, and has a warning of its own.
    if series.memory.inflation < _SHORTEST_MEMORY or series.has_slow_start or series.drifts:
        return None
    sizes, has_rhat = series.effective_sizes, series.rhat > _RHAT_LIMIT
    if sizes.tails >= _ENOUGH_FOR_TAILS:
        return None
    fewer, more = sorted([sizes.bulk, sizes.mean])
    time, tail_time = series.size / more, series.size / sizes.tails
    is_sticky = tail_time > _STICKY * (time / 2 + _REJECTED_STEPS)
    is_uneven = has_rhat and more > _UNEVEN * fewer
    if not (is_sticky or is_uneven):
        return None
    message = (
        f"The series stays long in a tail, and visits it seldom: the tails are worth only "
        f"{sizes.tails:.0f} independent values"
        + (f", and R-hat is {series.rhat:.3f}" if has_rhat else "")
        + ". So a part of the distribution may be unexplored, which no error bar shows. A funnel "
        "does this, and so do tails so heavy that there may be no mean. Mend the sampler, or run "
        f"until the tails are worth {_ENOUGH_FOR_TAILS}."
    )
    return message if has_rhat or sizes.tails < _FEWEST_FOR_TAILS else Graded("care", message)


def rhat(series: Diagnostics) -> str | Graded | None:
    """Halves that have mixed still scatter, by 1 − 1/R-hat² = halves / effective size."""
    if not series.rhat > _RHAT_LIMIT or series.runs_disagree or series.memory.is_by_runs:
        return None
    halves = 2 * np.count_nonzero(series.descriptives.valid)
    size_by_rhat = halves / (1 - series.rhat**-2)
    # Anticorrelated values scatter less, but their distances from the median do not.
    size = min(series.size / max(series.memory.inflation, 1), series.effective_sizes.tails)
    by_chance = scipy.special.chdtri(halves - 1, _RHAT_LEVEL) / (halves - 1)
    if size_by_rhat < max(size / by_chance, _FEWEST_BY_RHAT):
        return (
            f"R-hat is {series.rhat:.3f}: the halves of the runs differ by more than so many "
            "values should, so the runs have not mixed. Mend the sampler, or run it longer."
        )
    are_short = series.size / (halves / 2) < _SHORT_RUN * series.memory.inflation
    if are_short and series.effective_sizes.tails < _ENOUGH_FOR_TAILS and not sticky_tails(series):
        message = (
            f"R-hat is {series.rhat:.3f}, over the usual limit of {_RHAT_LIMIT}. Healthy runs of "
            "this length and memory give as much, and the error of the mean allows for it. Run "
            "longer before you quote a quantile."
        )
        return Graded("note", message)
    return None
