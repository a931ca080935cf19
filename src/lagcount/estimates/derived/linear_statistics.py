"""Each statistic with its influence series, whose mean is its first-order error (Hampel, 1974)."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from lagcount.arrays import Floats
from lagcount.counting.bin_grid import is_constant
from lagcount.counting.coarse_series import CoarseSeries, coarse_grain
from lagcount.counting.descriptives import Descriptives, describe
from lagcount.counting.quantiles import quantiles
from lagcount.counting.runs import Run, read, slices
from lagcount.estimates.diagnostics import diagnose_runs
from lagcount.reading.run_views import View
from lagcount.reading.spool import Spool
from lagcount.source import Source

# For the bias. From 100 τ_int each is long enough to show nine tenths of it.
BLOCKS = 16
CHUNK = 2**17

Runs = Sequence[Run]


@dataclass(frozen=True)
class Operand:
    """The values of an expression in the columns."""

    runs: Runs

    @cached_property
    def descriptives(self) -> Descriptives:
        return describe(self.runs)

    @cached_property
    def coarse(self) -> CoarseSeries:
        return coarse_grain(self.runs, self.descriptives)

    @property
    def is_constant(self) -> bool:
        return is_constant(self.descriptives.low, self.descriptives.high)

    @cached_property
    def deviations(self) -> Runs:
        """From a mean held in two floats, so that a large offset takes no digits."""
        about = self.descriptives
        return combined(lambda x: about.deviations(x, gap=np.nan) / about.scale, self.runs)

    @cached_property
    def blocks(self) -> "Blocks":
        return Blocks.of(self.deviations)


@dataclass(frozen=True)
class Blocks:
    """Sums over equal stretches of the runs, laid end to end."""

    sums: Floats
    counts: Floats

    @classmethod
    def of(cls, runs: Runs) -> "Blocks":
        total = sum(map(len, runs))
        borders = [block * total // BLOCKS for block in range(BLOCKS + 1)]
        (sums, counts), offset = np.zeros((2, BLOCKS)), 0
        for run in runs:
            for block, (first, last) in enumerate(pairwise(borders)):
                for span in slices(max(first - offset, 0), min(last - offset, len(run)), CHUNK):
                    values = read(run, *span)
                    is_known = ~np.isnan(values)
                    sums[block] += values.sum(where=is_known)
                    counts[block] += np.count_nonzero(is_known)
            offset += len(run)
        return cls(sums, counts)

    @property
    def mean(self) -> float:
        return float(self.sums.sum() / self.counts.sum())

    @property
    def changes(self) -> Floats:
        """Of the mean, as each block is left out."""
        return (self.mean * self.counts - self.sums) / np.maximum(
            self.counts.sum() - self.counts, 1
        )


@dataclass(frozen=True)
class Statistic:
    value: float
    influence: Runs
    changes: Floats
    """Of the value, as each block is left out. For a slope or a quantile, to first order."""
    is_moment: bool = True
    """Whether those changes are exact, and so show a bias."""
    residuals: Runs | None = None
    """Of a slope: its influence without the weight of each time, and so stationary."""
    interval: tuple[float, float] | None = None
    """Of a quantile, which has one of its own."""
    visits: float = np.inf
    """The independent values on the rarer side of a quantile."""


def combined(function: Callable[..., Floats], *series: Runs) -> list[Run]:
    """The function of several series whose rows are aligned."""

    def view(runs: Iterable[Run]) -> View:
        parts = list(runs)
        return View(len(parts[0]), lambda *span: function(*(read(run, *span) for run in parts)))

    return list(map(view, zip(*series, strict=True)))


def stored(runs: Runs) -> Runs:
    """For a series that is read several times."""
    spools = [Spool() for _ in runs]
    for spool, run in zip(spools, runs, strict=True):
        for start, stop in slices(0, len(run), CHUNK):
            spool.append(run[start:stop])
    return spools


def mean(x: Operand) -> Statistic:
    return Statistic(x.descriptives.mean, x.deviations, x.blocks.changes)


def covariance(x: Operand, y: Operand) -> Statistic:
    """With the divisor n. The bias of that, and of the memory, is removed with the rest."""
    products = (
        combined(np.square, x.deviations)
        if x is y
        else combined(np.multiply, x.deviations, y.deviations)
    )
    blocks = Blocks.of(products)
    value, changes = blocks.mean, blocks.changes - x.blocks.changes * y.blocks.changes
    return Statistic(value, combined(lambda product: product - value, products), changes)


def slope(x: Operand, step: float) -> Statistic:
    """By least squares, for each unit of time. Each run has its own level."""
    times = [_centred(_times(run, step)) for run in x.runs]
    values = list(map(_centred, x.deviations))
    spread = Blocks.of(combined(np.square, times)).mean
    value = Blocks.of(combined(np.multiply, times, values)).mean / (spread or np.nan)
    influence = combined(lambda t, v: t * (v - value * t) / spread, times, values)
    residuals = combined(lambda t, v: (v - value * t) / np.sqrt(spread), times, values)
    return Statistic(value, influence, Blocks.of(influence).changes, False, residuals)


def _times(run: Run, step: float) -> Run:
    return View(len(run), lambda a, b: np.where(np.isnan(run[a:b]), np.nan, step * np.arange(a, b)))


def _centred(run: Run) -> Run:
    blocks = Blocks.of([run])
    centre = blocks.mean if blocks.counts.any() else 0.0
    return combined(lambda values: values - centre, [run])[0]


def quantile(x: Operand, share: float, source: Source) -> Statistic:
    """Its interval holds the values below which the share could be this one (Woodruff, 1952)."""
    (value,) = quantiles(x.runs, x.descriptives, [share])
    # A tie counts half, so that the indicator varies even if the quantile is the greatest value.
    is_below = Operand(combined(lambda values: (1 + np.sign(value - values)) / 2, x.runs))
    if is_below.is_constant:
        return Statistic(value, is_below.deviations, np.zeros(BLOCKS), False)
    indicator = diagnose_runs(is_below.runs, is_below.descriptives, source, with_rhat=False)
    error = indicator.memory.mean
    shares = share + np.array([-error.below, error.above]) / is_below.descriptives.scale
    lower, upper = quantiles(x.runs, x.descriptives, shares.clip(0, 1).tolist())
    # One over the density, which is how far the quantile moves with the share.
    sparsity = (upper - lower) / np.ptp(shares.clip(0, 1))
    influence = combined(lambda deviation: -sparsity * deviation, is_below.deviations)
    interval = lower if shares[0] > 0 else -np.inf, upper if shares[1] < 1 else np.inf
    visits = min(share, 1 - share) * indicator.size / max(indicator.memory.inflation, 1)
    changes = -sparsity * is_below.blocks.changes
    return Statistic(value, influence, changes, False, interval=interval, visits=visits)
