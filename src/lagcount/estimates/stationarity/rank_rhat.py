"""The rank-normalised split R-hat (Vehtari, Gelman, Simpson, Carpenter and Bürkner, 2021).

Each run is cut in halves, and each value replaced by the normal score of its rank among all. With n
values in a half, R-hat² = (n − 1)/n + (variance of the halves' means) / (mean of their variances).
The result is the greater of that for the values, and for their distances from the median.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import scipy

from lagcount.arrays import Floats, Ints
from lagcount.counting.descriptives import Descriptives
from lagcount.counting.runs import Run, read, slices

# 400 MB. Past this, a value is ranked among an even sample of the others.
MOST_RANKED = 5 * 10**7
_CHUNK = 2**19
# Each half needs two for a variance.
_FEWEST_VALUES = 4

# The number of the half that each value is in, and the values.
Piece = tuple[Ints, Floats]


def rank_rhat(runs: Sequence[Run], descriptives: Descriptives) -> float:
    """NaN unless two runs have four values. Gaps are closed up, and runs may differ in length."""
    used = np.flatnonzero(descriptives.valid >= _FEWEST_VALUES)
    if used.size < 2:
        return np.nan
    sizes = np.repeat(descriptives.valid[used] // 2, 2)

    def read_pieces() -> Iterator[Piece]:
        for index, run in enumerate(used.tolist()):
            for side, values in _halves(runs[run], int(descriptives.valid[run])):
                yield np.full(values.size, 2 * index + side), values * descriptives.scale

    is_short = sizes.sum() <= _CHUNK
    whole = [tuple(map(np.concatenate, zip(*read_pieces(), strict=True)))] if is_short else None

    def pieces() -> Iterable[Any]:
        return whole or read_pieces()

    stride = -(-int(sizes.sum()) // MOST_RANKED)
    # Memory that is never written costs nothing.
    ranked, filled = np.empty(min(sizes.sum(), 2 * MOST_RANKED)), 0
    for _, values in pieces():
        ranked[filled : filled + values[::stride].size] = values[::stride]
        filled += values[::stride].size
    ranked = ranked[:filled]
    ranked.sort()
    bulk = _of_scores(pieces(), ranked, sizes)
    median = np.mean(ranked[[(ranked.size - 1) // 2, ranked.size // 2]])
    ranked -= median
    np.abs(ranked, out=ranked).sort()
    folded = ((halves, np.abs(values - median)) for halves, values in pieces())
    return float(np.fmax(bulk, _of_scores(folded, ranked, sizes)))


def _halves(run: Run, valid: int) -> Iterator[tuple[int, Floats]]:
    """The middle one of an odd number of values is in neither."""
    before = 0
    for span in slices(0, len(run), _CHUNK):
        values = read(run, *span)
        values = values[~np.isnan(values)]
        yield 0, values[: max(valid // 2 - before, 0)]
        yield 1, values[max(valid - valid // 2 - before, 0) :]
        before += values.size


@np.errstate(invalid="ignore", divide="ignore")
def _of_scores(pieces: Iterable[Piece], ranked: Floats, sizes: np.ndarray) -> float:
    sums, squares = np.zeros((2, sizes.size))
    for halves, values in pieces:
        # In order, the searches stay in the cache. Tied values share their mean rank.
        order = values.argsort()
        halves, values = halves[order], values[order]
        ranks = (ranked.searchsorted(values) + ranked.searchsorted(values, "right") + 1) / 2
        scores = scipy.special.ndtri((ranks - 3 / 8) / (ranked.size + 1 / 4))
        sums += np.bincount(halves, scores, sizes.size)
        squares += np.bincount(halves, scores**2, sizes.size)
    means, n = sums / sizes, sizes.mean()
    within = np.mean(np.maximum(squares - sums * means, 0) / (sizes - 1))
    return float(np.sqrt((n - 1) / n + means.var(ddof=1) / within))
