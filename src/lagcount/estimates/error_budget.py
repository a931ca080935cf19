"""The error of R and ρ at each lag, from sampling and from the values that were never seen."""

from dataclasses import dataclass

import numpy as np

from lagcount.arrays import Floats
from lagcount.counting.tally import Tally
from lagcount.estimates import from_values, jackknife
from lagcount.estimates.tail_fit import Tail

_FEWEST_BLOCKS = 8
# Blocks this many times the memory leave the variance about 2% too low.
_MEMORIES_PER_BLOCK = 20
# The outermost bins that hold this share of the variance stand for the extremes.
_EXTREME_SHARE = 0.05


@dataclass(frozen=True)
class Budget:
    """Errors of R are in the survey's units. Intervals have a row for each end."""

    blocks: int
    stderr: Floats
    correlation_stderr: Floats
    truncation: Floats
    truncation_reach: Floats
    """How far truncation widens the interval of R, on its worse side."""
    covariance_interval: Floats
    correlation_interval: Floats


def block_count(tally: Tally, memory: float) -> int:
    """The most blocks that are each much longer than the memory, in samples."""
    blocks, length = len(tally.sums.pairs), tally.survey.extents.sum()
    while blocks > _FEWEST_BLOCKS and length / blocks < _MEMORIES_PER_BLOCK * max(memory, 1):
        blocks //= 2
    return blocks


@np.errstate(invalid="ignore", divide="ignore")
def error_budget(tally: Tally, blocks: int, inflation: float, tail: Tail | None) -> Budget:
    """`inflation` is the variance of the mean over that for independent values."""
    pairs = jackknife.merged(tally.sums.pairs, blocks)
    covariances, correlations = from_values.replicates(tally, blocks)
    errors = [jackknife.standard_error(values, pairs) for values in (covariances, correlations)]
    factor = jackknife.coverage_factor(pairs)
    covariance, correlation = covariances[0], correlations[0]

    variance = covariance[0]
    if tally.tensor.estimator == "standard":
        # Its divisor shrinks R, and centring on the sample's mean takes that mean's variance away.
        offset = variance * min(inflation / tally.survey.valid.sum(), 1)
        covariance = covariance * tally.tensor.divisors / tally.tensor.pairs + offset
        correlation = covariance / covariance[0]

    missed, most_missed = (tail.missed, tail.most_missed) if tail else (np.nan, 0.0)
    persistence, persistence_range = _persistence(tally)
    # The unseen values add M to R(0) and κM to R(τ), which pulls ρ towards κ.
    pull = 1.0 if np.isinf(most_missed) else most_missed / (variance + most_missed)
    covariance_shifts = np.nan_to_num(
        persistence_range * most_missed, posinf=np.inf, neginf=-np.inf
    )
    correlation_shifts = pull * (persistence_range - correlation)

    covariance_interval = _interval(
        covariance, factor * errors[0], covariance_shifts, covariances[0]
    )
    covariance_interval[0, 0] = max(covariance_interval[0, 0], 0)
    correlation_interval = _interval(
        correlation, factor * errors[1], correlation_shifts, correlations[0]
    )
    return Budget(
        blocks=blocks,
        stderr=errors[0],
        correlation_stderr=errors[1],
        truncation=np.where(np.isnan(covariance), np.nan, persistence * missed),
        truncation_reach=np.abs(covariance_shifts).max(axis=0),
        covariance_interval=covariance_interval,
        correlation_interval=correlation_interval.clip(-1, 1),
    )


def _interval(centre: Floats, sampling: Floats, shifts: Floats, estimate: Floats) -> Floats:
    """Truncation is a bias, so it adds to the sampling error in full, and on its own side only."""
    # With all its pairs in one block, a lag has no scatter to measure and no bound.
    sampling = np.where(np.isnan(sampling), np.inf, sampling)
    lower = centre - sampling + np.minimum(shifts[0], 0)
    upper = centre + sampling + np.maximum(shifts[1], 0)
    return np.array([np.minimum(lower, estimate), np.maximum(upper, estimate)])


def _persistence(tally: Tally) -> tuple[Floats, Floats]:
    """κ(τ), the share of an extreme deviation that is left a lag later, and its range."""
    by_section = tally.sums.contributions
    distances = np.abs(tally.tensor.midpoints / 2 - tally.tensor.centre / 2)
    outermost = np.argsort(-distances, kind="stable")
    held = by_section[:, :, 0].sum(axis=0)[outermost].cumsum()
    extremes = outermost[: np.searchsorted(held, _EXTREME_SHARE * held[-1]) + 1]

    sums = by_section[:, extremes].sum(axis=1)
    replicates = jackknife.without_each(sums)
    replicates = replicates / replicates[:, :1]
    spread = jackknife.coverage_factor(sums[:, 0]) * jackknife.standard_error(
        replicates, sums[:, 0]
    )
    persistence = np.nan_to_num(replicates[0]).clip(-1, 1)
    spread = np.where(np.isnan(spread), 2 * (tally.tensor.lags > 0), spread)
    least, most = np.clip([persistence - spread, persistence + spread], -1, 1)
    # Extremes that clearly persist are not expected to reverse unless some clearly did.
    if least.size > 1 and least[1] > 0:
        least = np.where(np.minimum.accumulate(most) < 0, least, np.maximum(least, 0))
    # Larger values may last longer than those seen. Under diffusion they do, as their square.
    least[1:], most[1:] = np.minimum.accumulate(least[1:]), np.maximum.accumulate(most[1:])
    return persistence, np.array([least, most])
