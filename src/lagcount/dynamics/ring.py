"""A diffusion on a circle, where a constant force can drive a current.

With the stationary density p = e^(−F) and the current J, in turns for each unit of time, the drift
is D′ − DF′ + J/p. Any periodic drift can be written so. The flows up and down across a face differ
by J. Their mean is what each would be on a line, or a little over J/2 if that is more.
"""

import numpy as np

from lagcount.arrays import Floats
from lagcount.dynamics.chain import Chain, Directions, Mesh


class Ring(Chain):
    """With a current, its rates and modes are complex."""

    def __init__(self, mesh: Mesh, energy: Floats, diffusion: Floats, current: float) -> None:
        self.mesh, self.current, self._curves = mesh, current, (energy, diffusion)
        weights = mesh.widths * np.exp(energy.min() - energy)
        self.masses = weights / weights.sum()
        below, above, density = mesh.below, mesh.above, self.masses / mesh.widths
        self._even_flow = diffusion / mesh.distances * np.sqrt(density[below] * density[above])
        self._mean_flow = np.sqrt(np.hypot(self._even_flow**2, current**2 / 4))
        self.rate_up = (self._mean_flow + current / 2) / self.masses[below]
        self.rate_down = (self._mean_flow - current / 2) / self.masses[above]

        generator, roots = np.zeros((below.size, below.size)), np.sqrt(self.masses)
        generator[below, above] += self.rate_up
        generator[above, below] += self.rate_down
        generator -= np.diag(generator.sum(axis=1))
        rates, modes = np.linalg.eig(-roots[:, None] * generator / roots)
        order = np.argsort(rates.real)
        self.rates = np.append(0, rates[order[1:]])
        self.right = modes[:, order] / roots[:, None]
        self.left = np.linalg.inv(modes[:, order]) * roots

    @property
    def peclet(self) -> float:
        """How far the current outruns diffusion across a cell, on average."""
        return float(self.masses @ (abs(self.current) / self._even_flow))

    def backwards(self) -> "Ring":
        return Ring(self.mesh, *self._curves, -self.current)

    def joint_of_cells(self, lag: float) -> Floats:
        transitions = (self.right * np.exp(-lag * self.rates)) @ self.left
        return np.maximum(self.masses[:, None] * transitions.real, 0)

    def hop_slopes(self, directions: Directions) -> tuple[Floats, Floats]:
        of_energy = -self.log_mass_slopes(directions)
        below, above = of_energy[:, self.mesh.below], of_energy[:, self.mesh.above]
        of_half = directions.of_current[:, None] / 2
        of_even = self._even_flow * (directions.of_log_diffusion - (below + above) / 2)
        of_mean = (self._even_flow / self._mean_flow) ** 3 * of_even + (
            self.current / 2 / self._mean_flow
        ) ** 3 * of_half
        return (
            (of_mean + of_half) / self.masses[self.mesh.below] + self.rate_up * below,
            (of_mean - of_half) / self.masses[self.mesh.above] + self.rate_down * above,
        )
