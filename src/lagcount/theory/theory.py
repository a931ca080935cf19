"""What a theory of a stationary process answers. Lags are times, not sample counts."""

import inspect
from abc import ABC, abstractmethod

import numpy as np

from lagcount.arrays import Floats, Real, usual_float_errors


class Theory(ABC):
    """Every product is of deviations from the stationary mean, so R is an autocovariance."""

    error = 0.0
    """The estimated error of R at its worst lag, as a share of the variance."""

    def __init_subclass__(cls) -> None:
        """Densities and correlations underflow in their tails, which a caller may forbid."""
        for name in vars(Theory).keys() & vars(cls).keys():
            if inspect.isfunction(method := vars(cls)[name]):
                setattr(cls, name, usual_float_errors()(method))

    @property
    def mean(self) -> float:
        return 0.0

    @abstractmethod
    def density(self, x: Real) -> Floats:
        """The stationary density p(x)."""

    @abstractmethod
    def joint_density(self, x1: Real, x2: Real, lag: float) -> Floats:
        """The two-point density P(x₂, τ; x₁, 0), for τ > 0."""

    @abstractmethod
    def autocovariance(self, lag: Real) -> Floats:
        """R(τ)."""

    @abstractmethod
    def contribution_density(self, x: Real, lag: float) -> Floats:
        """c(x, τ) = x p(x) E[x_τ | x₀ = x], which integrates to R(τ)."""

    @abstractmethod
    def truncated_autocovariance(self, limit: Real, lag: float) -> Floats:
        """R_L(τ), the integral of c(x, τ) over |x| ≤ L."""

    @abstractmethod
    def bin_probabilities(self, edges: Floats) -> Floats:
        """p integrated over each bin."""

    @abstractmethod
    def bin_contributions(self, edges: Floats, lag: float) -> Floats:
        """c integrated over each bin."""

    @abstractmethod
    def pair_probabilities(self, edges: Floats, lag: float) -> Floats:
        """P integrated over each pair of bins: the expectation of N(τ, μ, ν) / pairs."""


def gauss_legendre(breaks: Floats, order: int) -> tuple[Floats, Floats]:
    """Nodes and weights of a composite rule, with `order` nodes between neighbouring breaks."""
    nodes, weights = np.polynomial.legendre.leggauss(order)
    half_widths = np.diff(breaks)[:, None] / 2
    return (breaks[:-1, None] + half_widths * (nodes + 1)).ravel(), (half_widths * weights).ravel()
