"""Fit F and ln D to the counts at one lag, by Σ N(τ, μ, ν) ln P(ν | μ; τ).

P comes from `chain`, summed into the bins, so neither the lag nor the bins are approximated. The
curves are `splines`. The likelihood less their roughness is maximised by Fisher's scoring, while
`smoothness` weighs the roughness. The inverse of the penalised information gives the bands.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lagcount.arrays import Floats
from lagcount.counting.bin_grid import midpoints
from lagcount.dynamics.binned_pairs import BinnedPairs
from lagcount.dynamics.chain import Chain, Mesh
from lagcount.dynamics.smoothness import best_penalty
from lagcount.dynamics.splines import Splines, splines

# More pieces cost time, and no precision, since the penalty sets the smoothness.
_ENERGY_PIECES, _DIFFUSION_PIECES = 40, 16
# The derivatives that count as roughness. A Gaussian density and an exponential D have none.
_ENERGY_ORDER, _DIFFUSION_ORDER = 3, 2
_CELLS_PER_STEP, _FEWEST_CELLS, _MOST_CELLS = 8, 4, 500
# A jump that no diffusion makes keeps this probability, so that one of them cannot rule the fit.
_FLOOR = 1e-11
# The standard deviation of a prior on ln D, which keeps it finite where the counts do not.
_DIFFUSION_PRIOR = 3.0
# The same for the power by which p or D vanishes at a hard limit.
_LIMIT_PRIOR = 1.0
# The level of F is free, so a prior of this precision holds it.
_FAINT = 1e-3
_MOST_STEPS, _STEPS_OF_TUNING, _LONGEST_MOVE = 80, 15, 2.0
_FIRST_DAMPING, _MOST_DAMPING = 0.1, 1e7
# The square of the next step in standard errors, over all directions together. The search stops
# below the first, and has converged if it ends below the second.
_AT_THE_TOP, _NEAR_THE_TOP = 0.04, 1.0


@dataclass(frozen=True)
class Fit:
    """In the standard units of the pairs, with time in samples."""

    lag: int
    mesh: Mesh
    energy: Splines
    diffusion: Splines
    coefficients: Floats
    """Those of F, then those of ln D."""
    covariance: Floats
    converged: bool

    def slopes(
        self, of_energy: Floats, of_diffusion: Floats, order: int = 0
    ) -> tuple[Floats, Floats]:
        """[coefficient, point]: a derivative of F at some points, and of ln D at others."""
        return _directions(self.energy, self.diffusion, of_energy, of_diffusion, order)

    @cached_property
    def chain(self) -> Chain:
        """That of the process itself."""
        return self.chain_on(self.mesh)

    @cached_property
    def chain_as_fitted(self) -> Chain:
        """With what the cells take from a step put back, as the counts were compared with it."""
        return self.chain_on(self.mesh, self.lag)

    def chain_on(self, mesh: Mesh, lag: float = np.inf) -> Chain:
        energy, log_diffusion = (
            self.coefficients @ s for s in self.slopes(mesh.centres, mesh.faces[1:-1])
        )
        return Chain(mesh, energy, np.exp(log_diffusion) + _mixing(mesh, lag))

    def stderr(self, slopes: Floats) -> Floats:
        """Of the quantities that change with the coefficients at these rates."""
        return np.sqrt(np.sum(slopes * (self.covariance @ slopes), axis=0))


def fit_at(pairs: BinnedPairs, lag: int) -> Fit:
    problem = _Problem(pairs, lag)
    coefficients, damping, distance, is_tuning = problem.start, _FIRST_DAMPING, np.inf, True
    chain, likelihood = problem.evaluate(coefficients)
    for step in range(_MOST_STEPS):
        score, information = problem.score(coefficients, chain)
        if is_tuning := is_tuning and step < _STEPS_OF_TUNING and distance > _NEAR_THE_TOP:
            slope = score + information @ coefficients + problem.pull
            penalty = best_penalty(problem.curves, problem.prior, information, slope)
        gradient, curvature = score - penalty @ coefficients + problem.pull, information + penalty
        covariance = np.linalg.inv(curvature).astype(np.float64)
        if (distance := gradient @ covariance @ gradient) < _AT_THE_TOP:
            break
        # Levenberg and Marquardt's damping holds back what the counts hardly fix, and no more.
        while damping < _MOST_DAMPING:
            move = np.linalg.solve(curvature + damping * np.eye(gradient.size), gradient)
            if np.abs(move).max() < _LONGEST_MOVE:
                moved, gained = problem.evaluate(coefficients + move)
                cost = move @ penalty @ (coefficients + move / 2) - problem.pull @ move
                if gained - likelihood - cost > 0.1 * move @ gradient:
                    break
            damping *= 4
        else:
            break
        coefficients, chain, likelihood, damping = coefficients + move, moved, gained, damping / 8
    converged = bool(distance < _NEAR_THE_TOP)
    return Fit(lag, problem.mesh, *problem.curves, coefficients, covariance, converged)


def mesh_for(pairs: BinnedPairs, step: float, most: int = _MOST_CELLS) -> Mesh:
    """Cells well below one step. Bins that are seldom visited get wider ones."""
    widths = np.diff(pairs.edges)
    care = np.minimum(100 * (pairs.values + 1) / pairs.values.max(), 1) ** 0.25
    wanted = care * np.maximum(_CELLS_PER_STEP * widths / step, _FEWEST_CELLS)
    wanted *= min(1, most / wanted.sum())
    return Mesh.of(pairs.edges, np.maximum(np.rint(wanted), 1).astype(np.int64))


def _mixing(mesh: Mesh, lag: float) -> Floats:
    """Cells have no inner spread, which takes d²/6 from a step's variance. So add this to D."""
    return np.diff(mesh.centres) ** 2 / (12 * lag)


