"""The curves that F and ln D may be: B-splines, with a penalty on their roughness."""

from dataclasses import dataclass

import numpy as np
import scipy

from lagcount.arrays import Floats
from lagcount.dynamics.binned_pairs import BinnedPairs

_DEGREE = 3
# Knots are as dense as this power of the density of the values, plus an even share. So they
# crowd where the counts can fix detail, and yet barriers and tails get some.
_KNOT_POWER, _EVEN_SHARE = 1 / 3, 0.3
# A hard limit is taken to lie this share of a bin beyond the last value, so that the logarithm
# of the distance from it is finite.
_MARGIN = 0.01
# Noise carries values past a limit. So it may lie at any of these depths, in sizes of the noise.
_INSETS, _SOFTNESS = (0, 1, 2, 3), 0.3


@dataclass(frozen=True)
class Roughness:
    """A penalty cᵀ R c on the coefficients c."""

    matrix: Floats
    rank: int


@dataclass(frozen=True)
class Splines:
    """After the B-splines come the logarithms of the distances from the two ends.

    They are what F and ln D are like beside a hard limit, such as 0 for a positive quantity.
    A circle has no ends, and its B-splines close on themselves.
    """

    pieces: scipy.interpolate.BSpline
    limits: Floats
    measures: list[Roughness]
    """The ways to be rough, among which the data choose."""
    softness: float = 0.0
    """Over this length a limit is rounded off, so that it may lie within the mesh."""

    @property
    def size(self) -> int:
        return self.pieces.c.shape[1] + self.limits.size

    @property
    def is_piece(self) -> np.ndarray:
        return np.arange(self.size) < self.pieces.c.shape[1]

    def basis(self, x: Floats, order: int = 0) -> Floats:
        """[point, coefficient]: the functions, or with `order` 1 their slopes."""
        inward = (-1.0) ** np.arange(self.limits.size)
        distances, slopes = inward * np.subtract.outer(x, self.limits), inward
        if self.softness:
            slopes = inward * scipy.special.expit(distances / self.softness)
            distances = self.softness * np.logaddexp(0, distances / self.softness)
        logarithms = slopes / distances if order else np.log(distances)
        return np.hstack([self.pieces(x, order), logarithms])


def splines(pairs: BinnedPairs, pieces: int, order: int, noise: float = 0.0) -> Splines:
    """Rough means a large derivative: the same everywhere, or on the scale of the knots nearby.

    `noise` is a first guess of its standard deviation.
    """
    widths = np.diff(pairs.edges)
    smooth_values, smooth_widths = scipy.ndimage.gaussian_filter1d([pairs.values, widths], 1)
    weights = (smooth_values / smooth_widths) ** _KNOT_POWER * widths
    shares = weights / weights.sum() + _EVEN_SHARE * widths / widths.sum()
    cumulative = np.append(0, np.cumsum(shares))
    breaks = np.interp(np.linspace(0, cumulative[-1], pieces + 1), cumulative, pairs.edges)
    if pairs.turn:
        places = np.arange(-_DEGREE, pieces + _DEGREE + 1)
        knots = breaks[places % pieces] + pairs.turn * (places // pieces)
        closed = np.eye(pieces)[np.arange(pieces + _DEGREE) % pieces]
        basis, limits = scipy.interpolate.BSpline(knots, closed, _DEGREE, "periodic"), np.empty(0)
    else:
        knots = np.pad(breaks, _DEGREE, mode="edge")
        basis = scipy.interpolate.BSpline(knots, np.eye(pieces + _DEGREE), _DEGREE)
        limits = pairs.edges[[0, -1]] + _MARGIN * widths[[0, -1]] * [-1, 1]
        if noise:
            limits = (limits + noise * np.outer(_INSETS, [1, -1])).ravel()
    rank = pieces - 1 if pairs.turn else pieces + _DEGREE - order

    spans = np.diff(breaks)
    # Gauss's two nodes in each piece, which integrate the square of the derivative exactly.
    nodes = (breaks[:-1] + spans * (0.5 + np.array([[-1], [1]]) / np.sqrt(12))).ravel()
    measures = []
    for scales in (spans, np.full(pieces, spans.mean())):
        root_weights = np.tile(scales**order * np.sqrt(spans / scales / 2), 2)
        derivatives = basis(nodes, order) * root_weights[:, None]
        # The logarithms are not penalised.
        matrix = np.pad(derivatives.T @ derivatives, (0, limits.size))
        measures.append(Roughness(matrix, rank))
    return Splines(basis, limits, measures, noise * _SOFTNESS)
