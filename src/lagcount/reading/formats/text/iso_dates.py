"""ISO 8601 dates and times in bulk, for the long files that loggers and markets write."""

import numpy as np
from numpy.typing import NDArray

from lagcount.arrays import Bytes, Floats
from lagcount.jit import helper, kernel

_LINE_FEED, _SPACE, _QUOTE, _PLUS, _MINUS, _POINT, _ZERO, _COLON, _T, _Z = b'\n "+-.0:TZ'
_DAYS_BEFORE = np.array([0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334, 365])
_DAYS_BEFORE_1970 = 719_162


@kernel
def parse_iso(
    text: Bytes,
    values: Floats,
    is_plain: NDArray[np.bool],
    separator: int,
    is_clock: bool,
    epoch: float,
) -> None:
    """Replace where each cell begins by its microseconds from `epoch`. No other form is plain."""
    for line in np.flatnonzero(is_plain):
        at, days, micros = int(values[line]), 0.0, 0.0
        if not is_clock:
            days = _read_date(text, at)
            at += 0 if np.isnan(days) else 10
        if is_clock or text[at] == _T or (text[at] == _SPACE and separator != _SPACE):
            micros, at = _read_clock(text, at + (not is_clock))
        values[line] = (0 if is_clock else days * 86_400e6 - epoch) + micros
        is_plain[line] = not np.isnan(values[line]) and text[at] in (separator, _LINE_FEED, _QUOTE)


@helper
def _pair(text: Bytes, at: int, largest: int) -> float:
    """Two digits, or NaN."""
    if at + 1 >= text.size or not (0 <= text[at] - _ZERO <= 9 and 0 <= text[at + 1] - _ZERO <= 9):
        return np.nan
    value = 10 * (text[at] - _ZERO) + text[at + 1] - _ZERO
    return value if value <= largest else np.nan


@helper
def _read_date(text: Bytes, at: int) -> float:
    """YYYY-MM-DD as days since 1970, or NaN."""
    years = 100 * _pair(text, at, 99) + _pair(text, at + 2, 99)
    months, day = _pair(text, at + 5, 12), _pair(text, at + 8, 31)
    if not (years * months * day > 0 and text[at + 4] == _MINUS and text[at + 7] == _MINUS):
        return np.nan
    year, month = int(years), int(months)
    is_leap = year % 4 == 0 and (year % 100 != 0 or year % 400 == 0)
    if day > _DAYS_BEFORE[month] - _DAYS_BEFORE[month - 1] + (is_leap and month == 2):
        return np.nan
    past = year - 1
    days = 365 * past + past // 4 - past // 100 + past // 400 - _DAYS_BEFORE_1970
    return days + _DAYS_BEFORE[month - 1] + (is_leap and month > 2) + day - 1


@helper
def _read_clock(text: Bytes, at: int) -> tuple[float, int]:
    """HH:MM[:SS[.fffffffff]][Z|±HH:MM] in microseconds, or NaN, and where it ends."""
    seconds, nanos = _hours_and_minutes(text, at), 0
    if np.isnan(seconds):
        return np.nan, at
    at += 5
    if text[at] == _COLON and _pair(text, at + 1, 60) >= 0:
        seconds, at = seconds + _pair(text, at + 1, 60), at + 3
        if text[at] == _POINT and 0 <= text[at + 1] - _ZERO <= 9:
            at, place = at + 1, 100_000_000
            while place and 0 <= text[at] - _ZERO <= 9:
                nanos, place, at = nanos + place * (text[at] - _ZERO), place // 10, at + 1
    if text[at] == _Z:
        at += 1
    elif text[at] in (_PLUS, _MINUS) and _hours_and_minutes(text, at + 1) >= 0:
        seconds += _hours_and_minutes(text, at + 1) * (1 if text[at] == _MINUS else -1)
        at += 6
    return seconds * 1e6 + nanos / 1000, at


@helper
def _hours_and_minutes(text: Bytes, at: int) -> float:
    seconds = 3600 * _pair(text, at, 24) + 60 * _pair(text, at + 3, 59)
    return seconds if seconds >= 0 and text[at + 2] == _COLON else np.nan
