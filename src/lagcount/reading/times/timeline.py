"""From the time columns of a table, however they are written, to one time for each row."""

from dataclasses import replace

import numpy as np

from lagcount.arrays import Floats
from lagcount.counting.runs import Run, read
from lagcount.errors import InputError
from lagcount.reading.loaded_rows import Rows
from lagcount.reading.run_views import View
from lagcount.reading.times import dates
from lagcount.reading.times.packed_dates import date_unpacker, from_parts
from lagcount.reading.times.time_columns import Role
from lagcount.reading.typed_columns import FOREIGN_CALENDAR, PREVIEW_ROWS

# These are held in memory, to follow them past midnight.
_MOST_CLOCK_ROWS = 2**22


def one_time(columns: list[Run], role: Role) -> Run | None:
    def compute(start: int, stop: int) -> Floats:
        parts = [read(column, start, stop) for column in columns]
        return from_parts(*parts) if role == "parts" else sum(parts[1:], parts[0])

    return View(len(columns[0]), compute) if columns else None


def past_midnight(rows: Rows) -> Rows:
    """Times of day with no date, with a day added wherever they begin again."""
    if rows.time is None or not 0 < len(rows) <= _MOST_CLOCK_ROWS:
        return rows
    clock = read(rows.time, 0, len(rows))
    steps = np.nan_to_num(np.diff(clock, prepend=clock[0]))
    # A duration goes on past 24 hours, and falls only where another table begins.
    if (clock > dates.DAY).any():
        return rows
    is_wrap = (np.abs(steps) > 0.9 * dates.DAY) & (steps * np.sign(steps).sum() < 0)
    return replace(rows, time=clock - dates.DAY * np.cumsum(np.sign(steps) * is_wrap))


def with_dates_unpacked(rows: Rows) -> Rows | None:
    """If the times are dates written as numbers, the rows with microseconds since 1970."""
    numbers = rows.time
    if numbers is None or not (unpack := date_unpacker(np.array(numbers[:PREVIEW_ROWS]))):
        return None

    def compute(start: int, stop: int) -> Floats:
        moments = unpack(read(numbers, start, stop))
        if np.isnan(moments).any():
            place = rows.place(start + int(np.isnan(moments).argmax()))
            raise InputError(f"{place}: the date is impossible. {FOREIGN_CALENDAR}")
        return moments

    return replace(rows, time=View(len(rows), compute))
