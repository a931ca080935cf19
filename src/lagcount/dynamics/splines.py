"""The curves that F and ln D may be: B-splines, with a penalty on their roughness."""

from dataclasses import dataclass

import numpy as np
import scipy

from lagcount.arrays import Floats
from lagcount.dynamics.binned_pairs import BinnedPairs

_DEGREE = 3
# Knots are as dense as this power of the density of the values, plus an even share.
_KNOT_POWER, _EVEN_SHARE = 1 / 3, 0.3
# A hard limit is taken to lie this share of a bin beyond the last value.
_MARGIN = 0.01


@dataclass(frozen=True)
class Roughness:
    """A penalty cᵀ R c on the coefficients c."""

    matrix: Floats
    rank: int


@dataclass(frozen=True)
class Splines:
    """After the B-splines come the logarithms of the distances from the two ends.

    They are what F and ln D are like beside a hard limit, such as 0 for a positive quantity.
    """

    pieces: scipy.interpolate.BSpline
    limits: Floats
    measures: list[Roughness]
    """The ways to be rough, among which the data choose."""

    @property
    def size(self) -> int:
        return len(self.pieces.c) + self.limits.size

    @property
    def is_piece(self) -> np.ndarray:
        return np.arange(self.size) < len(self.pieces.c)

    def basis(self, x: Floats, order: int = 0) -> Floats:
        """[point, coefficient]: the functions, or with `order` 1 their slopes."""
        distances = np.subtract.outer(x, self.limits)
        return np.hstack(
            [self.pieces(x, order), 1 / distances if order else np.log(np.abs(distances))]
        )


def splines(pairs: BinnedPairs, pieces: int, order: int) -> Splines:
    """Rough means a large derivative: the same everywhere, or on the scale of the knots nearby."""
    widths = np.diff(pairs.edges)
    density = np.divide(*scipy.ndimage.gaussian_filter1d([pairs.values, widths], 1))
    need = density**_KNOT_POWER * widths
    need = np.append(0, np.cumsum(need / need.sum() + _EVEN_SHARE * widths / widths.sum()))
    breaks = np.interp(np.linspace(0, need[-1], pieces + 1), need, pairs.edges)
    knots = np.pad(breaks, _DEGREE, mode="edge")
    basis = scipy.interpolate.BSpline(knots, np.eye(pieces + _DEGREE), _DEGREE)

    spans = np.diff(breaks)
    nodes = (breaks[:-1] + spans * (0.5 + np.array([[-1], [1]]) / np.sqrt(12))).ravel()
    measures = []
    for scales in (spans, np.full(pieces, spans.mean())):
        rough = (
            basis(nodes, order) * np.tile(scales**order * np.sqrt(spans / scales / 2), 2)[:, None]
        )
        measures.append(Roughness(np.pad(rough.T @ rough, (0, 2)), pieces + _DEGREE - order))
    return Splines(basis, pairs.edges[[0, -1]] + _MARGIN * widths[[0, -1]] * [-1, 1], measures)
