"""A theory that is even in x, so that every integral follows from those over its tails."""

from abc import abstractmethod

import numpy as np

from lagcount.arrays import Floats, Real
from lagcount.theory.theory import Theory


class Symmetric(Theory):
    @abstractmethod
    def probability_beyond(self, limit: Real) -> Floats:
        """The chance that |x| > L."""

    @abstractmethod
    def contribution_beyond(self, limit: Real, lag: float) -> Floats:
        """R − R_L. At the lag 0 that is M(L)."""

    def autocovariance(self, lag: Real) -> Floats:
        each = [self.contribution_beyond(0.0, time) for time in np.ravel(lag)]
        return np.reshape(each, np.shape(lag))

    def truncated_autocovariance(self, limit: Real, lag: float) -> Floats:
        return self.contribution_beyond(0.0, lag) - self.contribution_beyond(limit, lag)

    def bin_probabilities(self, edges: Floats) -> Floats:
        return _in_bins(edges, self.probability_beyond(np.abs(np.append(edges, 0))))

    def bin_contributions(self, edges: Floats, lag: float) -> Floats:
        return _in_bins(edges, self.contribution_beyond(np.abs(np.append(edges, 0)), lag))


def _in_bins(edges: Floats, beyond: Floats) -> Floats:
    """`beyond` is over both tails, past each edge and then past 0. Far bins keep their digits."""
    sides = np.where(edges < 0, -1, 1)
    return (np.diff(sides) * beyond[-1] - np.diff(sides * beyond[:-1])) / 2
