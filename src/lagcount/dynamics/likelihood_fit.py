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
# The mesh: cells in a step, the least in a bin, and the most in all. Finer cells bias D less, and
# the chain is diagonalised at every move of the search.
_CELLS_PER_STEP, _FEWEST_CELLS, _MOST_CELLS = 8, 4, 500
# A jump that no diffusion makes keeps this probability, so that one of them cannot rule the fit.
_FLOOR = 1e-11
# The standard deviation of a prior on ln D, which keeps it finite where the counts do not. It
# allows a factor of about 20 either way from the first guess, so it hardly moves a D that they fix.
_DIFFUSION_PRIOR = 3.0
# The same for the power by which p or D vanishes at a hard limit, which is usually of order 1.
_LIMIT_PRIOR = 1.0
# The level of F is free, so a prior of this precision holds it.
_ENERGY_PRECISION = 1e-3
# The penalty is chosen anew only in the first steps, so that the rest climb one fixed objective.
_MOST_STEPS, _STEPS_OF_TUNING = 80, 15
# The coefficients are logarithms, so a longer move is far outside the quadratic approximation.
_LONGEST_MOVE = 2.0
_FIRST_DAMPING, _MOST_DAMPING = 0.1, 1e7
# A move must gain this share of what the gradient promises, or the damping is raised.
_LEAST_GAIN = 0.1
# Newton's decrement is the square of the next step in standard errors, over all directions. The
# search stops within a fifth of an error of the top, and has converged if it ends within one.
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
        self, x_energy: Floats, x_diffusion: Floats, order: int = 0
    ) -> tuple[Floats, Floats]:
        """[coefficient, point]: a derivative of F at some points, and of ln D at others."""
        return _directions(self.energy, self.diffusion, x_energy, x_diffusion, order)

    @cached_property
    def chain(self) -> Chain:
        """That of the process itself."""
        return self.chain_on(self.mesh)

    @cached_property
    def chain_as_fitted(self) -> Chain:
        """With what the cells take from a step put back, as the counts were compared with it."""
        return self.chain_on(self.mesh, self.lag)

    def chain_on(self, mesh: Mesh, lag: float = np.inf) -> Chain:
        of_energy, of_log_diffusion = self.slopes(mesh.centres, mesh.faces[1:-1])
        diffusion = np.exp(self.coefficients @ of_log_diffusion) + _mixing(mesh, lag)
        return Chain(mesh, self.coefficients @ of_energy, diffusion)

    def stderr(self, slopes: Floats) -> Floats:
        """Of the quantities that change with the coefficients at these rates."""
        return np.sqrt(np.sum(slopes * (self.covariance @ slopes), axis=0))


def fit_at(pairs: BinnedPairs, lag: int) -> Fit:
    problem = _Problem(pairs, lag)
    coefficients, damping = problem.start, _FIRST_DAMPING
    chain, likelihood = problem.evaluate(coefficients)
    decrement, is_tuning = np.inf, True
    for step in range(_MOST_STEPS):
        score, information = problem.score(coefficients, chain)
        is_tuning = is_tuning and step < _STEPS_OF_TUNING and decrement > _NEAR_THE_TOP
        if is_tuning:
            slope_at_zero = score + information @ coefficients + problem.prior_slope
            penalty = best_penalty(problem.curves, problem.prior, information, slope_at_zero)
        gradient = score - penalty @ coefficients + problem.prior_slope
        curvature = information + penalty
        covariance = np.linalg.inv(curvature).astype(np.float64)
        decrement = gradient @ covariance @ gradient
        if decrement < _AT_THE_TOP:
            break
        # Levenberg and Marquardt's damping holds back what the counts hardly fix, and no more.
        while damping < _MOST_DAMPING:
            move = np.linalg.solve(curvature + damping * np.eye(gradient.size), gradient)
            if np.abs(move).max() < _LONGEST_MOVE:
                new_chain, new_likelihood = problem.evaluate(coefficients + move)
                cost = move @ penalty @ (coefficients + move / 2) - problem.prior_slope @ move
                if new_likelihood - likelihood - cost > _LEAST_GAIN * move @ gradient:
                    break
            damping *= 4
        else:
            break  # No move gains, however short.
        coefficients = coefficients + move
        chain, likelihood = new_chain, new_likelihood
        damping /= 8
    converged = bool(decrement < _NEAR_THE_TOP)
    return Fit(lag, problem.mesh, *problem.curves, coefficients, covariance, converged)


