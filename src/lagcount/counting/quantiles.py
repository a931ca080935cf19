"""Exact quantiles of a series of any length, in constant memory."""

from collections.abc import Iterator, Sequence

import numpy as np

from lagcount.arrays import Floats
from lagcount.counting.descriptives import Descriptives
from lagcount.counting.runs import Run, read, slices

_MOST_HELD, _CHUNK, _CLASSES = 2**22, 2**18, 2**12


def quantiles(runs: Sequence[Run], descriptives: Descriptives, shares: Sequence[float]) -> Floats:
    """Interpolated linearly between the ordered values, as NumPy's are by default."""
    count, whole = int(descriptives.valid.sum()), (descriptives.low, descriptives.high)
    if count <= _MOST_HELD:
        return np.quantile(np.concatenate(list(_between(runs, *whole))), shares)
    found = []
    for place in np.multiply(shares, count - 1):
        ranks = int(place), min(int(place) + 1, count - 1)
        below, above = (_at_rank(runs, rank, count, *whole) for rank in ranks)
        found.append(below + (above - below) * (place % 1))
    return np.array(found)


def _at_rank(runs: Sequence[Run], rank: int, count: int, low: float, high: float) -> float:
    """Among the `count` values from `low` to `high`. Each pass keeps one class of a histogram."""
    while count > _MOST_HELD and low < high:
        edges = np.unique(2 * np.linspace(low / 2, high / 2, _CLASSES + 1).clip(low / 2, high / 2))
        # The last class holds `high` alone.
        counts = np.zeros(edges.size, dtype=np.int64)
        for values in _between(runs, low, high):
            counts += np.bincount(edges.searchsorted(values, "right") - 1, minlength=edges.size)
        kept = int(counts.cumsum().searchsorted(rank, "right"))
        rank, count, low = rank - int(counts[:kept].sum()), int(counts[kept]), edges[kept]
        high = np.nextafter(edges[kept + 1], -np.inf) if kept + 1 < edges.size else high
    if low == high:
        return float(low)
    return float(np.partition(np.concatenate(list(_between(runs, low, high))), rank)[rank])


def _between(runs: Sequence[Run], low: float, high: float) -> Iterator[Floats]:
    for run in runs:
        for span in slices(0, len(run), _CHUNK):
            values = read(run, *span)
            yield values[(values >= low) & (values <= high)]
