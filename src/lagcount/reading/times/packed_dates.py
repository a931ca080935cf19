"""Dates that are written as numbers: 20240131, 202401, 1871.01, or seconds since 1970."""

import re
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from lagcount.arrays import Floats
from lagcount.reading.times import dates
from lagcount.reading.typed_columns import Column

_DIGITS = r"(1[6-9]|20)\d\d(0[1-9]|1[0-2])((0[1-9]|[12]\d|3[01])([0-2]\d([0-5]\d){0,2})?)?"
TICKS = {"second": 1e6, "millisecond": 1e3, "microsecond": 1.0}
_STAMP = re.compile(
    r"|t|ts|(\w+ )?index|.*(time|date|epoch|unix|utc|stamp).*|sec(ond)?s?|ms|millis(econds)?"
)
# From 1973 to 2100, in microseconds.
_EARLIEST, _LATEST = 1e14, 4.1e15


def unit_since_1970(column: Column, first: float) -> str | None:
    """A simulation's clock may read as much, but it counts steps or names another unit."""
    label = f"{column.name or ''} {column.unit or ''}".casefold()
    is_other = re.search(r"step|(?<![a-z])([fpn]s|min|h|d|yr?|years?|days?)(?![a-z])", label)
    if is_other or not _STAMP.fullmatch(column.key):
        return None
    return next((unit for unit, tick in TICKS.items() if _EARLIEST <= first * tick < _LATEST), None)


@np.errstate(all="ignore")
def date_unpacker(head: Floats) -> Callable[[Floats], Floats] | None:
    """From times like these, which rise, to microseconds since 1970. None if they are no dates."""
    cells = [f"{number:.15g}" for number in head]
    digits = len(cells[0])
    is_dated = all(len(cell) == digits and re.fullmatch(_DIGITS, cell) for cell in cells)
    # Seconds since 1970 have ten digits too.
    if is_dated and (digits != 10 or len(cells) > 23):
        return partial(_from_digits, digits)
    # The year and a count within it, as in 1871.01, 19904 or 2024366. The new year gives it away.
    for places in (1, 2, 3):
        for factor in (10**places, 1):
            years, parts = _year_and_part(head, factor, places)
            is_whole = np.allclose(years * 10**places + parts, head * factor, rtol=0, atol=1e-3)
            is_new = np.diff(years) > 0
            if is_whole and 1000 < years[0] < 3000 and parts.min() > 0 and is_new.any():
                unpack = _PERIODS.get((places, int(parts.max())))
                if unpack and 1 in parts[1:][is_new] and np.median(np.diff(head * factor)) < 1.5:
                    return lambda times: unpack(*_year_and_part(times, factor, places))
    return None


def _from_digits(digits: int, numbers: Floats) -> Floats:
    fields = (numbers // 10**power for power in range(digits - 4, -1, -2))
    return from_parts(next(fields), *(field % 100 for field in fields))


def _year_and_part(numbers: Floats, factor: int, places: int) -> tuple[Floats, Floats]:
    return np.divmod(np.rint(numbers * factor), 10**places)


@np.errstate(invalid="ignore")
def from_parts(year: Floats, month: Any, day: Any = 1.0, *clock: Floats) -> Floats:
    """NaN where they make no date."""
    is_valid = (np.abs(year) < 10_000) & (month >= 1) & (month <= 12) & (day >= 1)
    months = np.where(is_valid, 12 * (year - 1970) + month - 1, 0).astype(np.int64)
    first, following = ((months + k).astype("M8[M]").astype("M8[D]").astype(int) for k in (0, 1))
    time_of_day = sum(part * dates.HOUR / 60**index for index, part in enumerate(clock))
    moments = (first + day - 1) * dates.DAY + time_of_day
    return np.where(is_valid & (day <= following - first), moments, np.nan)


def from_day(year: Floats, day: Floats) -> Floats:
    return from_parts(year, 1) + (day - 1) * dates.DAY


def _from_week(year: Floats, week: Floats) -> Floats:
    """The Monday of an ISO week. The first is that of 4 January."""
    fourth = from_parts(year, 1, 4) / dates.DAY
    return (fourth - (fourth + 3) % 7 + 7 * (week - 1)) * dates.DAY


# By the digits of the count, and its highest value.
_PERIODS: dict[tuple[int, int], Callable[[Floats, Floats], Floats]] = {
    (1, 4): lambda year, quarter: from_parts(year, 3 * quarter - 2),
    (2, 12): from_parts,
    (2, 52): _from_week,
    (2, 53): _from_week,
    (3, 365): from_day,
    (3, 366): from_day,
}
