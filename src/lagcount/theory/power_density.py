"""The density p ∝ (1 + x²)^(−α/2), which is Student's with ν = α − 1, over √ν."""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from lagcount.arrays import Floats, Real

# Past this normal score, the probability is too small for a float.
FARTHEST_SCORE = 37.0


@dataclass(frozen=True)
class PowerDensity:
    alpha: float

    def density(self, x: Real) -> Floats:
        return np.hypot(1, x) ** -self.alpha / scipy.special.beta((self.alpha - 1) / 2, 0.5)

    def probability_beyond(self, limit: Real) -> Floats:
        return scipy.special.betainc((self.alpha - 1) / 2, 0.5, np.hypot(1, limit) ** -2)

    def variance_beyond(self, limit: Real) -> Floats:
        """M(L) = E[x²; |x| > L]."""
        share = scipy.special.betainc((self.alpha - 3) / 2, 1.5, np.hypot(1, limit) ** -2)
        return share / (self.alpha - 3)

    def scores(self, x: Real) -> Floats:
        """The normal numbers of the same rank."""
        sizes = -scipy.special.ndtri(self.probability_beyond(x) / 2)
        return np.sign(x) * np.minimum(sizes, FARTHEST_SCORE)

    def of_scores(self, scores: Floats) -> Floats:
        sizes = np.minimum(np.abs(scores), FARTHEST_SCORE)
        return np.sign(scores) * np.sinh(_stretched_quantile(self.alpha)(sizes))


@functools.cache
def _stretched_quantile(alpha: float) -> Any:
    """asinh x against its score. The spline is good to 10⁻¹¹, and far faster than the inverses."""
    scores = np.linspace(0, FARTHEST_SCORE, 2000)
    beyond, half = 2 * scipy.special.ndtr(-scores), (alpha - 1) / 2
    # These are x² / (1 + x²) and 1 / (1 + x²). Neither gives the other to full precision.
    near = scipy.special.betainccinv(0.5, half, beyond)
    far = scipy.special.betaincinv(half, 0.5, beyond)
    spline = scipy.interpolate.make_interp_spline(scores, np.arcsinh(np.sqrt(near / far)), k=5)
    return scipy.interpolate.PPoly.from_spline(spline)
