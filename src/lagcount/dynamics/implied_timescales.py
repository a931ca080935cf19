"""Implied timescales, −τ / ln |λ|, from the eigenvalues of the symmetrised, normalised counts.

They need no model. For a Markov series on fine bins they are the same at every lag.
"""

import numpy as np

from lagcount.arrays import Floats
from lagcount.estimates.jackknife import NORMAL_FACTOR

# Enough to show a gap after the slowest one or two. Faster modes soon sink into the noise.
MODES = 3


def slow_modes(counts: np.ndarray) -> tuple[Floats, Floats]:
    """The largest |λ| after that of the stationary state, and their functions of variance 1."""
    joint = (counts + counts.T) / (2 * counts.sum())
    is_used = joint.sum(axis=1) > 0
    roots = np.sqrt(joint.sum(axis=1)[is_used])
    scaled = joint[np.ix_(is_used, is_used)] / np.outer(roots, roots)
    values, vectors = np.linalg.eigh(scaled - np.outer(roots, roots))
    order = np.argsort(-np.abs(values))[: min(MODES, roots.size - 1)]
    functions = np.zeros((order.size, len(counts)))
    functions[:, is_used] = vectors[:, order].T / roots
    return values[order], functions


@np.errstate(divide="ignore")
def as_timescales(eigenvalues: Floats, lag: int) -> Floats:
    return lag / np.abs(np.log(np.minimum(np.abs(eigenvalues), 1)))


@np.errstate(divide="ignore", invalid="ignore")
def implied_timescales(counts: np.ndarray, lag: int) -> Floats:
    """[estimate and 95% limits, mode], in samples.

    λ is the correlation of its function ψ at this lag. Its variance is that of ψ(ψ′ − λψ), times
    the overlap of the pairs by Bartlett's formula for an AR(1). Noise in the other entries of the
    matrix lifts λ to λ + s/λ, with s = bins × variance, as in any random matrix with a spike. The
    lower limit undoes that, and is 0 for what noise alone could give.
    """
    values, functions = slow_modes(counts)
    pairs = counts.sum()
    starts, partners = functions[:, :, None], functions[:, None, :]
    residuals = partners - values[:, None, None] * starts
    scatter = np.sum(counts * (starts * residuals) ** 2, axis=(1, 2))

    # Bartlett's variance of ρ at this lag, over that for separate pairs. φ is ρ at a lag of 1.
    rho = np.abs(values).clip(1e-12, 1 - 1e-12)
    phi_squared, unexplained = rho ** (2 / lag), 1 - rho**2
    overlap = np.maximum((1 + phi_squared) / (1 - phi_squared) - 2 * lag * rho**2 / unexplained, 1)
    errors = np.sqrt(scatter * overlap) / pairs

    upper = np.abs(values) + NORMAL_FACTOR * errors
    lifted = np.abs(values) - NORMAL_FACTOR * errors
    noise = np.count_nonzero(counts.sum(axis=1)) * overlap * unexplained / pairs
    lower = np.where(lifted > 2 * np.sqrt(noise), (lifted + np.sqrt(lifted**2 - 4 * noise)) / 2, 0)
    return as_timescales(np.array([values, lower, upper]), lag)