def _directions(
    energy: Splines, diffusion: Splines, of_energy: Floats, of_diffusion: Floats, order: int = 0
) -> tuple[Floats, Floats]:
    return (
        np.pad(energy.basis(of_energy, order).T, ((0, diffusion.size), (0, 0))),
        np.pad(diffusion.basis(of_diffusion, order).T, ((energy.size, 0), (0, 0))),
    )


class _Problem:
    def __init__(self, pairs: BinnedPairs, lag: int) -> None:
        # Pairs that overlap tell no more than those that lie end to end.
        self.counts, self.lag, step = pairs.at(lag) / lag, lag, pairs.step(lag)
        self.mesh = mesh_for(pairs, step)
        self.energy = splines(pairs, _ENERGY_PIECES, _ENERGY_ORDER)
        self.diffusion = splines(pairs, _DIFFUSION_PIECES, _DIFFUSION_ORDER)
        self._of_energy, self._of_diffusion = _directions(
            self.energy, self.diffusion, self.mesh.centres, self.mesh.faces[1:-1]
        )
        self.curves = self.energy, self.diffusion
        level = np.log(step**2 / (2 * lag)) * self.diffusion.is_piece
        self.start = np.append(self._from_histogram(pairs), level)
        of_level = _DIFFUSION_PRIOR**-2 / self.diffusion.size
        precisions = np.append(
            np.where(self.energy.is_piece, _FAINT, _LIMIT_PRIOR**-2),
            np.where(self.diffusion.is_piece, of_level, _LIMIT_PRIOR**-2),
        )
        self.prior, self.pull = np.diag(precisions), precisions * self.start

    def evaluate(self, coefficients: Floats) -> tuple[Chain, float]:
        diffusion = np.exp(coefficients @ self._of_diffusion) + _mixing(self.mesh, self.lag)
        chain = Chain(self.mesh, coefficients @ self._of_energy, diffusion)
        joint = chain.joint(self.lag)
        chances = joint / joint.sum(axis=1, keepdims=True) + _FLOOR
        return chain, float(np.sum(self.counts * np.log(chances)))

    def score(self, coefficients: Floats, chain: Chain) -> tuple[Floats, Floats]:
        """The gradient of the likelihood, and Fisher's information."""
        diffusion = np.exp(coefficients @ self._of_diffusion)
        share = diffusion / (diffusion + _mixing(self.mesh, self.lag))
        slopes = chain.joint_slopes(self.lag, self._of_energy, self._of_diffusion * share)
        joint = chain.joint(self.lag)
        rows = joint.sum(axis=1, keepdims=True)
        slopes = (slopes - joint / rows * slopes.sum(axis=2, keepdims=True)) / rows
        chances, slopes = joint / rows + _FLOOR, slopes.reshape(len(slopes), -1)
        starts = self.counts.sum(axis=1, keepdims=True)
        information = (slopes * (starts / chances).ravel()) @ slopes.T
        return slopes @ (self.counts / chances).ravel(), information

    def _from_histogram(self, pairs: BinnedPairs) -> Floats:
        """A start for F: a smooth curve through −ln of the counts, with no bin quite empty."""
        basis = self.energy.basis(midpoints(pairs.edges)) * self.energy.is_piece
        values, trust = pairs.values + 0.3, np.minimum(pairs.values + 0.3, 100)
        energy = -np.log(values / values.sum() / np.diff(pairs.edges))
        normal = (
            (basis.T * trust) @ basis
            + 10 * self.energy.measures[0].matrix
            + 1e-6 * np.eye(basis.shape[1])
        )
        return np.linalg.solve(normal, basis.T @ (trust * energy))
