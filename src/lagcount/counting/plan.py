"""What must be fixed before any pair is counted, so that the parts can be merged."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Literal, get_args

import numpy as np

from lagcount.arrays import Floats, Ints
from lagcount.counting.grid import checked_edges, equal_edges
from lagcount.counting.runs import Run
from lagcount.counting.survey import Survey, survey
from lagcount.errors import InputError

Estimator = Literal["standard", "window"]

MOST_CELLS = 250_000_000
MOST_LAGS = 100_000


@dataclass(frozen=True)
class Plan:
    survey: Survey
    edges: Floats
    lags: Ints
    estimator: Estimator
    centre: float
    """What is subtracted from each value before the products of R are taken."""

    @property
    def starts(self) -> Ints:
        """The number of start points in each run."""
        left_out = self.lags[-1] if self.estimator == "window" else 0
        return np.maximum(self.survey.extents - left_out, 0)

    def ranges(self, start: int, stop: int) -> Iterator[tuple[int, int, int, int]]:
        """Find start points `start` to `stop`, numbered through all the runs.

        Yields the run, the range of indices in it, and the number of the first.
        """
        ends = np.cumsum(self.starts)
        beginnings = ends - self.starts
        for run in np.flatnonzero((ends > start) & (beginnings < stop)):
            first, last = max(start, beginnings[run]), min(stop, ends[run])
            shift = self.survey.firsts[run] - beginnings[run]
            yield int(run), int(first + shift), int(last + shift), int(first)


def make_plan(
    runs: Sequence[Run],
    *,
    max_lag: int,
    bins: Any,
    estimator: Estimator,
    centre: float = 0.0,
    threads: int = 1,
) -> Plan:
    """Survey the series and lay the grid. `standard` is centred on the mean, not on `centre`."""
    check_estimator(estimator)
    max_lag = whole_number("max_lag", max_lag, least=0)
    edges = checked_edges(bins) if np.ndim(bins) else None
    bins = whole_number("bins", bins, least=1) if edges is None else edges.size - 1
    check_size(max_lag + 1, bins)

    found = survey(runs, threads)
    longest = int(found.extents.max())
    if max_lag >= longest:
        raise InputError(
            f"max_lag is {max_lag}, but the {'longest run' if len(runs) > 1 else 'series'} has "
            f"{longest} values. Use a max_lag below {longest}."
        )
    if edges is None:
        edges = equal_edges(found.low, found.high, bins)
    centre = found.mean if estimator == "standard" else centre
    return Plan(found, edges, np.arange(max_lag + 1), estimator, centre)


def whole_number(name: str, value: Any, least: int) -> int:
    is_number = isinstance(value, int | float | np.integer) and not isinstance(value, bool)
    if not is_number or not value >= least or value % 1:
        raise InputError(f"{name} must be a whole number from {least}, but is {value!r}.")
    return int(value)


def check_estimator(estimator: str) -> None:
    if estimator not in get_args(Estimator):
        raise InputError(f"estimator must be 'standard' or 'window', but is {estimator!r}.")


def check_size(lags: int, bins: int) -> None:
    """Refuse a tensor that is too large, before anything is allocated."""
    if lags * bins**2 > MOST_CELLS:
        raise InputError(
            f"{bins:,} bins × {bins:,} bins × {lags:,} lags is past the limit of {MOST_CELLS:,} "
            "cells. Use fewer bins or a smaller max_lag."
        )
    if lags > MOST_LAGS + 1:
        raise InputError(
            f"{lags:,} lags is past the limit of {MOST_LAGS:,}. Use a smaller max_lag."
        )
