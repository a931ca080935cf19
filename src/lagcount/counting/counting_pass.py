"""The pass that counts: hand each batch to the count table and to any other sums."""

from collections.abc import Callable, Sequence
from itertools import pairwise
from queue import LifoQueue

import numpy as np

from lagcount.counting.batches import Batch, batches
from lagcount.counting.bin_grid import Grid
from lagcount.counting.count_table import CountTable
from lagcount.counting.counting_plan import Plan
from lagcount.counting.runs import Run, map_in_threads
from lagcount.counting.sections import SECTIONS, boundaries, shard_boundaries
from lagcount.counting.tensor import PairCounts
from lagcount.progress import progress_bar

_FEWEST_STARTS_PER_THREAD = 2**17
_MOST_CELLS_IN_ALL_THREADS = 2**27


def counting_pass(
    runs: Sequence[Run],
    plan: Plan,
    also: Sequence[Callable[[Batch], None]] = (),
    *,
    threads: int = 1,
    shard: int = 0,
    shards: int = 1,
) -> PairCounts:
    """Count the pairs whose start point lies in the given shard."""
    grid, total = Grid(plan.edges), int(plan.starts.sum())
    first, last = shard_boundaries(total, shards)[shard : shard + 2]
    sections = list(pairwise(np.unique(np.clip(boundaries(total, SECTIONS), first, last))))
    affordable = _MOST_CELLS_IN_ALL_THREADS // (plan.lags.size * grid.bins**2)
    threads = max(1, min(threads, SECTIONS, affordable, total // _FEWEST_STARTS_PER_THREAD))

    tables = [CountTable(plan.lags.size, grid.bins) for _ in range(threads)]
    idle: LifoQueue[CountTable] = LifoQueue()
    for table in tables:
        idle.put(table)

    def count_section(section: tuple[int, int]) -> None:
        table = idle.get()
        try:
            for run, start, stop, position in plan.ranges(*section):
                for batch in batches(runs[run], start, stop, position, plan.lags, grid):
                    for add in (table.add, *also):
                        add(batch)
                    bar.update(batch.starts.values.size * batch.offsets.size / plan.lags.size)
        finally:
            idle.put(table)

    with progress_bar("counting", last - first) as bar:
        map_in_threads(count_section, sections, threads)
    for table in tables[1:]:
        tables[0].absorb(table)
    return plan.tensor(tables[0].counts)
