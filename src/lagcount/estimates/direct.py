"""Estimates from the values themselves, with no binning. Each has one row a lag."""

import numpy as np

from lagcount.arrays import Floats, Real
from lagcount.counting.sweep import SECTIONS
from lagcount.counting.tally import Tally
from lagcount.estimates.counted import pearson


def autocovariance(tally: Tally) -> Floats:
    """The time average of Eq. 1."""
    return unscaled(tally.sums.products.sum(axis=0) / tally.tensor.divisors, tally)


def autocorrelation(tally: Tally) -> Floats:
    """ρ(τ): R(τ) / R(0), or for `window` the correlation of the two slices."""
    with np.errstate(invalid="ignore", divide="ignore"):
        if tally.tensor.estimator == "window":
            correlation = pearson(tally.sums.moments.sum(axis=0) / tally.tensor.divisors)
        else:
            covariance = tally.sums.products.sum(axis=0) / tally.tensor.divisors
            correlation = covariance / covariance[0]
    # With gaps the lags rest on different pairs, and the ratio can pass 1.
    return np.clip(correlation, -1, 1)


def contributions(tally: Tally) -> Floats:
    """Σ x_i x_{i+τ} / divisor over the i with x_i in each bin. They add up to Eq. 1."""
    return unscaled(tally.sums.contributions.sum(axis=0).T / tally.tensor.divisors[:, None], tally)


def contribution_shares(tally: Tally) -> Floats:
    """The same as shares of R(0), which exist at any magnitude."""
    products = tally.sums.contributions.sum(axis=0).T / tally.tensor.divisors[:, None]
    return products / (products[0].sum() or np.nan)


def standard_error(tally: Tally) -> Floats:
    """The standard error of R(τ), from its scatter between long blocks."""
    pairs, products = (
        sums.reshape(SECTIONS, -1, sums.shape[1]).sum(axis=1)
        for sums in (tally.sums.pairs, tally.sums.products)
    )
    with np.errstate(invalid="ignore", divide="ignore"):
        residuals = products - pairs * products.sum(axis=0) / pairs.sum(axis=0)
    spread = np.sqrt(np.sum(residuals**2, axis=0) * SECTIONS / (SECTIONS - 1))
    return unscaled(spread / tally.tensor.divisors, tally)


def unscaled(products: Real, tally: Tally) -> Floats:
    """Products in the units of the series. Only here can they overflow."""
    with np.errstate(over="ignore"):
        return np.asarray(products) / tally.survey.scale / tally.survey.scale
