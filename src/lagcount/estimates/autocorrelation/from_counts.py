"""Estimates from the count tensor alone. Each has one row a lag."""

import numpy as np

from lagcount.arrays import Floats
from lagcount.counting.descriptives import unit_scale
from lagcount.counting.tensor import PairCounts


def contributions(tensor: PairCounts) -> Floats:
    """C(τ, μ) = m_μ Σ_ν m_ν N(τ, μ, ν) / divisor, with the midpoints m less the centre."""
    m, scale = _scaled_midpoints(tensor, tensor.centre)
    with np.errstate(over="ignore"):
        return m * _partner_sums(tensor, m) / tensor.divisors[:, None] / scale / scale


def autocovariance(tensor: PairCounts) -> Floats:
    """R(τ) = Σ_μ C(τ, μ)."""
    return contributions(tensor).sum(axis=1)


def autocorrelation(tensor: PairCounts) -> Floats:
    """ρ(τ): R(τ) / R(0), or for `window` the correlation of the two slices."""
    with np.errstate(invalid="ignore", divide="ignore"):
        if tensor.estimator == "standard":
            m, _ = _scaled_midpoints(tensor, tensor.centre)
            covariance = (m * _partner_sums(tensor, m)).sum(axis=1) / tensor.divisors
            return covariance / covariance[0]
        m, _ = _scaled_midpoints(tensor, tensor.midpoints[tensor.midpoints.size // 2])
        starts, partners = tensor.counts.sum(axis=2), tensor.counts.sum(axis=1)
        terms = [m * _partner_sums(tensor, m), m * starts, m * partners]
        terms += [m**2 * starts, m**2 * partners]
        return pearson(np.stack(terms, axis=1).sum(axis=2).T / tensor.divisors)


def pearson(moments: Floats) -> Floats:
    """The correlation of u and v, from the means of uv, u, v, u² and v² along the first axis."""
    uv, u, v, uu, vv = moments
    # What rounding leaves of the variance of a constant slice is no variance.
    varies = (uu - u**2 > 1e-9 * uu) & (vv - v**2 > 1e-9 * vv)
    return (uv - u * v) / np.sqrt(np.where(varies, (uu - u**2) * (vv - v**2), np.nan))


def histogram(tensor: PairCounts) -> Floats:
    """H(μ), the start points in each bin, averaged over the lags from 1."""
    lagged = tensor.counts[1:] if tensor.lags.size > 1 else tensor.counts
    return lagged.sum(axis=(0, 2)) / len(lagged)


def truncated_autocovariance(tensor: PairCounts, limits: Floats) -> Floats:
    """R_L(τ) = Σ C(τ, μ) over |m_μ| ≤ L, with one column an L. Only the start value is cut."""
    distances = np.abs(tensor.midpoints - tensor.centre)
    order = np.argsort(distances, kind="stable")
    within = np.cumsum(np.pad(contributions(tensor)[:, order], ((0, 0), (1, 0))), axis=1)
    return within[:, np.searchsorted(distances[order], limits, side="right")]


def conditional_entropy(tensor: PairCounts) -> Floats:
    """−Σ p(μ, ν) ln(p(μ, ν) / p(μ)), in nats."""
    return np.array([table_conditional_entropy(table) for table in tensor.counts])


def table_conditional_entropy(table: np.ndarray) -> float:
    """The same for one table of counts or probabilities. NaN if it is empty."""
    return entropy(table) - entropy(table.sum(axis=1))


def entropy(weights: np.ndarray) -> float:
    """−Σ p ln p, with p in proportion to the weights."""
    p = weights[weights > 0] / (weights.sum() or 1)
    return float(-np.sum(p * np.log(p))) if p.size else np.nan


def _scaled_midpoints(tensor: PairCounts, centre: float) -> tuple[Floats, float]:
    scale = unit_scale(tensor.edges[0], tensor.edges[-1])
    edges = tensor.edges * scale - centre * scale
    return (edges[:-1] + edges[1:]) / 2, scale


def _partner_sums(tensor: PairCounts, values: Floats) -> Floats:
    # A lag at a time, so that the rounding does not depend on how the tensor lies in memory.
    return np.array([(table * values).sum(axis=1) for table in tensor.counts])
