"""What must be fixed before any pair is counted, so that the parts can be merged."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any, Literal, get_args

import numpy as np

from lagcount.arrays import Floats, Ints
from lagcount.counting import automatic_grid
from lagcount.counting.bin_grid import check_varies, checked_edges, equal_edges
from lagcount.counting.coarse_series import CoarseSeries
from lagcount.counting.descriptives import Descriptives, describe
from lagcount.counting.lags import LAGS, LOG_LAGS, MAX_LAG, count_lags, lay_lags, whole_number
from lagcount.counting.runs import Run
from lagcount.counting.tensor import Estimator, PairCounts
from lagcount.counting.value_sample import sample_values
from lagcount.errors import InputError, Option, OptionError

Binning = Literal["equal", "quantile"]

MOST_CELLS = 250_000_000
MOST_LAGS = 100_000
_AUTOMATIC_CELLS = 20_000_000
_FEWEST_VALUES = 3
_ANY_LAG = ". In Python, lagcount.acf gives R and ρ at any number of lags, with no tensor."


@dataclass(frozen=True)
class Plan:
    descriptives: Descriptives
    edges: Floats
    lags: Ints
    estimator: Estimator
    centre: float
    """What is subtracted from each value before the products of R are taken."""
    known_mean: float = math.nan

    @property
    def starts(self) -> Ints:
        """The number of start points in each run."""
        left_out = self.lags[-1] if self.estimator == "window" else 0
        return np.maximum(self.descriptives.extents - left_out, 0)

    @property
    def about_centre(self) -> Descriptives:
        """What gives the factors of R."""
        return (
            self.descriptives.about(self.centre)
            if self.estimator == "window" or not math.isnan(self.known_mean)
            else self.descriptives
        )

    def tensor(self, counts: Ints) -> PairCounts:
        extents = self.descriptives.extents
        return PairCounts(counts, self.edges, self.lags, self.estimator, self.centre, extents)

    def ranges(self, start: int, stop: int) -> Iterator[tuple[int, int, int, int]]:
        """Find start points `start` to `stop`, numbered through all the runs.

        Yields the run, the range of indices in it, and the number of the first.
        """
        ends = np.cumsum(self.starts)
        beginnings = ends - self.starts
        for run in np.flatnonzero((ends > start) & (beginnings < stop)):
            first, last = max(start, beginnings[run]), min(stop, ends[run])
            shift = self.descriptives.firsts[run] - beginnings[run]
            yield int(run), int(first + shift), int(last + shift), int(first)


def make_plan(
    runs: Sequence[Run],
    *,
    max_lag: int | None,
    bins: Any,
    estimator: Estimator,
    binning: Binning = "equal",
    lags: Any = None,
    log_lags: int | None = None,
    centre: float = 0.0,
    known_mean: float | None = None,
    threads: int = 1,
    descriptives: Descriptives | None = None,
    sample: Floats | None = None,
) -> Plan:
    """Lay the grid and the lags. None chooses them. `standard` is centred on the mean,
    and either estimator on a `known_mean`.

    A caller that has the descriptives or the sample of values already may pass them.
    """
    check_request(
        max_lag=max_lag,
        bins=bins,
        estimator=estimator,
        binning=binning,
        lags=lags,
        log_lags=log_lags,
        known_mean=known_mean,
    )
    descriptives = descriptives or describe(runs, threads)
    if bins is None or (max_lag is None and lags is None):
        check_enough_values(descriptives)
    longest = int(descriptives.extents.max())
    if max_lag is None and log_lags:
        max_lag = max(longest // 10, 1)
    elif max_lag is None:
        affordable = MOST_CELLS // _bin_count(2 if bins is None else bins) ** 2 - 1
        max_lag = min(automatic_grid.choose_max_lag(runs, descriptives), affordable)
    chosen = lay_lags(max_lag, lags, log_lags)
    if chosen[-1] >= longest:
        name = (MAX_LAG,) if lags is None else ("the longest of ", LAGS)
        whole = "longest run" if len(runs) > 1 else "series"
        fault = f" is {chosen[-1]}, but the {whole} has {longest} values. Use a "
        advice = MAX_LAG if lags is None else "longest lag"
        raise OptionError(*name, fault, advice, f" below {longest}.")
    edges = _lay_edges(runs, descriptives, sample, bins, binning, most_automatic_bins(chosen.size))
    if known_mean is not None:
        return Plan(descriptives, edges, chosen, estimator, float(known_mean), float(known_mean))
    return Plan(
        descriptives,
        edges,
        chosen,
        estimator,
        descriptives.mean if estimator == "standard" else centre,
    )


def with_far_lags(plan: Plan, coarse: CoarseSeries) -> Plan:
    """Carry automatic lags on to the decay, as far as the size of the tensor allows."""
    lags = np.append(
        plan.lags, automatic_grid.far_lags(coarse, plan.descriptives, int(plan.lags[-1]))
    )
    return replace(plan, lags=lags[: MOST_CELLS // (plan.edges.size - 1) ** 2])


def most_automatic_bins(lags: int) -> int:
    return math.isqrt(_AUTOMATIC_CELLS // min(lags, MOST_LAGS + 1))


def check_request(
    *,
    max_lag: int | None,
    bins: Any,
    estimator: str,
    binning: str = "equal",
    lags: Any = None,
    log_lags: int | None = None,
    known_mean: float | None = None,
) -> None:
    """Refuse what is wrong whatever the series, before any of it is read."""
    if known_mean is not None and not (isinstance(known_mean, Real) and math.isfinite(known_mean)):
        raise OptionError(Option("known_mean"), f" must be a finite number, but is {known_mean!r}.")
    for name, value, kind in ("estimator", estimator, Estimator), ("binning", binning, Binning):
        if value not in get_args(kind):
            choices = " or ".join(map(repr, get_args(kind)))
            raise OptionError(Option(name), f" must be {choices}, but is {value!r}.")
    _check_size(count_lags(max_lag, lags, log_lags) or 2, 2 if bins is None else _bin_count(bins))


def _bin_count(bins: Any) -> int:
    return checked_edges(bins).size - 1 if np.ndim(bins) else whole_number("bins", bins, least=1)


def check_enough_values(descriptives: Descriptives) -> None:
    if (values := descriptives.valid.sum()) < _FEWEST_VALUES:
        raise InputError(
            f"the series has {values} values, and needs at least {_FEWEST_VALUES}. "
            "Check the column, and that each sample has a row of its own."
        )


def _lay_edges(
    runs: Sequence[Run],
    descriptives: Descriptives,
    sample: Floats | None,
    bins: Any,
    binning: Binning,
    most: int,
) -> Floats:
    if np.ndim(bins):
        return checked_edges(bins)
    check_varies(descriptives.low, descriptives.high)
    if bins is not None and binning == "equal":
        return equal_edges(descriptives.low, descriptives.high, int(bins))
    if sample is None:
        sample = sample_values(runs, descriptives)
    if binning == "equal":
        return automatic_grid.automatic_edges(sample, descriptives, most)
    bins = bins or automatic_grid.choose_bins(descriptives, most)
    return automatic_grid.quantile_edges(sample, descriptives, bins)


def _check_size(lags: int, bins: int) -> None:
    """Refuse a tensor that is too large, before anything is allocated."""
    if lags * bins**2 > MOST_CELLS:
        size = f"{bins:,} bins × {bins:,} bins × {lags:,} lags"
        fault = f"{size} is past the limit of {MOST_CELLS:,} cells. Use fewer "
        raise OptionError(fault, Option("bins"), " or a smaller ", MAX_LAG, _ANY_LAG)
    if lags > MOST_LAGS + 1:
        fault = f"{lags:,} lags is past the limit of {MOST_LAGS:,}. Use a smaller "
        raise OptionError(fault, MAX_LAG, ", or ", LOG_LAGS, _ANY_LAG)
