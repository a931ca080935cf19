"""The tensor as a fit takes it: on at most a hundred bins, with values in standard units."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lagcount.arrays import Floats, Ints
from lagcount.counting.bin_grid import midpoints
from lagcount.counting.descriptives import unit_scale
from lagcount.counting.tensor import PairCounts

# A table grows with the square of its bins, and this many are already finer than the splines.
_MOST_BINS = 100
# An outer quantile bin reaches to one extreme value, and would take all the cells of a mesh. So it
# is taken to end at this many widths of its neighbour.
_WIDEST_END = 10
# The profile ends where this many values lie beyond it, or this share if that is less. Further
# out, a curve would come from the smoothing and not from the counts.
_VALUES_BEYOND, _SHARE_BEYOND = 100, 0.01


@dataclass(frozen=True)
class BinnedPairs:
    tensor: PairCounts
    first_bins: Ints
    """The first of the tensor's bins in each of these, and the end of the last."""
    edges: Floats
    origin: float
    unit: float
    """A value x is at (x − origin) / unit."""
    turn: float = 0.0
    """For an angle that goes all the way round, the length of the circle."""

    @classmethod
    def of(cls, tensor: PairCounts) -> "BinnedPairs":
        """Empty bins at the ends are left out."""
        values = np.diagonal(tensor.counts[0])
        used = np.flatnonzero(values + tensor.counts.sum(axis=(0, 1)))
        first_bins = used[0] + _group_starts(values[used[0] : used[-1] + 1])
        scale = unit_scale(*tensor.edges[[0, -1]])
        origin = tensor.edges[np.searchsorted(values.cumsum(), values.sum() / 2)]
        edges = tensor.edges * scale - origin * scale
        if edges.size > 3:
            edges[0] = max(edges[0], edges[1] - _WIDEST_END * (edges[2] - edges[1]))
            edges[-1] = min(edges[-1], edges[-2] + _WIDEST_END * (edges[-2] - edges[-3]))
        # The mean of x² over a bin that is evenly filled.
        squares = (edges[1:] ** 2 + edges[1:] * edges[:-1] + edges[:-1] ** 2) / 3
        spread = np.sqrt(np.average(squares, weights=values))
        return cls(
            tensor, first_bins, edges[first_bins] / spread, float(origin), float(spread / scale)
        )

    def on_a_circle(self, turn: float) -> "BinnedPairs":
        """If any step is shorter across the seam. The outer bins are then made to meet there."""
        turn, edges = turn / self.unit, self.edges.copy()
        if not self.lags.size or not self.at(self.lags[0])[np.abs(self.moves) > turn / 2].any():
            return self
        gap = turn - (edges[-1] - edges[0])
        edges[0] -= max(gap, 0) / 2
        edges[-1] = edges[0] + turn
        # A digitiser may have a level at each end of the turn.
        is_kept = np.append(edges[:-1] < edges[-1] - np.diff(self.edges).min() / 4, True)
        return replace(self, first_bins=self.first_bins[is_kept], edges=edges[is_kept], turn=turn)

    @cached_property
    def moves(self) -> Floats:
        """[start, end]: from the middle of one bin to that of another, by the shorter way."""
        middles = midpoints(self.edges)
        return shorter_way(middles - middles[:, None], self.turn)

    def at(self, lag: int) -> Floats:
        table = self.tensor.counts[np.searchsorted(self.tensor.lags, lag)]
        table = table[: self.first_bins[-1], : self.first_bins[-1]]
        for axis in (0, 1):
            table = np.add.reduceat(table, self.first_bins[:-1], axis)
        return table.astype(np.float64)

    @cached_property
    def lags(self) -> Ints:
        """Those from 1 that have pairs."""
        return self.tensor.lags[(self.tensor.lags > 0) & (self.tensor.pairs > 0)]

    @cached_property
    def values(self) -> Floats:
        """The number in each bin."""
        return np.diagonal(self.at(0))

    @property
    def shares_shown(self) -> Floats:
        """The quantiles at which a profile ends."""
        share = 0 if self.turn else min(_VALUES_BEYOND / self.values.sum(), _SHARE_BEYOND)
        return np.array([share, 1 - share])

    @cached_property
    def extent(self) -> tuple[float, float]:
        low, high = self.edges[[0, -1]] if self.turn else self.quantiles(self.shares_shown)
        return low, high

    def quantiles(self, shares: Floats) -> Floats:
        cumulative = np.append(0, self.values.cumsum()) / self.values.sum()
        return np.interp(shares, cumulative, self.edges)

    def some_lags(self, first: int, ratio: float) -> Ints:
        """From `first` to the last, each at least `ratio` times the one before."""
        chosen: list[int] = []
        for lag in self.lags[self.lags >= first].tolist():
            if not chosen or lag >= ratio * chosen[-1]:
                chosen.append(lag)
        return np.array(chosen, dtype=np.int64)

    def advance(self, lag: int) -> float:
        """The mean step round a circle. On a line it is 0."""
        if not self.turn:
            return 0.0
        phases = np.exp(2j * np.pi * self.moves / self.turn)
        return float(np.angle(np.sum(self.at(lag) * phases)) * self.turn / (2 * np.pi))

    def step(self, lag: int) -> float:
        """The standard deviation of a normal step as long, on average, as those at this lag.

        Unlike the mean square, the mean length does not grow with the width of the bins.
        """
        counts = self.at(lag)
        lengths = np.abs(shorter_way(self.moves - self.advance(lag), self.turn))
        # One move to a neighbour is added, so that a series that stays in its bins has a step.
        mean = (np.sum(counts * lengths) + np.diff(self.edges).min()) / counts.sum()
        return float(mean * np.sqrt(np.pi / 2))


def shorter_way(moves: Floats, turn: float) -> Floats:
    return moves - turn * np.rint(moves / turn) if turn else moves


def _group_starts(values: Ints) -> Ints:
    """Where each group of bins starts, and the last ends. Full bins are merged the least."""
    if values.size <= _MOST_BINS:
        return np.arange(values.size + 1)
    cumulative = np.append(0, np.cbrt(values + 1).cumsum())
    return np.unique(np.searchsorted(cumulative, np.linspace(0, cumulative[-1], _MOST_BINS + 1)))
