"""The error of R and ρ at each lag, from sampling and from the values that were never seen."""

from dataclasses import dataclass

import numpy as np
import scipy

from lagcount.arrays import Floats
from lagcount.counting.tally import Tally
from lagcount.estimates import extremes, from_values, jackknife
from lagcount.estimates.tail_fit import Tail

# Fewer blocks widen every interval through Student's factor, which is 2.4 at 8.
_FEWEST_BLOCKS = 8
# Shorter blocks would be more, but too alike.
_MEMORIES_PER_BLOCK = 20
# The variances of R and of ρ are raised by these times memory / block. With none, R is covered in
# 89% of series of 50 τ_int. More widens the intervals of short series only. A ratio needs less.
_OVERLAPS = 2, 1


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
    widens_covariance: bool
    widens_correlation: bool


def _block_count(tally: Tally, memory: float) -> int:
    """The most blocks that are each much longer than the memory, in samples."""
    blocks, length = len(tally.sums.pairs), tally.survey.extents.sum()
    while blocks > _FEWEST_BLOCKS and length / blocks < _MEMORIES_PER_BLOCK * memory:
        blocks //= 2
    return blocks


@np.errstate(invalid="ignore", divide="ignore")
def error_budget(tally: Tally, memory: float, mean_stderr: float, tail: Tail | None) -> Budget:
    """Sampling by the block jackknife (Künsch, 1989), and truncation where there is evidence.

    Unseen values add M to R(0) and κ(τ) M to R(τ), where κ is their persistence. So they bias R if
    the tails are heavy, but ρ only if κ differs from ρ: if the extremes outlast the rest.
    `memory` is the longest timescale of the products, in samples, and at least 1.
    """
    blocks = _block_count(tally, memory)
    pairs = jackknife.merged(tally.sums.pairs, blocks)
    covariances, correlations = from_values.replicates(tally, blocks)
    errors = [jackknife.standard_error(values, pairs) for values in (covariances, correlations)]
    # Neighbouring blocks are alike near their border, which hides this much of the scatter.
    overlap = min(memory * blocks / tally.survey.extents.sum(), 1)
    factor = jackknife.coverage_factor(pairs)
    reaches = [
        factor * np.sqrt(1 + k * overlap) * e for k, e in zip(_OVERLAPS, errors, strict=True)
    ]
    covariance, correlation = covariances[0], correlations[0]

    variance = covariance[0]
    if tally.tensor.estimator == "standard":
        # Its divisor shrinks R, and centring on the sample's mean takes that mean's variance away.
        offset = min(mean_stderr**2, variance)
        covariance = covariance * tally.tensor.divisors / tally.tensor.pairs + offset
        correlation = covariance / covariance[0]

    outlast = bool(tail) and extremes.outlast_the_rest(tally)
    is_widened = outlast or bool(tail and tail.is_heavy)
    most_missed = tail.most_missed if tail and is_widened else 0.0
    persistence, persistence_range = extremes.persistence(tally)
    if not outlast:
        persistence_range = np.array([correlation, correlation])
    pull = 1.0 if np.isinf(most_missed) else most_missed / (variance + most_missed)
    covariance_shifts = np.nan_to_num(
        persistence_range * most_missed, posinf=np.inf, neginf=-np.inf
    )
    correlation_shifts = pull * (persistence_range - correlation)

    # The error of R is in proportion to R(0), and that of ρ to 1 − ρ², as Fisher's z has it. An
    # error taken from the same skewed products leans half as far again (Johnson, 1978).
    covariance_bend = 1.5 * correlation / variance
    correlation_bend = -2 * correlation / np.maximum(1 - correlation**2, 0)
    covariance_interval = _interval(
        covariance, reaches[0], covariance_bend, covariance_shifts, covariances[0]
    )
    covariance_interval[0, 0] = max(covariance_interval[0, 0], 0)
    correlation_interval = _interval(
        correlation, reaches[1], correlation_bend, correlation_shifts, correlations[0]
    )
    missed = tail.missed if tail else np.nan
    return Budget(
        blocks=blocks,
        stderr=errors[0],
        correlation_stderr=errors[1],
        truncation=np.where(np.isnan(covariance), np.nan, persistence * missed),
        truncation_reach=np.abs(covariance_shifts).max(axis=0),
        covariance_interval=covariance_interval,
        correlation_interval=correlation_interval.clip(-1, 1),
        widens_covariance=is_widened,
        widens_correlation=outlast,
    )


def _interval(
    centre: Floats, sampling: Floats, bend: Floats, shifts: Floats, estimate: Floats
) -> Floats:
    """Symmetric on the scale where the error is constant. `bend` is d ln(error) / d(value).

    Truncation is a bias, so it adds to the sampling error in full, and on its own side only.
    """
    skew = np.nan_to_num(bend * sampling).clip(-1, 1)
    # With all its pairs in one block, a lag has no scatter to measure and no bound.
    sampling = np.where(np.isnan(sampling), np.inf, sampling)
    lower = centre - sampling * scipy.special.exprel(-skew) + np.minimum(shifts[0], 0)
    upper = centre + sampling * scipy.special.exprel(skew) + np.maximum(shifts[1], 0)
    return np.array([np.minimum(lower, estimate), np.maximum(upper, estimate)])
