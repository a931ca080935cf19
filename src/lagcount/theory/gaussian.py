"""Standard normals, alone and in correlated pairs."""

import numpy as np
import scipy

from lagcount.arrays import Floats, Real


def density(z: Real) -> Floats:
    return np.exp(-np.square(z) / 2) / np.sqrt(2 * np.pi)


def joint_density(z1: Floats, z2: Floats, correlation: float) -> Floats:
    spread = np.sqrt(1 - correlation**2)
    return density(z1) * density((z2 - correlation * z1) / spread) / spread


def nodes(step: float, low: float, high: float) -> tuple[Floats, Floats]:
    """Nodes and weights for a mean. On a smooth function the trapezoid rule converges fastest."""
    z = step * np.arange(np.floor(low / step), np.ceil(high / step) + 1)
    return z, step * density(z)


def pair_probabilities(edges: Floats, correlation: float) -> Floats:
    """Of each pair of bins, for a correlation r ≥ 0.

    Each value is √r u plus noise of its own, so given u the two are independent.
    """
    if correlation == 1:
        return np.diag(np.diff(scipy.special.ndtr(edges)))
    shared, own = np.sqrt(correlation), np.sqrt(1 - correlation)
    u, weights = nodes(step=0.6 * own, low=-8, high=8)
    given = np.diff(scipy.special.ndtr((edges[:, None] - shared * u) / own), axis=0)
    return given * weights @ given.T
