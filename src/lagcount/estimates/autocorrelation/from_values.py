"""Estimates from the values themselves, with no binning. Each has one row a lag."""

import numpy as np

from lagcount.arrays import Floats, Ints, Real
from lagcount.counting.tally import Tally
from lagcount.estimates.autocorrelation.from_counts import pearson
from lagcount.estimates.jackknife import merged, standard_error, without_each


@np.errstate(invalid="ignore", divide="ignore")
def replicates(
    tally: Tally, blocks: int, rows: Ints | slice = slice(None)
) -> tuple[Floats, Floats]:
    """R in scaled units, and ρ: from all blocks, then without each in turn.

    `rows` are those of some of the lags, with lag 0 first.
    """
    sums, tensor = tally.sums, tally.tensor
    pairs = without_each(merged(sums.pairs[:, rows], blocks))
    divisors = np.where(pairs > 0, pairs / tensor.pairs[rows] * tensor.divisors[rows], np.nan)
    covariances = without_each(merged(sums.products[:, rows], blocks)) / divisors
    if tensor.estimator == "standard":
        return covariances, covariances / covariances[:, :1]
    return covariances, pearson(
        without_each(merged(sums.moments[..., rows], blocks)).swapaxes(0, 1) / divisors
    )


def contributions(tally: Tally) -> Floats:
    """Σ x_i x_{i+τ} / divisor over the i with x_i in each bin. They add up to Eq. 1."""
    return unscaled(_scaled_contributions(tally), tally)


@np.errstate(invalid="ignore", divide="ignore")
def contribution_errors(tally: Tally) -> Floats:
    """Their standard errors, by the jackknife over sections."""
    sums, tensor = tally.sums.contributions.swapaxes(1, 2), tally.tensor
    pairs = merged(tally.sums.pairs, len(sums))
    divisors = without_each(pairs) / tensor.pairs * tensor.divisors
    return unscaled(standard_error(without_each(sums) / divisors[..., None], pairs), tally)


def contribution_shares(tally: Tally) -> Floats:
    """The same as shares of R(0), which exist at any magnitude."""
    scaled = _scaled_contributions(tally)
    return scaled / (scaled[0].sum() or np.nan)


def unscaled(products: Real, tally: Tally) -> Floats:
    """Products in the units of the series. Only here can they overflow."""
    with np.errstate(over="ignore"):
        return np.asarray(products) / tally.descriptives.scale / tally.descriptives.scale


def _scaled_contributions(tally: Tally) -> Floats:
    return tally.sums.contributions.sum(axis=0).T / tally.tensor.divisors[:, None]
