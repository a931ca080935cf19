"""Bin integrals for a theory whose densities are formulas."""

import numpy as np

from lagcount.arrays import Floats, Ints
from lagcount.theory.theory import Theory, gauss_legendre

_NODES_PER_PANEL = 4
_FEWEST_PANELS, _MOST_PANELS = 48, 512


class ClosedForm(Theory):
    """A midpoint is too coarse for a wide bin or a cusp, so every bin is integrated."""

    def bin_probabilities(self, edges: Floats) -> Floats:
        x, weights, firsts = _quadrature(edges, _MOST_PANELS)
        return np.add.reduceat(weights * self.density(x), firsts)

    def bin_contributions(self, edges: Floats, lag: float) -> Floats:
        x, weights, firsts = _quadrature(edges, _FEWEST_PANELS)
        return np.add.reduceat(weights * self.contribution_density(x, lag), firsts)

    def pair_probabilities(self, edges: Floats, lag: float) -> Floats:
        if lag == 0:
            return np.diag(self.bin_probabilities(edges))
        # A panel must resolve the ridge along x₁ = x₂, which is √(2τ) wide.
        panels = np.clip(np.ptp(edges) / np.sqrt(lag), _FEWEST_PANELS, _MOST_PANELS)
        x, weights, firsts = _quadrature(edges, int(panels))
        mass = weights[:, None] * self.joint_density(x[:, None], x, lag) * weights
        return np.add.reduceat(np.add.reduceat(mass, firsts, axis=0), firsts, axis=1)


def _quadrature(edges: Floats, panels: int) -> tuple[Floats, Floats, Ints]:
    """Nodes, weights and each bin's first node. No panel straddles an edge or the cusp at 0."""
    splits = np.ceil(np.diff(edges) / np.ptp(edges) * panels).astype(int)
    pieces = map(np.linspace, edges[:-1], edges[1:], splits + 1)
    breaks = np.unique(np.concatenate([*pieces, [np.clip(0, edges[0], edges[-1])]]))
    x, weights = gauss_legendre(breaks, _NODES_PER_PANEL)
    return x, weights, np.searchsorted(breaks, edges[:-1]) * _NODES_PER_PANEL
