"""Times with a column for each part: the year, month and day, or the day of the year, and so on."""

import re
from collections.abc import Iterator
from typing import Literal

import numpy as np

from lagcount.arrays import Floats
from lagcount.reading.times.dates import HOUR
from lagcount.reading.times.packed_dates import from_day, from_parts
from lagcount.reading.typed_columns import Column

Parts = Literal["by month", "by day of year"]

# The names of each part, its least and its greatest value, and whether it may have a fraction.
_YEAR = "year|yr|yy|yyyy", 1, 9999, False
_CLOCK = [
    ("hour|hr|hh|hhmm|time|hour minute", 0, 2400, True),
    ("minute|min|mm|mn", 0, 59, False),
    ("second|sec|ss", 0, 60, True),
]
PARTS: dict[Parts, list[tuple[str, int, int, bool]]] = {
    "by month": [
        _YEAR,
        ("month|mo|mon|mm|mn", 1, 12, False),
        ("day|dy|dd|da", 1, 31, False),
        *_CLOCK,
    ],
    "by day of year": [
        _YEAR,
        ("doy|day ?of ?(the )?year|j ?day|julian ?day|yday|jd|day", 1, 367, True),
        *_CLOCK,
    ],
}


def calendars(numeric: list[Column]) -> Iterator[tuple[list[Column], Parts]]:
    """Under each scheme, the columns that could be its first parts."""
    is_named = any(column.name for column in numeric)
    for scheme, wanted in PARTS.items():
        parts = []
        for number, (names, low, high, has_fraction) in enumerate(wanted, 1):
            if is_named:
                found = (c for c in numeric if re.fullmatch(names, c.key) and c not in parts)
            else:
                # With no names, only plain values are evidence enough.
                found = (c for c in numeric[:4] if c.number == number)
                low, high, has_fraction = (
                    1500 if number == 1 else low,
                    24 if high == 2400 else high,
                    False,
                )
            part = next(found, None)
            if not (part and (part.is_whole or has_fraction)):
                break
            if not ((part.numbers >= low) & (part.numbers <= high)).all():
                break
            parts.append(part)
        # A count within the year may be of weeks, unless it goes too high or hours follow it.
        is_daily = len(parts) > 1 and (
            parts[1].numbers.max() > 53 or (len(parts) > 2 and parts[2].numbers.max() > 17)
        )
        if scheme == "by month" or is_named or is_daily:
            yield parts, scheme


def moments_of(values: list[Floats], columns: list[Column], scheme: str) -> Floats:
    """In microseconds since 1970."""
    of_date = 3 if scheme == "by month" else 2
    date, clock = values[:of_date], values[of_date:]
    if clock and columns[of_date].numbers.max() > 24:
        # Loggers write half past nine as 930.
        hours, minutes = np.divmod(clock[0], 100)
        clock[0] = np.where(minutes < 60, hours + minutes / 60, np.nan)
    day = from_parts(*date) if scheme == "by month" else from_day(*date)
    return day + sum(part * HOUR / 60**index for index, part in enumerate(clock))
