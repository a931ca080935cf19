"""How any function of a chain's generator Q changes with the coefficients.

With Q = −R diag(λ) L, a change δQ changes R g(λ) L, in the basis of the modes, by
−(L δQ R)_kl (g(λ_k) − g(λ_l)) / (λ_k − λ_l).

An array that *carries its slopes* has the value in its first row, then a row for each direction.
"""

from collections.abc import Callable

import numpy as np

from lagcount.arrays import Floats
from lagcount.dynamics.chain import Chain, Directions

OfRates = Callable[[np.ndarray], np.ndarray]

# Rates are set this share apart, so that equal ones give the derivative of g.
_NUDGE = 1e-6


class Response:
    def __init__(self, chain: Chain, directions: Directions) -> None:
        self.chain, mesh = chain, chain.mesh
        of_up, of_down = chain.hop_slopes(directions)
        # These three carry their slopes.
        self.up, self.down = (
            np.vstack([chain.rate_up, of_up]),
            np.vstack([chain.rate_down, of_down]),
        )
        self.masses = chain.masses * np.vstack(
            [np.ones_like(mesh.centres), chain.log_mass_slopes(directions)]
        )
        rises = chain.right[mesh.above] - chain.right[mesh.below]
        self._changes = np.empty((len(of_up), *chain.left.shape), chain.left.dtype)
        for change, up, down in zip(self._changes, of_up, of_down, strict=True):
            # A spline moves only a few faces.
            faces = np.flatnonzero(np.abs(up) > 1e-12 * chain.rate_up)
            flows = chain.left[:, mesh.below[faces]] * up[faces]
            flows -= chain.left[:, mesh.above[faces]] * down[faces]
            change[:] = flows @ rises[faces]

    def over_hops(self, upward: Floats, downward: Floats) -> Floats:
        """For each cell, Σ rate × value over its hops. All three carry their slopes."""
        mesh = self.chain.mesh
        sums = np.zeros_like(self.masses)
        sums[:, mesh.below] += times(self.up, upward)
        sums[:, mesh.above] += times(self.down, downward)
        return sums

    def apply(self, function: OfRates, vector: Floats) -> Floats:
        """g(Q) times a vector. Both vectors carry their slopes."""
        chain = self.chain
        by_mode = vector @ chain.left.T
        result = by_mode * function(chain.rates)
        result[1:] -= np.einsum("pkl,kl->pk", self._changes, self._divided(function) * by_mode[0])
        return (result @ chain.right.T).real

    def between(self, before: Floats, time: float, after: Floats) -> Floats:
        """beforeᵀ e^(Q time) after, for two arrays [cell, bin]. All carry their slopes."""
        chain, decay = self.chain, np.exp(-time * self.chain.rates)
        starts, ends = before[0].T @ chain.right, chain.left @ after[0]
        result = before.swapaxes(1, 2) @ ((chain.right * decay) @ ends).real
        result[1:] += ((starts * decay) @ chain.left).real @ after[1:]
        if time:
            # One mode of a pair must be alive.
            alive, divided = chain.alive(time), self._divided(lambda rates: np.exp(-time * rates))
            rows = self._changes[:, :alive] * divided[:alive]
            columns = self._changes[:, alive:, :alive] * divided[alive:, :alive]
            result[1:] -= (starts[:, :alive] @ (rows @ ends)).real
            result[1:] -= (starts[:, alive:] @ columns @ ends[:alive]).real
        return result

    def _divided(self, function: OfRates) -> np.ndarray:
        rates = self.chain.rates
        higher, lower = (rates + side * _NUDGE * (1 + np.abs(rates)) for side in (1, -1))
        return np.subtract.outer(function(higher), function(lower)) / np.subtract.outer(
            higher, lower
        )


def times(a: Floats, b: Floats) -> Floats:
    """The product rule, for arrays that carry their slopes."""
    product = a * b[0]
    product[1:] += a[0] * b[1:]
    return product
