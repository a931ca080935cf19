"""τ_int = 1 + 2 Σ ρ(τ), as the spectrum at zero frequency over the variance.

An autoregression gives that spectrum with no window to choose, and is right for anticorrelated
and oscillating series too. It can miss a weak, slow component, so one is also fitted to the sums
of 2, 4, 8, ... neighbours. The finest fit that no coarser one contradicts is taken.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from lagcount.arrays import Floats, Ints
from lagcount.counting.sketch import Sketch
from lagcount.estimates import jackknife

_HIGHEST_ORDER, _FEWEST_CELLS, _BLOCKS = 32, 100, 32
# Per coefficient, between Akaike's 2 and Schwarz's ln n.
_ORDER_PENALTY = 3.0
_MORE_ORDERS = 2
# In standard errors. A weak, slow component can only raise the estimate.
_CONTRADICTION = 2.3


@dataclass(frozen=True)
class Cells:
    """Consecutive stretches of `stride` samples, with values centred on their mean."""

    stride: int
    runs: Ints
    counts: Floats
    sums: Floats
    squares: Floats

    @classmethod
    def of_values(cls, sketch: Sketch) -> "Cells":
        columns = sketch.cell_counts, sketch.cell_sums, sketch.cell_squares
        return cls(sketch.stride, sketch.cell_runs, *columns)

    @classmethod
    def of_sizes(cls, sketch: Sketch) -> "Cells":
        """The root mean square of each cell, whose memory is that of the spread."""
        counts = sketch.cell_counts
        sizes = np.sqrt(sketch.cell_squares * counts)
        cells = cls(sketch.stride, sketch.cell_runs, counts, sizes, sketch.cell_squares)
        centred = cells.centred(np.zeros_like(cells.runs))
        # Two equal and opposite values have one size, and what is left is rounding.
        varies = centred.squares.sum() > 1e-12 * cells.squares.sum()
        return centred if varies else replace(centred, sums=0 * sizes, squares=0 * sizes)

    @property
    def index_in_run(self) -> Ints:
        sizes = np.bincount(self.runs)
        return np.arange(self.runs.size) - (sizes.cumsum() - sizes)[self.runs]

    def centred(self, groups: Ints) -> "Cells":
        """Less the mean of each group."""
        sizes = np.maximum(np.bincount(groups, self.counts), 1)
        means = (np.bincount(groups, self.sums) / sizes)[groups]
        squares = self.squares - 2 * means * self.sums + means**2 * self.counts
        return Cells(self.stride, self.runs, self.counts, self.sums - means * self.counts, squares)

    def doubled(self) -> "Cells":
        firsts = np.flatnonzero(self.index_in_run % 2 == 0)
        columns = (np.add.reduceat(part, firsts) for part in (self.counts, self.sums, self.squares))
        return Cells(2 * self.stride, self.runs[firsts], *columns)

    def lagged_sums(self) -> Floats:
        """Σ sums[i] · sums[i + lag] at each lag that a fit may use. Zeros keep the runs apart."""
        places = np.arange(self.runs.size) + _HIGHEST_ORDER * self.runs
        padded = np.zeros(places[-1] + 1 + _HIGHEST_ORDER)
        padded[places] = self.sums
        ahead = np.lib.stride_tricks.sliding_window_view(padded, places[-1] + 1)
        return np.einsum("ki,i->k", ahead, ahead[0])

    def lagged(self, values: Floats, lag: int) -> Floats:
        """values[i] · values[i + lag] for each cell, or 0 where that would cross runs."""
        products, kept = np.zeros(values.size), max(values.size - lag, 0)
        products[:kept] = values[:kept] * values[lag:] * (self.runs[:kept] == self.runs[lag:])
        return products


@dataclass(frozen=True)
class IntegratedTime:
    """In samples."""

    value: float
    stderr: float
    inflation: float
    """The variance of the mean over that for independent values. With no gaps it is τ_int."""


@dataclass(frozen=True)
class _Fit:
    cells: Cells
    order: int
    inflation: float
    relative_error: float


def integrated_time(cells: Cells) -> IntegratedTime:
    fit = _choose(cells)
    if fit is None:
        return IntegratedTime(1.0, np.nan, 1.0)
    presence = _presence(fit)
    value = max(1 + (fit.inflation - 1) / presence, 0.0)
    return IntegratedTime(value, _standard_error(fit) / presence, fit.inflation)


def inflation(cells: Cells) -> float:
    fit = _choose(cells)
    return fit.inflation if fit else 1.0


@np.errstate(divide="ignore", invalid="ignore")
def _choose(cells: Cells) -> _Fit | None:
    if not np.square(cells.sums).sum() > 1e-20 * cells.squares.sum() > 0:
        # Every cell sums to nothing, as in an alternating series: the mean is exact.
        return _Fit(cells, -1, 0.0, 0.0) if cells.squares.sum() > 0 else None
    fits = list(_fits(list(_levels(cells))))
    for index, fit in enumerate(fits):
        if all(_agrees(fit, coarser) for coarser in fits[index + 1 :]):
            return fit
    return None


def _levels(cells: Cells) -> Iterator[Cells]:
    yield cells
    while cells.runs.size >= 2 * max(_FEWEST_CELLS, int(np.count_nonzero(np.diff(cells.runs))) + 1):
        cells = cells.doubled()
        yield cells


def _agrees(fine: _Fit, coarse: _Fit) -> bool:
    return coarse.inflation <= fine.inflation * np.exp(_CONTRADICTION * coarse.relative_error)


def _fits(levels: list[Cells]) -> Iterator[_Fit]:
    innovations, spectra = _levinson(np.transpose([cells.lagged_sums() for cells in levels]))
    for cells, innovation, spectrum in zip(levels, innovations.T, spectra.T, strict=True):
        size = int(np.count_nonzero(cells.counts))
        highest = min(_HIGHEST_ORDER, size // 4)
        orders = np.arange(highest + 1)
        scores = size * np.log(innovation[orders]) + _ORDER_PENALTY * orders
        order = int(np.argmin(np.nan_to_num(scores, nan=np.inf)))
        # Beyond order 2 the series is no true autoregression, and the order that predicts best
        # still leaves the spectrum at zero too low.
        if order > 2:
            order = min(_MORE_ORDERS * order, highest)
        # The variance of its logarithm by the delta method, with one order to spare.
        error = np.sqrt((4 * np.sum(spectrum[order] / spectrum[: order + 1]) + 2) / size)
        yield _Fit(cells, order, float(spectrum[order] / cells.squares.sum()), float(error))


@np.errstate(divide="ignore", invalid="ignore")
def _levinson(products: Floats) -> tuple[Floats, Floats]:
    """The innovation variance and the spectrum at zero, at each order, along the first axis."""
    innovations, spectra = [products[0]], [products[0]]
    weights = np.zeros((0, *products.shape[1:]))
    for order in range(1, len(products)):
        predicted = np.sum(weights * products[order - 1 : 0 : -1], axis=0)
        reflection = np.clip((products[order] - predicted) / innovations[-1], -1, 1)
        weights = np.concatenate([weights - reflection * weights[::-1], [reflection]])
        innovations.append(innovations[-1] * (1 - reflection**2))
        spectra.append(spectra[-1] * (1 + reflection) / (1 - reflection))
    return np.array(innovations), np.array(spectra)


def _standard_error(fit: _Fit) -> float:
    """By the jackknife, which assumes no Gaussian, on products that a block holds whole."""
    cells, order = fit.cells, fit.order
    if order < 0:
        return 0.0
    if order == 0:
        # That the first coefficient is zero is itself an estimate.
        return fit.inflation * float(np.sqrt((4 + 2 * (cells.stride > 1)) / cells.runs.size))
    blocks = np.arange(cells.runs.size) * _BLOCKS // cells.runs.size
    # A cut would roughen a smooth series, so each product goes with the block of its middle.
    sums = [np.roll(cells.lagged(cells.sums, lag), lag // 2) for lag in range(order + 1)]
    by_block = np.array([np.bincount(blocks, row, _BLOCKS) for row in (*sums, cells.squares)])
    totals = jackknife.without_each(by_block.T).T
    with np.errstate(divide="ignore", invalid="ignore"):
        replicates = _levinson(totals[:-1])[1][-1] / totals[-1]
    error = float(jackknife.standard_error(replicates, np.bincount(blocks, cells.counts, _BLOCKS)))
    # The delta method bounds it where leaving a block out breaks the fit.
    return float(np.fmin(error, 2 * fit.relative_error * fit.inflation))


def _presence(fit: _Fit) -> float:
    """The chance that a value within the memory of another is not a gap or past a run's end."""
    cells = fit.cells
    memory = max(fit.inflation / 2, 0.5)
    lags = np.unique(np.geomspace(1, 1 + 4 * memory / cells.stride, 20).astype(int))
    pairs = np.array([cells.lagged(cells.counts, lag).sum() for lag in lags])
    shares = (
        np.append(
            np.sum(cells.counts * (cells.counts - 1)) / max(cells.stride - 1, 1),
            pairs / cells.stride,
        )
        / cells.counts.sum()
    )
    # The weight of each range of lags under an exponential memory.
    bounds = np.append(0 if cells.stride == 1 else cells.stride / 2, (lags + 0.5) * cells.stride)
    weights = np.diff(-np.exp(-bounds / memory), prepend=-1)
    return float(max(np.average(shares, weights=weights), 0.01))
