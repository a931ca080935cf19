"""The counts and sums of a short series in NumPy, so that its analysis compiles nothing."""

from collections.abc import Sequence

import numpy as np

from lagcount.arrays import Floats, Ints
from lagcount.counting.bin_grid import outside_the_edges
from lagcount.counting.counting_plan import Plan
from lagcount.counting.lagged_sums import LaggedSums
from lagcount.counting.runs import Run, read
from lagcount.counting.sections import SECTIONS, boundaries, shard_boundaries
from lagcount.counting.tensor import PairCounts
from lagcount.jit import SHORT

# This many take about as long as it does to load the compiled loops.
_MOST_PAIRS = 10**7


def is_short(plan: Plan) -> bool:
    values = int(plan.descriptives.extents.sum())
    reach = values + plan.starts.size * int(plan.lags[-1])
    return values <= SHORT and reach * plan.lags.size <= _MOST_PAIRS


def count_at_once(
    runs: Sequence[Run], plan: Plan, shard: int, shards: int
) -> tuple[PairCounts, LaggedSums]:
    """The pairs that start in one shard. The runs are laid end to end, with gaps between them."""
    total, bins = int(plan.starts.sum()), plan.edges.size - 1
    spans = plan.starts + plan.lags[-1]
    values = np.concatenate(
        [
            read(run, at, at + n)
            for run, at, n in zip(runs, plan.descriptives.firsts, spans, strict=True)
        ]
    )
    numbers = np.arange(*shard_boundaries(total, shards)[shard : shard + 2])
    starts = numbers + plan.lags[-1] * np.searchsorted(plan.starts.cumsum(), numbers, "right")
    is_present, states = ~np.isnan(values), _bins_of(values, plan.edges)
    numbers, starts = numbers[is_present[starts]], starts[is_present[starts]]

    sums, counts = LaggedSums.zeros(plan), np.zeros((plan.lags.size, bins, bins), dtype=np.int64)
    blocks = len(sums.pairs)
    block = np.searchsorted(boundaries(total, blocks), numbers, "right") - 1
    place = block * SECTIONS // blocks * bins + states[starts]
    centred, u = plan.about_centre.deviations(values), plan.descriptives.deviations(values)
    for row, lag in enumerate(plan.lags):
        partners = starts + lag
        is_paired, products = is_present[partners], centred[starts] * centred[partners]
        cells = (states[starts] * bins + states[partners])[is_paired]
        counts[row] = np.bincount(cells, minlength=bins**2).reshape(bins, bins)
        sums.pairs[:, row] = np.bincount(block[is_paired], minlength=blocks)
        sums.products[:, row] = np.bincount(block, products, blocks)
        sums.contributions[..., row] = np.bincount(place, products, SECTIONS * bins).reshape(
            -1, bins
        )
        if plan.estimator == "window":
            x, y = u[starts] * is_paired, u[partners]
            for index, term in enumerate([x * y, x, y, x * x, y * y]):
                sums.moments[:, index, row] = np.bincount(block, term, blocks)
    return plan.tensor(counts), sums


def _bins_of(values: Floats, edges: Floats) -> Ints:
    if (is_outside := (values < edges[0]) | (values > edges[-1])).any():
        raise outside_the_edges(values[is_outside.argmax()].item(), edges)
    return np.searchsorted(edges[1:-1], values, "right")