def mesh_for(pairs: BinnedPairs, step: float, most: int = _MOST_CELLS) -> Mesh:
    """Cells well below one step. Bins that are seldom visited get wider ones."""
    widths = np.diff(pairs.edges)
    # 1 down to a hundredth of the fullest bin, and falling slowly from there.
    resolution = np.minimum(100 * (pairs.values + 1) / pairs.values.max(), 1) ** 0.25
    cells = resolution * np.maximum(_CELLS_PER_STEP * widths / step, _FEWEST_CELLS)
    cells *= min(1, most / cells.sum())
    return Mesh.of(pairs.edges, np.maximum(np.rint(cells), 1).astype(np.int64))


def _mixing(mesh: Mesh, lag: float) -> Floats:
    """Cells have no inner spread, which takes d²/6 from a step's variance. So add this to D."""
    return np.diff(mesh.centres) ** 2 / (12 * lag)


def _directions(
    energy: Splines, diffusion: Splines, x_energy: Floats, x_diffusion: Floats, order: int = 0
) -> tuple[Floats, Floats]:
    return (
        np.pad(energy.basis(x_energy, order).T, ((0, diffusion.size), (0, 0))),
        np.pad(diffusion.basis(x_diffusion, order).T, ((energy.size, 0), (0, 0))),
    )


class _Problem:
    """The likelihood of the coefficients, and a normal prior about their first guess."""

    def __init__(self, pairs: BinnedPairs, lag: int) -> None:
        # Pairs that overlap tell no more than those that lie end to end.
        self.counts = pairs.at(lag) / lag
        self.lag = lag
        step = pairs.step(lag)
        self.mesh = mesh_for(pairs, step)
        self.energy = splines(pairs, _ENERGY_PIECES, _ENERGY_ORDER)
        self.diffusion = splines(pairs, _DIFFUSION_PIECES, _DIFFUSION_ORDER)
        self._of_energy, self._of_log_diffusion = _directions(
            self.energy, self.diffusion, self.mesh.centres, self.mesh.faces[1:-1]
        )
        self.curves = self.energy, self.diffusion
        level = np.log(step**2 / (2 * lag)) * self.diffusion.is_piece
        self.start = np.append(self._from_histogram(pairs), level)
        level_precision = _DIFFUSION_PRIOR**-2 / self.diffusion.size
        precisions = np.append(
            np.where(self.energy.is_piece, _ENERGY_PRECISION, _LIMIT_PRIOR**-2),
            np.where(self.diffusion.is_piece, level_precision, _LIMIT_PRIOR**-2),
        )
        self.prior = np.diag(precisions)
        # The gradient of the log prior at 0, which moves its centre from there to the start.
        self.prior_slope = precisions * self.start

    def evaluate(self, coefficients: Floats) -> tuple[Chain, float]:
        diffusion = np.exp(coefficients @ self._of_log_diffusion) + _mixing(self.mesh, self.lag)
        chain = Chain(self.mesh, coefficients @ self._of_energy, diffusion)
        joint = chain.joint(self.lag)
        transitions = joint / joint.sum(axis=1, keepdims=True) + _FLOOR
        return chain, float(np.sum(self.counts * np.log(transitions)))

    def score(self, coefficients: Floats, chain: Chain) -> tuple[Floats, Floats]:
        """The gradient of the likelihood, and Fisher's information."""
        diffusion = np.exp(coefficients @ self._of_log_diffusion)
        share = diffusion / (diffusion + _mixing(self.mesh, self.lag))
        slopes = chain.joint_slopes(self.lag, self._of_energy, self._of_log_diffusion * share)
        joint = chain.joint(self.lag)
        rows = joint.sum(axis=1, keepdims=True)
        slopes = (slopes - joint / rows * slopes.sum(axis=2, keepdims=True)) / rows
        slopes = slopes.reshape(len(slopes), -1)
        transitions = joint / rows + _FLOOR
        starts = self.counts.sum(axis=1, keepdims=True)
        information = (slopes * (starts / transitions).ravel()) @ slopes.T
        return slopes @ (self.counts / transitions).ravel(), information

    def _from_histogram(self, pairs: BinnedPairs) -> Floats:
        """A start for F: a smooth curve through −ln of the counts, with no bin quite empty."""
        basis = self.energy.basis(midpoints(pairs.edges)) * self.energy.is_piece
        values = pairs.values + 0.3
        weights = np.minimum(values, 100)
        energy = -np.log(values / values.sum() / np.diff(pairs.edges))
        normal = (
            (basis.T * weights) @ basis
            + 10 * self.energy.measures[0].matrix
            + 1e-6 * np.eye(basis.shape[1])
        )
        return np.linalg.solve(normal, basis.T @ (weights * energy))
