"""Warnings about a fit. Each has a stable code, says what was seen, and gives a next step."""

from collections.abc import Iterator

import numpy as np
import scipy

from lagcount.arrays import Floats
from lagcount.dynamics.adequacy import PartialCorrelation, Verdict
from lagcount.dynamics.binned_pairs import BinnedPairs
from lagcount.dynamics.causes import EXPOSURE, Cause
from lagcount.dynamics.fit import Fit
from lagcount.dynamics.fit_limits import (
    has_long_exposure,
    has_strong_current,
    is_coarse,
    profile_extent,
    shortest_resolved_step,
)
from lagcount.dynamics.profile_curves import has_slow_tail, slowest_time
from lagcount.estimates.checks.known_warnings import CHECKS, Check, run_checks, warning
from lagcount.estimates.diagnostics import Diagnostics
from lagcount.estimates.results import ResultWarning
from lagcount.source import Source

# The code of a warning, and its message.
Raised = Iterator[tuple[str, str]]

# The error of the mean allows for a cycle and for a changing spread, and a diffusion does not.
_GRAVER = {
    "periodic": Check("unfit", "there is a cycle"),
    "nonstationary": Check("unfit", "the level or the spread drifts"),
}
MODEL_CHECKS = CHECKS | {
    "not_markov": Check("unfit", "a diffusion does not describe the series"),
    "lag_dependence": Check("care", "a D that changes a little with the lag"),
    "fails_at_shorter_lag": Check("care", "a bias left from the lags at which it fails"),
    "unknown_exposure": Check("care", "a D that depends on the exposure, which was not given"),
    "long_exposure": Check("unfit", "the exposure is too long to be undone"),
    "strong_current": Check("unfit", "the current is too strong for the mesh"),
    "irreversible": Check("unfit", "the series is not reversible"),
    "not_converged": Check("unfit", "the fit did not converge"),
    "fine_sampling": Check("unfit", "the steps are too short for the bins"),
    "coarse_sampling": Check("unfit", "the sampling is too coarse to fix D"),
    "few_crossings": Check("unfit", "the slowest time is seen too seldom"),
    "slow_tail": Check("care", "a slowest time with no upper limit"),
    "few_values": Check("unfit", "the values are few"),
    "discrete": Check("unfit", "the values are discrete"),
    "wide_bins": Check("unfit", "the bins are too wide"),
    **_GRAVER,
}
# With one of these, the drift, D and the times are no results.
DISOWNING = {
    "not_markov", "irreversible", "not_converged", "fine_sampling", "coarse_sampling",
    "long_exposure", "strong_current", "discrete",
}  # fmt: skip

# Two wells and the barrier between them need six bins. On under ten levels, rounding is a third of
# a standard deviation or more.
_FEWEST_BINS, _FEWEST_LEVELS = 6, 10
# Beside bins this full, chance would hardly ever leave one empty.
_FULL_BIN = 30
# These fix D to 5% and the slowest time to 20%.
_FEWEST_PAIRS, _FEWEST_MEMORIES = 1000, 50


def of_the_series(series: Diagnostics, fit: Fit) -> Iterator[ResultWarning]:
    """Without those on the tails, which are about the mean and R. A model has `slow_tail`."""
    allowed_for = ["heavy_tail", "sticky_tails"]
    allowed_for += ["wrapped"] * bool(fit.mesh.turn) + ["periodic"] * bool(fit.current)
    for each in run_checks(series, CHECKS.keys() - allowed_for):
        yield warning(each.code, each.message, MODEL_CHECKS) if each.code in _GRAVER else each


