"""A diffusion as a chain of cells, whose eigenvectors give its pairs at any lag (Hummer, 2005).

For dx = f dt + √(2D) dW with the free energy F = −ln p, a cell of width w passes to a neighbour at
the distance d at the rate D e^(−ΔF/2) / (w d). Scaled by the roots of the cells' masses m, this
generator is −S, with S symmetric and tridiagonal. Two cells have the joint probability
√m e^(−Sτ) √m.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from lagcount.arrays import Floats, Ints
from lagcount.counting.bin_grid import midpoints

# A mode that has decayed by e to this power is below the rounding of a double, and is left out.
_NEGLIGIBLE_DECAY = 36


@dataclass(frozen=True)
class Mesh:
    """Cells that subdivide the bins."""

    faces: Floats
    first_cells: Ints
    """The first cell of each bin."""

    @classmethod
    def of(cls, edges: Floats, cells: Ints) -> "Mesh":
        edge_faces = np.append(0, cells.cumsum())
        return cls(np.interp(np.arange(edge_faces[-1] + 1), edge_faces, edges), edge_faces[:-1])

    @cached_property
    def centres(self) -> Floats:
        return midpoints(self.faces)

    @cached_property
    def widths(self) -> Floats:
        return np.diff(self.faces)

    @cached_property
    def bins(self) -> Ints:
        """That of each cell."""
        return np.searchsorted(self.first_cells, np.arange(self.centres.size), "right") - 1


class Chain:
    """`energy` is at the centres of the cells, and `diffusion` at the faces between them."""

    def __init__(self, mesh: Mesh, energy: Floats, diffusion: Floats) -> None:
        self.mesh, widths = mesh, mesh.widths
        weights = widths * np.exp(energy.min() - energy)
        self.masses = weights / weights.sum()
        conductance = diffusion / np.diff(mesh.centres)
        boltzmann = np.exp(-np.diff(energy) / 2)
        self._rate_up = conductance * boltzmann / widths[:-1]
        self._rate_down = conductance / boltzmann / widths[1:]
        self._coupling = conductance / np.sqrt(widths[:-1] * widths[1:])
        outflow = np.append(self._rate_up, 0) + np.append(0, self._rate_down)
        rates, self._modes = scipy.linalg.eigh_tridiagonal(outflow, -self._coupling)
        self.rates: Floats = np.append(0, np.maximum(rates[1:], 0))
        # [cell or bin, mode]: √m times each eigenvector, and its sum over each bin.
        self._cell_modes = np.sqrt(self.masses)[:, None] * self._modes
        self._bin_modes = np.add.reduceat(self._cell_modes, mesh.first_cells)

    def joint(self, lag: float) -> Floats:
        """The probability of each pair of bins."""
        return self._joint(self._bin_modes, lag)

    def joint_of_cells(self, lag: float) -> Floats:
        return self._joint(self._cell_modes, lag)

    def autocorrelation(self, lags: np.ndarray) -> Floats:
        weights = (self.mesh.centres @ self._cell_modes[:, 1:]) ** 2
        return np.exp(-np.outer(lags, self.rates[1:])) @ weights / weights.sum()

    def joint_slopes(self, lag: float, of_energy: Floats, of_log_diffusion: Floats) -> Floats:
        """[direction, bin, bin]: how `joint` changes with F and ln D, but for its normalisation.

        A change δS changes e^(−Sτ), in the basis of the modes, by
        −δS_kl (e^(−λ_k τ) − e^(−λ_l τ)) / (λ_l − λ_k).
        One mode of a pair must be alive, and a spline moves only a few cells.
        """
        decay = self._decay(lag)
        alive, modes, binned = decay.size, self._modes, self._bin_modes
        gaps = np.abs(self.rates - self.rates[:alive, None]) * lag
        slower = np.exp(-lag * np.minimum(self.rates, self.rates[:alive, None]))
        response = -lag * slower * scipy.special.exprel(-gaps)
        # The transpose below adds these again.
        response[:, :alive] /= 2
        diagonals, off_diagonals = self._changes(of_energy, of_log_diffusion)
        slopes = np.zeros((len(diagonals), len(binned), len(binned)))
        for slope, energy, diagonal, off_diagonal in zip(
            slopes, of_energy, diagonals, off_diagonals, strict=True
        ):
            moved = np.flatnonzero((diagonal != 0) | (energy != 0))
            if not moved.size:
                continue
            cells, faces = slice(moved[0], moved[-1] + 1), slice(moved[0], moved[-1])
            # δS times the live modes, on the cells where it is not 0.
            local = modes[cells, :alive]
            changed = diagonal[cells, None] * local
            changed[:-1] += off_diagonal[faces, None] * local[1:]
            changed[1:] += off_diagonal[faces, None] * local[:-1]
            by_mode = (response * (changed.T @ modes[cells])) @ binned.T
            slope[:] = binned[:, :alive] @ by_mode
            of_masses = -energy[cells, None] / 2 * self._cell_modes[cells, :alive] * decay
            np.add.at(slope, self.mesh.bins[cells], of_masses @ binned[:, :alive].T)
        return slopes + slopes.swapaxes(1, 2)

    @property
    def slowest_mode_shares(self) -> Floats:
        """What each cell adds to the variance of the slowest mode."""
        return self._modes[:, 1] ** 2

    def slowest_rate_slopes(self, of_energy: Floats, of_log_diffusion: Floats) -> Floats:
        diagonals, off_diagonals = self._changes(of_energy, of_log_diffusion)
        mode = self._modes[:, 1]
        return diagonals @ mode**2 + 2 * off_diagonals @ (mode[1:] * mode[:-1])

    def _joint(self, modes: Floats, lag: float) -> Floats:
        decay = self._decay(lag)
        alive = modes[:, : decay.size]
        return np.maximum((alive * decay) @ alive.T, 0)

    def _decay(self, lag: float) -> Floats:
        return np.exp(-lag * self.rates[self.rates * lag < _NEGLIGIBLE_DECAY])

    def _changes(self, of_energy: Floats, of_log_diffusion: Floats) -> tuple[Floats, Floats]:
        """δS for each direction: its diagonal, and the entries beside it."""
        rise = np.diff(of_energy) / 2
        diagonals = np.pad(self._rate_up * (of_log_diffusion - rise), ((0, 0), (0, 1)))
        diagonals[:, 1:] += self._rate_down * (of_log_diffusion + rise)
        return diagonals, -self._coupling * of_log_diffusion
