"""Which lags to count: all up to the longest, a logarithmic choice of them, or a given list."""

from typing import Any

import numpy as np

from lagcount.arrays import Ints
from lagcount.errors import Option, OptionError

MAX_LAG, LAGS, LOG_LAGS = Option("max_lag"), Option("lags"), Option("log_lags")


def whole_number(option: str, value: Any, least: int, prefix: str = "") -> int:
    is_number = isinstance(value, int | float | np.number) and not isinstance(value, bool)
    if not is_number or not least <= value < 2**62 or value % 1:
        raise OptionError(
            prefix, Option(option), f" must be a whole number from {least}, but is {value!r}."
        )
    return int(value)


def count_lags(max_lag: int | None, lags: Any, log_lags: int | None) -> int | None:
    """Check a request, and say how many lags it is for, or None if the data will decide."""
    if lags is not None:
        if log_lags is not None or not np.ndim(lags) or not len(lags):
            raise OptionError(
                LAGS, " must list one or more lags, and cannot go with ", LOG_LAGS, "."
            )
        return len({0, *(whole_number(LAGS, lag, 0, "each of ") for lag in lags)})
    longest = None if max_lag is None else whole_number(MAX_LAG, max_lag, least=0)
    if log_lags is not None:
        return min(whole_number(LOG_LAGS, log_lags, least=2), longest or log_lags) + 1
    return None if longest is None else longest + 1


def lay_lags(max_lag: int, lags: Any = None, log_lags: int | None = None) -> Ints:
    """In rising order, from 0. A list overrides `max_lag`."""
    if lags is not None:
        return np.unique([0, *map(int, lags)])
    if log_lags is None or log_lags >= max_lag:
        return np.arange(int(max_lag) + 1)
    # Short lags can only step by one, and the rest share out what is left evenly in the logarithm.
    chosen = [0, 1]
    for left in range(int(log_lags) - 1, 0, -1):
        chosen.append(max(chosen[-1] + 1, round(chosen[-1] * (max_lag / chosen[-1]) ** (1 / left))))
    return np.array(chosen)