def of_the_counts(pairs: BinnedPairs, lag: int, samples: Floats) -> Raised:
    """`samples` are values from all along the series."""
    if (separate := int(pairs.at(lag).sum()) // lag) < _FEWEST_PAIRS:
        message = (
            f"There are only {separate:,} separate pairs at this lag, and a profile needs "
            f"{_FEWEST_PAIRS:,} or more. Its shape comes mostly from the smoothing. Collect more."
        )
        yield "few_values", message
    in_effect = np.exp(scipy.special.entr(pairs.values / pairs.values.sum()).sum())
    # Levels may be few, or else so far apart that they leave empty bins between.
    shares = np.unique(samples[~np.isnan(samples)], return_counts=True)[1]
    levels = np.exp(scipy.stats.entropy(shares)) if shares.size else pairs.values.size
    is_few = levels < min(_FEWEST_LEVELS, shares.sum() / 2)
    if is_few or (_has_holes(pairs.values) and levels < pairs.values.size):
        message = (
            f"The values lie in effect on only {levels:.0f} levels, and a diffusion moves "
            "continuously. If they are counts or states, use the implied timescales alone."
        )
        yield "discrete", message
    elif in_effect < min(_FEWEST_BINS, pairs.values.size / 3):
        message = (
            f"A few extremes make the bins so wide that the values fill in effect only "
            f"{in_effect:.0f}, and the profile has little detail. Give more --bins, or a "
            "logarithm of the values."
        )
        yield "wide_bins", message


def _has_holes(values: np.ndarray) -> bool:
    """Empty bins between full ones. A single such stretch may be a barrier between wells."""
    used = np.flatnonzero(values)
    is_full = values[used] >= _FULL_BIN
    holes = np.count_nonzero((np.diff(used) > 1) & is_full[1:] & is_full[:-1])
    return bool(holes >= (1 if used.size == 2 else 2))


def of_the_fit(pairs: BinnedPairs, fit: Fit, source: Source) -> Raised:
    if not fit.converged:
        message = (
            "The fit did not converge, so no profile is given. A diffusion is probably the wrong "
            "model: look at the series with lagcount analyze, or try another --lag."
        )
        yield "not_converged", message
        return
    count = pairs.at(fit.lag).sum()
    if (shortfall := shortest_resolved_step(fit) / pairs.step(fit.lag)) > 1:
        longer = float(f"{fit.lag * (2 * shortfall) ** 2:.1g}")
        message = (
            "A step is far shorter than a bin, which makes D too large. Give a --lag of about "
            f"{longer:.0f}."
        )
        yield "fine_sampling", message
    elif is_coarse(pairs, fit) and count >= _FEWEST_PAIRS * fit.lag:
        way_out = "Use a shorter --lag" if fit.lag > 1 else "Sample more often"
        message = (
            f"Within {source.span(fit.lag)} the series forgets nearly all of where it was, so the "
            f"counts do not fix D, nor the drift and the times, only the free energy. {way_out}."
        )
        yield "coarse_sampling", message
    elif has_strong_current(fit):
        message = (
            "The angle turns so steadily that the fit cannot tell how it also diffuses. Unwrap it, "
            "and give its steps to lagcount analyze: their mean is the speed, and their integral D."
        )
        yield "strong_current", message
    elif has_long_exposure(fit):
        message = (
            "The drift or D changes so much along the path of one exposure that its blur cannot "
            "be undone, and the bands are too narrow. Use a shorter exposure."
        )
        yield "long_exposure", message
    if (memories := count / np.exp(slowest_time(fit)[0])) < _FEWEST_MEMORIES:
        message = (
            f"The series spans only about {memories:.2g} of its slowest time, so that time and "
            "the depths of the wells are rough, and so are their errors. Collect "
            f"{_FEWEST_MEMORIES} or more."
        )
        yield "few_crossings", message
    elif has_slow_tail(fit, *profile_extent(pairs, fit)):
        message = (
            "The slowest time is set by the rarest values, as it is for exponential or heavier "
            "tails, so it may grow with the record and has no upper limit. Quote its lower "
            "limit. The profile is not affected."
        )
        yield "slow_tail", message


def not_markov(markov: Verdict, cause: Cause, holds_from: int | None, source: Source) -> str:
    way_out = "No longer lag was found at which it holds while the series still remembers."
    if holds_from:
        way_out = (
            f"The test passes from a lag of {source.span(holds_from)}, but the bias falls only as "
            f"one over the lag. For a rough profile with wide bands, give --lag {holds_from}."
        )
    return (
        f"The fit misses how far the series moves in {source.span(markov.lag)} by "
        f"{markov.statistic:.0%}. {cause.evidence} {cause.advice or way_out}"
    )


def lag_dependence(partial: PartialCorrelation, cause: Cause) -> str:
    return (
        f"D changes with the lag, and is probably too {'high' if partial.value > 0 else 'low'} by "
        f"{2 * abs(partial.value):.0%} or more. The bands do not allow for that. {cause.evidence} "
        f"{cause.advice or 'Fit at twice the --lag too, and see how far D moves.'}"
    )


def fails_at_shorter_lag(first: Fit, cause: Cause, source: Source) -> str:
    way_out = f" Fit at that lag instead. {cause.advice}" if cause.advice else ""
    return (
        f"A diffusion fails at a lag of {source.span(first.lag)}, and a longer lag only shrinks "
        f"that bias. The bands are widened by what seems to be left. {cause.evidence}{way_out}"
    )


UNKNOWN_EXPOSURE = (
    "The counts are likelier with blur as well as noise, and blur would change D. "
    f"Give --exposure 1 --noise auto, or --exposure 0 if you know that there is no blur. {EXPOSURE}"
)
IRREVERSIBLE = (
    "The series looks different when it is run backwards, as this diffusion does not. The "
    "drift and D miss that part of it. Look for jumps or a cycle."
)
