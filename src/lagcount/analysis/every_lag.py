"""`lagcount.acf`: the estimates of `analyze` that need no tensor, at any number of lags."""

from typing import Any

import pandas as pd

from lagcount.analysis.user_input import Input, read_input
from lagcount.counting import automatic_grid
from lagcount.counting.bin_grid import check_varies
from lagcount.counting.counting_plan import (
    check_enough_values,
    check_request,
    make_plan,
    most_automatic_bins,
)
from lagcount.counting.fourier_sums import tally_every_lag
from lagcount.counting.lagged_sums import most_blocks
from lagcount.counting.lags import MAX_LAG, whole_number
from lagcount.counting.runs import thread_count
from lagcount.counting.sketch import sketch
from lagcount.counting.survey import survey
from lagcount.counting.tally import Groundwork, count_shard, merge
from lagcount.counting.tensor import Estimator
from lagcount.estimates.behaviour import observe
from lagcount.estimates.error_budget import block_count, error_budget
from lagcount.estimates.extremes import Extremes, extreme_bins, outlast_the_rest
from lagcount.estimates.partial_correlation import partial_autocorrelation
from lagcount.estimates.tabulate import direct_columns
from lagcount.reading.read_options import ReadOptions, flags_as_keys


def acf(
    series: Any,
    max_lag: int | None = None,
    *,
    estimator: Estimator = "standard",
    threads: int | None = None,
    **reading: Any,
) -> pd.DataFrame:
    """R, ρ, their 95% intervals and the partial autocorrelation, with a row for every lag.

    `max_lag` may be up to one less than the length. By default the lags go on until the correlation
    is gone. `series` and `reading` are as in `analyze`, whose numbers these are.

    >>> acf([1, 2, 3, 4])[["autocorrelation", "partial"]].round(4).to_numpy().T.tolist()
    [[1.0, 0.25, -0.3, -0.45], [1.0, 0.25, -0.3867, -0.3127]]
    """
    check_request(max_lag=None, bins=None, estimator=estimator)
    max_lag = None if max_lag is None else whole_number(MAX_LAG, max_lag, least=0)
    options = ReadOptions.parse(reading)
    with flags_as_keys():
        given = read_input(series, options, threads)
    table = pd.DataFrame(_columns(given, max_lag, estimator, thread_count(threads)))
    return table.assign(partial=partial_autocorrelation(table["autocorrelation"].to_numpy()))


def _columns(
    given: Input, max_lag: int | None, estimator: Estimator, threads: int
) -> dict[str, Any]:
    runs, found = given.runs, survey(given.runs, threads)
    check_enough_values(found)
    check_varies(found.low, found.high, beyond_rounding=True)
    sample = automatic_grid.sample_values(runs, found)
    outline = sketch(runs, found, sample, threads)
    dense = automatic_grid.choose_max_lag(runs, found) if max_lag is None else max_lag
    if max_lag is None:
        max_lag = int(automatic_grid.far_lags(outline, found, dense).max(initial=dense))

    # The intervals for heavy tails ask which values are extreme. Bins at three lags tell.
    edges = automatic_grid.automatic_edges(sample, found, most_automatic_bins(dense + 1))
    plan = make_plan(
        runs, max_lag=max_lag, log_lags=2, bins=edges, estimator=estimator, found=found
    )
    few = merge(Groundwork(plan, outline), [count_shard(runs, plan, threads=threads)])

    seen = observe(found, outline, given.source)
    blocks = block_count(seen, most_blocks(max_lag + 1))
    tally, of_extremes = tally_every_lag(runs, plan, few, blocks, extreme_bins(few), threads)
    budget = error_budget(tally, seen, Extremes(outlast_the_rest(few), of_extremes))
    return direct_columns(tally, budget, given.source.step or 1.0)
