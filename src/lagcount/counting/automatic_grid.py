"""Choose the bins and the longest lag when the user does not."""

from collections.abc import Sequence

import numpy as np

from lagcount.arrays import Floats, Ints
from lagcount.counting.bin_grid import equal_edges
from lagcount.counting.coarse_series import CoarseSeries
from lagcount.counting.descriptives import Descriptives
from lagcount.counting.runs import Run, read

MOST_BINS, MOST_LEVELS = 100, 256
_USUAL_LAG, LONGEST_LAG = 50, 500
_LAGS_PER_DECADE = 20
MOST_AUTOMATIC_LAGS = LONGEST_LAG + 9 * _LAGS_PER_DECADE
_PILOT = 2**16


def choose_max_lag(runs: Sequence[Run], descriptives: Descriptives) -> int:
    """Far enough to see the correlation die, within a quarter of the longest run."""
    run = int(descriptives.extents.argmax())
    length, first = int(descriptives.extents[run]), int(descriptives.firsts[run])
    least = min(length - 1, max(int(10 * np.log10(length)), min(_USUAL_LAG, length // 4)))

    pilot = descriptives.deviations(read(runs[run], first, first + min(length, _PILOT)), gap=np.nan)
    pilot = np.nan_to_num(pilot - np.nanmean(pilot))
    covariance = _lagged_sums(pilot[None])
    memory = last_loud_lag(covariance, covariance[0], pilot.size)
    # Rounded, so that the rounding of the data cannot change it.
    return max(least, min(int(2 * memory) // 10 * 10, LONGEST_LAG, length // 4))


def far_lags(coarse: CoarseSeries, descriptives: Descriptives, after: int) -> Ints:
    """Lags past `LONGEST_LAG`, evenly spaced in the logarithm, until the correlation is gone."""
    longest = int(descriptives.extents.max()) // 4
    if longest <= LONGEST_LAG:
        return np.empty(0, dtype=np.int64)
    runs = np.split(coarse.cell_sums, np.flatnonzero(np.diff(coarse.cell_runs)) + 1)
    width = max(map(len, runs))
    rows = np.array([np.pad(run, (0, width - run.size)) for run in runs if 8 * run.size >= width])
    # What the same sums would be at lag 0 if a value never changed within its cell.
    whole = coarse.variance * np.square(coarse.cell_counts).sum()
    covariance = _lagged_sums(rows)
    reach = 2 * last_loud_lag(covariance, whole, int(descriptives.valid.sum())) * coarse.stride
    # A quick cycle that never dies would only be aliased.
    is_cycle = reach > longest and (covariance[: LONGEST_LAG // coarse.stride + 1] < 0).any()
    if reach <= LONGEST_LAG or is_cycle:
        return np.empty(0, dtype=np.int64)
    steps = np.arange(1, np.log10(reach / after) * _LAGS_PER_DECADE + 1)
    lags = np.unique(np.rint(after * 10 ** (steps / _LAGS_PER_DECADE)).astype(np.int64))
    return lags[(lags > after) & (lags <= longest)]


def _lagged_sums(rows: Floats) -> Floats:
    size = rows.shape[1]
    return np.fft.irfft(np.square(np.abs(np.fft.rfft(rows, 2 * size))).sum(axis=0))[:size]


def last_loud_lag(covariance: Floats, variance: float, values: int) -> int:
    """An oscillation passes through zero long before it dies, so a whole stretch must be quiet."""
    is_loud = np.abs(covariance) > max(0.1, 4 / np.sqrt(values)) * variance
    loud = np.append(np.flatnonzero(is_loud), 4 * covariance.size)
    return int(loud[np.argmax(np.diff(loud) > loud[:-1] + 5)]) if loud.size > 1 else 0


def choose_bins(descriptives: Descriptives, most: int) -> int:
    """The cube root of the count, which leaves that many pairs in the average cell."""
    return int(np.clip(round(descriptives.valid.sum() ** (1 / 3)), 2, max(min(MOST_BINS, most), 2)))


def automatic_edges(sample: Floats, descriptives: Descriptives, most: int) -> Floats:
    """Equal bins. On the levels of a digitiser each holds the same number, one if they are few."""
    bins = choose_bins(descriptives, most)
    levels = _count_levels(sample * descriptives.scale)
    low, high = descriptives.low * descriptives.scale, descriptives.high * descriptives.scale
    # The most bins whose edges stay apart once they are rounded.
    room = (high - low) / (
        4 * np.spacing(max(-descriptives.low, descriptives.high)) * descriptives.scale
    )
    if levels is None or levels > room or max(-descriptives.low, descriptives.high) > 1e307:
        return equal_edges(descriptives.low, descriptives.high, int(np.clip(room, 1, bins)))
    per_bin = 1 if levels <= min(MOST_LEVELS, most) else -(-levels // bins)
    spacing = (high - low) / (levels - 1)
    return (low + spacing * (np.arange(0, levels + per_bin, per_bin) - 0.5)) / descriptives.scale


def quantile_edges(sample: Floats, descriptives: Descriptives, bins: int) -> Floats:
    """Bins of equal counts. Repeated values can merge some."""
    inner = (
        np.quantile(sample[2:] * descriptives.scale, np.arange(1, bins) / bins) / descriptives.scale
    )
    return np.unique([descriptives.low, *inner, descriptives.high])


def _count_levels(sample: Floats) -> int | None:
    """The number of evenly spaced levels from least to greatest, if all values lie on such."""
    if np.unique(sample[:20_000]).size > 10_000:
        return None
    values = np.unique(sample)
    gaps = np.diff(values)
    if not gaps.size or gaps.min() < 1e-6 * gaps.sum():
        return None
    position = np.cumsum(np.rint(gaps / gaps[gaps < 1.4 * gaps.min()].mean()))
    error = np.abs(np.cumsum(gaps) / gaps.sum() * position[-1] - position).max()
    levels = int(position[-1]) + 1
    # Printed levels are rounded. But a few values lie near some lattice by chance.
    is_occupied = levels <= 4 * values.size or sample.size > 4 * levels
    return levels if is_occupied and error < (0.2 if values.size > 8 else 1e-3) else None
