"""The method again, straight from its definitions: slow, short and easy to check by eye.

Values are divided by `unit`, a power of two, so that no product overflows.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

_CHUNK = 2**20


@dataclass(frozen=True)
class Series:
    runs: list[np.ndarray]
    """Without the gaps at their ends."""
    valid: list[int]
    low: float
    high: float
    unit: float
    rough_mean: float
    correction: float
    """To `rough_mean`. One float would lose a small signal on a large offset."""

    @property
    def mean(self) -> float:
        return (self.rough_mean + self.correction) * self.unit

    @property
    def mean_tolerance(self) -> float:
        return 1e-12 * (self.high / 2 - self.low / 2) + 2 * math.ulp(self.mean)

    @property
    def variance(self) -> float:
        """In the square of `unit`."""
        squares = sum(np.square(self.deviations(x)).sum() for x in _present(self.runs))
        return float(squares / sum(self.valid))

    def deviations(self, values: np.ndarray) -> np.ndarray:
        return values / self.unit - self.rough_mean - self.correction


def describe(runs: list[np.ndarray]) -> Series:
    valid = [sum(x.size for x in _present([run])) for run in runs]
    low = min(float(x.min(initial=np.inf)) for x in _present(runs))
    high = max(float(x.max(initial=-np.inf)) for x in _present(runs))
    unit = 2.0 ** (math.frexp(max(-low, high))[1] - 1)
    rough = sum((x / unit).sum() for x in _present(runs)) / sum(valid)
    correction = sum((x / unit - rough).sum() for x in _present(runs)) / sum(valid)
    return Series(list(map(_without_end_gaps, runs)), valid, low, high, unit, rough, correction)


@np.errstate(all="ignore")
def rank_rhat(runs: list[np.ndarray]) -> float:
    """From the F statistic of the halves' normal scores. NaN unless two runs have four values."""
    runs = [x for x in (run[~np.isnan(run)] for run in runs if len(runs) > 1) if x.size >= 4]
    if len(runs) < 2:
        return math.nan
    from scipy import stats

    halves = [half for x in runs for half in (x[: x.size // 2], x[x.size - x.size // 2 :])]
    # Halved, so that no distance overflows.
    values, cuts = np.concatenate(halves) / 2, np.cumsum([half.size for half in halves[:-1]])
    squares, length = [], values.size / len(halves)
    for x in values, np.abs(values - np.median(values)):
        groups = np.split(stats.norm.ppf((stats.rankdata(x) - 3 / 8) / (x.size + 1 / 4)), cuts)
        mean = np.concatenate(groups).mean()
        between = sum(g.size * (g.mean() - mean) ** 2 for g in groups) / (len(groups) - 1)
        within = sum(g.size * g.var() for g in groups) / (x.size - len(groups))
        squares.append((length - 1 + between / within) / length if np.ptp(x) else math.nan)
    return float(np.sqrt(np.fmax.reduce(squares)))


@np.errstate(all="ignore")
def recompute(
    series: Series, edges: np.ndarray, lags: np.ndarray, centre: float | None, blocks: int
) -> dict[str, Any]:
    """With a `centre` this is the window estimator, and with None the standard one."""
    counts, by_bin, by_block = _sums(series, edges, lags, centre, blocks)
    pairs = counts.sum(axis=(1, 2))
    unpaired = sum(np.minimum(lags, run.size) for run in series.runs) if centre is None else 0
    divisors = np.where(pairs > 0, pairs + unpaired, np.nan)

    # [term, lag, replicate]: means over all the pairs, then without each block in turn.
    total = by_block.sum(axis=2, keepdims=True)
    sums = np.concatenate([total, total - by_block], axis=2)
    products, *moments = sums[1:] / np.where(sums[0] > 0, sums[0], np.nan)
    covariances = products * (pairs / divisors)[:, None]
    correlations = covariances / covariances[0] if centre is None else pearson(*moments)

    def jackknife(replicates: np.ndarray) -> np.ndarray:
        squares = (replicates[:, 1:] - replicates[:, :1]) ** 2
        return np.sqrt(np.sum((1 - by_block[0] / total[0]) * squares, axis=1))

    return {
        "counts": counts,
        "pairs": pairs,
        "divisors": divisors,
        "contributions": by_bin / divisors[:, None],
        "autocovariance": covariances[:, 0],
        "stderr": jackknife(covariances),
        "autocorrelation": correlations[:, 0].clip(-1, 1),
        "autocorrelation_stderr": jackknife(correlations),
    }


def pearson(*means: np.ndarray) -> np.ndarray:
    uv, u, v, uu, vv = means
    is_constant = np.minimum(1 - u * u / uu, 1 - v * v / vv) <= 1e-9
    return np.where(is_constant, np.nan, (uv - u * v) / np.sqrt((uu - u * u) * (vv - v * v)))


def _sums(
    series: Series, edges: np.ndarray, lags: np.ndarray, centre: float | None, blocks: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """N, the products by [lag, bin], and the terms of each pair by [term, lag, block]."""
    bins, is_window = edges.size - 1, centre is not None
    starts = [max(run.size - is_window * lags[-1], 0) for run in series.runs]
    block_ends = [sum(starts) * (block + 1) // blocks for block in range(blocks)]
    counts, by_bin = np.zeros((lags.size, bins, bins), dtype=np.int64), np.zeros((lags.size, bins))
    by_block = np.zeros((7 if is_window else 2, lags.size, blocks))

    for run, count, before in zip(series.runs, starts, np.cumsum([0, *starts]), strict=False):
        for first in range(0, count, _CHUNK):
            size = min(_CHUNK, count - first)
            reach = np.append(run[first : first + size + lags[-1]], np.full(lags[-1], np.nan))
            states, present = np.digitize(reach, edges[1:-1]), ~np.isnan(reach)
            deviations = np.nan_to_num(series.deviations(reach))
            centred = np.nan_to_num((reach - centre) / series.unit) if is_window else deviations
            block = np.searchsorted(block_ends, before + first + np.arange(size), "right")
            touched, cuts = np.unique(block, return_index=True)
            for row, lag in enumerate(lags):
                x, y = slice(size), slice(lag, lag + size)
                both, product = present[x] & present[y], centred[x] * centred[y]
                cells = (states[x] * bins + states[y])[both]
                counts[row] += np.bincount(cells, minlength=bins**2).reshape(bins, bins)
                by_bin[row] += np.bincount(states[x], product, bins)
                terms = [both, product]
                if is_window:
                    u, v = deviations[x] * both, deviations[y] * both
                    terms += [u * v, u, v, u * u, v * v]
                for sums, term in zip(by_block, terms, strict=True):
                    sums[row, touched] += np.add.reduceat(term, cuts, dtype=np.float64)
    return counts, by_bin, by_block


def _present(runs: list[np.ndarray]) -> Iterator[np.ndarray]:
    for run in runs:
        for first in range(0, run.size, _CHUNK):
            chunk = np.asarray(run[first : first + _CHUNK])
            yield chunk[~np.isnan(chunk)]


def _without_end_gaps(run: np.ndarray) -> np.ndarray:
    present = run == run
    return run[present.argmax() : run.size - present[::-1].argmax()] if present.any() else run[:0]
