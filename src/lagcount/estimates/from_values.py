"""Estimates from the values themselves, with no binning. Each has one row a lag."""

import numpy as np

from lagcount.arrays import Floats, Real
from lagcount.counting.tally import Tally
from lagcount.estimates.from_counts import pearson
from lagcount.estimates.jackknife import merged, without_each


def autocovariance(tally: Tally) -> Floats:
    """The time average of Eq. 1."""
    return unscaled(replicates(tally, blocks=1)[0][0], tally)


def autocorrelation(tally: Tally) -> Floats:
    """ρ(τ): R(τ) / R(0), or for `window` the correlation of the two slices."""
    # With gaps the lags rest on different pairs, and the ratio can pass 1.
    return np.clip(replicates(tally, blocks=1)[1][0], -1, 1)


@np.errstate(invalid="ignore", divide="ignore")
def replicates(tally: Tally, blocks: int) -> tuple[Floats, Floats]:
    """R in the survey's units, and ρ: from all blocks, then without each in turn."""
    sums, tensor = tally.sums, tally.tensor
    pairs = without_each(merged(sums.pairs, blocks))
    divisors = np.where(pairs > 0, pairs / tensor.pairs * tensor.divisors, np.nan)
    covariances = without_each(merged(sums.products, blocks)) / divisors
    if tensor.estimator == "standard":
        return covariances, covariances / covariances[:, :1]
    return covariances, pearson(
        without_each(merged(sums.moments, blocks)).swapaxes(0, 1) / divisors
    )


def contributions(tally: Tally) -> Floats:
    """Σ x_i x_{i+τ} / divisor over the i with x_i in each bin. They add up to Eq. 1."""
    return unscaled(_scaled_contributions(tally), tally)


def contribution_shares(tally: Tally) -> Floats:
    """The same as shares of R(0), which exist at any magnitude."""
    scaled = _scaled_contributions(tally)
    return scaled / (scaled[0].sum() or np.nan)


def unscaled(products: Real, tally: Tally) -> Floats:
    """Products in the units of the series. Only here can they overflow."""
    with np.errstate(over="ignore"):
        return np.asarray(products) / tally.survey.scale / tally.survey.scale


def _scaled_contributions(tally: Tally) -> Floats:
    return tally.sums.contributions.sum(axis=0).T / tally.tensor.divisors[:, None]
