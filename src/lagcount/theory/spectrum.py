"""The theory of any Langevin process, by the eigenfunctions of its Fokker-Planck operator.

In finite volumes the operator is a chain: cell i holds the stationary mass m_i, and a conductance
1 / ∫ dx/(D p) joins it to the next. Scaled by √m it is symmetric and tridiagonal. Its eigenvalues
λ_k and eigenvectors ψ_k give R(τ) = Σ c_k² exp(−λ_k τ), with c_k = Σ_i ψ_ik √m_i (ξ_i − mean).
"""

from typing import Self

import numpy as np
import scipy

from lagcount.arrays import Floats, Real
from lagcount.theory.landscape import Function, Landscape
from lagcount.theory.theory import Theory

_CELL_COUNTS = 512, 1024, 2048, 4096
_TOLERANCE = 1e-5
_NEGLIGIBLE_EXPONENT = 40


class Spectrum(Theory):
    """With an observable ξ(x), bins and limits are in ξ, while densities stay functions of x."""

    @classmethod
    def converged(cls, landscape: Landscape, diffusion: Function, observable: Function) -> Self:
        """Double the cells until the error is within the tolerance."""
        coarse = cls(landscape, diffusion, observable, _CELL_COUNTS[0])
        lags = np.geomspace(1e-2, 1e4, 40) * coarse._typical_time
        for cells in _CELL_COUNTS[1:]:
            fine = cls(landscape, diffusion, observable, cells)
            change = np.abs(fine.autocovariance(lags) - coarse.autocovariance(lags)).max()
            # The scheme is of second order, so a third of the change is left.
            fine.error = float(change / 3 / fine.autocovariance(0.0))
            if fine.error < _TOLERANCE:
                break
            coarse = fine
        return fine

    def __init__(
        self, landscape: Landscape, diffusion: Function, observable: Function, cells: int
    ) -> None:
        self.error = np.nan
        self._landscape, self._observable = landscape, observable
        masses, values = landscape.masses.reshape(cells, -1), observable(landscape.x)
        self._mean = landscape.mean(observable)
        deviations = (values - self._mean).reshape(cells, -1)
        self._masses = masses.sum(axis=1)
        self._means = (masses * deviations).sum(axis=1) / self._masses
        self._centres = (masses * landscape.x.reshape(cells, -1)).sum(axis=1) / self._masses
        walls = landscape.breaks[:: (landscape.breaks.size - 1) // cells]
        self._widths = np.diff(walls)
        at_walls = observable(walls)
        self._ranges = np.sort([at_walls[:-1], at_walls[1:]], axis=0)

        # The spread inside a cell mixes away on its own. In the wide cells of a power-law tail it
        # lasts, and it is what makes R(0) exact.
        self._inner_variances = (masses * (deviations - self._means[:, None]) ** 2).sum(axis=1)
        self._inner_variances[[0, -1]] += landscape.variance_beyond
        self._inner_rates = diffusion(self._centres) * (np.pi / self._widths) ** 2

        half = masses.shape[1] // 2
        resistances = landscape.weights / (landscape.density * diffusion(landscape.x))
        conductances = 1 / resistances[half:-half].reshape(cells - 1, -1).sum(axis=1)
        roots = np.sqrt(self._masses)
        outflow = (np.append(conductances, 0) + np.append(0, conductances)) / self._masses
        rates, modes = scipy.linalg.eigh_tridiagonal(
            outflow, -conductances / roots[1:] / roots[:-1]
        )
        self.rates: Floats = np.maximum(rates, 0)
        """λ_k in rising order. The first is that of the stationary state, 0."""
        self._modes = modes * roots[:, None]
        self.coefficients: Floats = self._means @ self._modes
        low, high = np.interp([0.25, 0.75], np.cumsum(self._masses), self._centres)
        self._typical_time = (high - low) ** 2 / diffusion(np.array([low, high])).mean()

    @property
    def mean(self) -> float:
        return self._mean

    def density(self, x: Real) -> Floats:
        known = self._landscape
        return np.exp(np.interp(x, known.x, np.log(known.density), left=-np.inf, right=-np.inf))

    def joint_density(self, x1: Real, x2: Real, lag: float) -> Floats:
        modes, decay = self._surviving(lag)
        at = scipy.interpolate.make_interp_spline(self._centres, modes / self._masses[:, None], k=1)
        first, second = (at(np.clip(x, *self._centres[[0, -1]])) for x in (x1, x2))
        kernel = np.maximum(np.einsum("...k,...k", first * decay, second), 0)
        return self.density(x1) * self.density(x2) * kernel

    def autocovariance(self, lag: Real) -> Floats:
        between = np.exp(-np.multiply.outer(lag, self.rates)) @ self.coefficients**2
        return between + np.exp(-np.multiply.outer(lag, self._inner_rates)) @ self._inner_variances

    def contribution_density(self, x: Real, lag: float) -> Floats:
        expected = np.interp(x, self._centres, self._expected_later(lag))
        return (self._observable(np.asarray(x, float)) - self._mean) * self.density(x) * expected

    def truncated_autocovariance(self, limit: Real, lag: float) -> Floats:
        within = self._share_below(self._mean + limit) - self._share_below(self._mean - limit)
        return within @ self._cell_contributions(lag)

    def bin_probabilities(self, edges: Floats) -> Floats:
        return np.diff(self._share_below(edges), axis=0) @ self._masses

    def bin_contributions(self, edges: Floats, lag: float) -> Floats:
        return np.diff(self._share_below(edges), axis=0) @ self._cell_contributions(lag)

    def pair_probabilities(self, edges: Floats, lag: float) -> Floats:
        if lag == 0:
            return np.diag(self.bin_probabilities(edges))
        modes, decay = self._surviving(lag)
        binned = scipy.sparse.csr_array(np.diff(self._share_below(edges), axis=0)) @ modes
        return np.maximum((binned * decay) @ binned.T, 0)

    def conditional_entropy(self, lag: float) -> float:
        """The paper's integral, −∬ P ln(P / p), for x itself, in nats."""
        modes, decay = self._surviving(lag)
        joint = np.maximum((modes * decay) @ modes.T, 0)
        return -float(scipy.special.rel_entr(joint, np.outer(self._masses, self._widths)).sum())

    def _surviving(self, lag: float) -> tuple[Floats, Floats]:
        count = int(np.sum(self.rates * lag < _NEGLIGIBLE_EXPONENT))
        return self._modes[:, :count], np.exp(-self.rates[:count] * lag)

    def _expected_later(self, lag: float) -> Floats:
        """E[ξ_τ − mean | x₀ in each cell]."""
        modes, decay = self._surviving(lag)
        return modes @ (self.coefficients[: decay.size] * decay) / self._masses

    def _cell_contributions(self, lag: float) -> Floats:
        inner = self._inner_variances * np.exp(-self._inner_rates * lag)
        return self._masses * self._means * self._expected_later(lag) + inner

    def _share_below(self, level: Real) -> Floats:
        """The share of each cell in which the observable is below a level."""
        low, high = self._ranges
        with np.errstate(divide="ignore", invalid="ignore"):
            shares = (np.asarray(level)[..., None] - low) / (high - low)
        # A cell where it is constant, and at the level, belongs to the bin that lies inwards.
        return np.clip(np.where(np.isnan(shares), low > self._mean, shares), 0, 1)
