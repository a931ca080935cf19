"""Warnings about a fit. Each has a stable code, says what was seen, and gives a next step."""

from collections.abc import Iterator

import numpy as np
import scipy

from lagcount.dynamics.adequacy import Verdict
from lagcount.dynamics.binned_pairs import BinnedPairs
from lagcount.dynamics.likelihood_fit import Fit
from lagcount.dynamics.profile_curves import curves, has_slow_tail, slowest_time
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

# Past this many e-foldings in a lag, under 5% of the memory of a well is left to fix D by.
_MOST_DECAY = 3
# The standard error of ln D at which its band spans a factor of two.
_VAGUEST = np.log(2) / 4
# Two wells and the barrier between them need six bins. On under ten levels, rounding is a third of
# a standard deviation or more.
_FEWEST_BINS, _FEWEST_LEVELS = 6, 10
# Beside bins this full, chance would hardly ever leave one empty.
_FULL_BIN = 30
# These fix D to 5% and the slowest time to 20%.
_FEWEST_PAIRS, _FEWEST_MEMORIES = 1000, 50
# A step within one cell is a hop of the chain, and no longer a diffusion.
_FEWEST_CELLS_PER_STEP = 2


def of_the_series(series: Diagnostics) -> Iterator[ResultWarning]:
    """Without those on the tails, which are about the mean and R. A model has `slow_tail`."""
    for each in run_checks(series):
        if each.code in _GRAVER:
            yield warning(each.code, each.message, MODEL_CHECKS)
        elif each.code not in ("heavy_tail", "sticky_tails"):
            yield each


def of_the_counts(pairs: BinnedPairs, lag: int, least_value: float) -> Raised:
    if (separate := int(pairs.at(lag).sum()) // lag) < _FEWEST_PAIRS:
        message = (
            f"There are only {separate:,} separate pairs at this lag, and a profile needs "
            f"{_FEWEST_PAIRS:,} or more. Its shape comes mostly from the smoothing. Collect more."
        )
        yield "few_values", message
    in_effect = np.exp(scipy.special.entr(pairs.values / pairs.values.sum()).sum())
    # A digitiser's levels get bins that are centred on them, or else leave empty ones between.
    is_centred = pairs.tensor.edges[0] < least_value
    if _has_holes(pairs.values) or (is_centred and in_effect < _FEWEST_LEVELS):
        message = (
            f"The values lie in effect on only {in_effect:.0f} levels, and a diffusion moves "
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


def is_coarse(pairs: BinnedPairs, fit: Fit) -> bool:
    """Whether the series settles within a lag, so that any larger D would fit as well."""
    _, drift, log_diffusion = curves(fit, pairs.quantiles(np.linspace(0.025, 0.975, 200)))
    # ⟨f²⟩/⟨D⟩ is the mean rate of relaxation within the wells, which is γ for OU.
    rate = np.mean(drift.values**2) / np.mean(np.exp(log_diffusion.values))
    slowest = np.exp(-slowest_time(fit)[0])
    return bool(
        max(rate, slowest) * fit.lag > _MOST_DECAY or np.median(log_diffusion.stderr) > _VAGUEST
    )


def shortest_resolved_step(fit: Fit) -> float:
    cell = np.average(fit.mesh.widths, weights=fit.chain.masses)
    return float(_FEWEST_CELLS_PER_STEP * cell)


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
    if (memories := count / np.exp(slowest_time(fit)[0])) < _FEWEST_MEMORIES:
        message = (
            f"The series spans only about {memories:.2g} of its slowest time, so that time and "
            "the depths of the wells are rough, and so are their errors. Collect "
            f"{_FEWEST_MEMORIES} or more."
        )
        yield "few_crossings", message
    elif has_slow_tail(fit, *pairs.extent):
        message = (
            "The slowest time is set by the rarest values, as it is for exponential or heavier "
            "tails, so it may grow with the record and has no upper limit. Quote its lower "
            "limit. The profile is not affected."
        )
        yield "slow_tail", message


def of_the_verdicts(
    markov: Verdict, holds_from: int | None, reversible: Verdict, source: Source
) -> Raised:
    if markov.holds is False:
        way_out = (
            f"It would hold from a lag of {source.span(holds_from)}: give --lag {holds_from}."
            if holds_from
            else "No longer lag was found at which it holds while the series still remembers."
        )
        message = (
            f"The profile is not to be trusted: the fit misses how far the series moves in "
            f"{source.span(markov.lag)} by {markov.statistic:.0%}. Noise in the measurement, "
            f"inertia or a hidden variable would do that. {way_out}"
        )
        yield "not_markov", message
    if reversible.holds is False:
        message = (
            "The series looks different when it is run backwards, as no diffusion in one "
            "dimension does. The drift and D miss that part of it. Look for jumps or a cycle."
        )
        yield "irreversible", message
