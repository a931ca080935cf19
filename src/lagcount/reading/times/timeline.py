"""From the time columns of a table, however they are written, to one time for each row."""

import re
from typing import Any

import numpy as np

from lagcount.arrays import Floats
from lagcount.counting.runs import Run, read
from lagcount.errors import InputError
from lagcount.reading.column_choice import Selection
from lagcount.reading.read_options import DateOrder, ReadOptions
from lagcount.reading.run_views import View
from lagcount.reading.text_cells import Kind
from lagcount.reading.times import dates
from lagcount.reading.times.spacing import Spacing, find_spacing
from lagcount.reading.typed_columns import Column, Loaded, Table, UnreadableDateError

# These are held in memory, to follow them past midnight.
_MOST_CLOCK_ROWS = 2**22


def load_timed(
    table: Table, selection: Selection, options: ReadOptions
) -> tuple[Loaded, Spacing | None]:
    """Load the columns and space the rows, with day and month in each order that may be meant."""
    dated = [column for column in selection.times if column.kind is Kind.DATE]
    orders: list[DateOrder] = [options.date_order or "dmy"]
    if dated and not options.date_order and any(map(dates.depends_on_order, dated[0].cells)):
        orders.append("mdy")
    readings: list[tuple[Loaded, Spacing]] = []
    faults = []
    for order in orders:
        try:
            loaded = table.load(selection.values, selection.times, order)
            if not selection.times or len(loaded.values) < 2:
                return loaded, None
            readings.append((loaded, _space(loaded, selection)))
        except InputError as fault:
            faults.append(fault)
    if not readings:
        raise min(faults, key=lambda fault: isinstance(fault, UnreadableDateError))
    if len(readings) == 2:
        # Read the wrong way round, a calendar is mostly gaps.
        readings.sort(key=lambda reading: reading[1].gap_sizes.sum())
        (loaded, likely), (_, other) = readings
        same = (likely.step, likely.unit) == (other.step, other.unit)
        surplus = other.gap_sizes.sum() - likely.gap_sizes.sum()
        if not (same and surplus == 0) and surplus < len(loaded.values):
            raise InputError(
                f"dates such as '{dated[0].cells[1]}' read with the day first or the month first. "
                "Give --date-order dmy or --date-order mdy."
            )
    return readings[0]


def _space(loaded: Loaded, selection: Selection) -> Spacing:
    rows, first = len(loaded.values), selection.times[0]
    digits = _calendar_digits(first) if selection.role == "number" else 0

    def compute(start: int, stop: int) -> Floats:
        parts = [read(column, start, stop) for column in loaded.times]
        if digits:
            fields = (parts[0] // 10**power for power in range(digits - 4, -1, -2))
            return _moments(next(fields), *(field % 100 for field in fields))
        return _moments(*parts) if selection.role == "parts" else sum(parts[1:], parts[0])

    are_moments = bool(digits) or selection.role != "number"
    times: Run = View(rows, compute)
    if first.kind is Kind.CLOCK and rows <= _MOST_CLOCK_ROWS:
        times = _past_midnight(times[:])
    return find_spacing(times, are_moments, loaded.place)


def _past_midnight(clock: Floats) -> Floats:
    """Times of day with no date, with a day added wherever they begin again."""
    steps = np.diff(clock, prepend=clock[0])
    is_wrap = (np.abs(steps) > 0.9 * dates.DAY) & (steps * np.median(steps) < 0)
    return clock - dates.DAY * np.cumsum(np.sign(steps) * is_wrap)


def _calendar_digits(column: Column) -> int:
    """The length of dates that are written as one integer, such as 20240131, or else 0."""
    form = r"(1[6-9]|20)\d\d(0[1-9]|1[0-2])((0[1-9]|[12]\d|3[01])([0-2]\d([0-5]\d){0,2})?)?"
    cells = [f"{number:.15g}" for number in column.numbers[np.isfinite(column.numbers)]]
    is_dated = len(set(map(len, cells))) == 1 and all(re.fullmatch(form, cell) for cell in cells)
    # Seconds since 1970 have ten digits too.
    return len(cells[0]) if is_dated and (len(cells[0]) != 10 or len(cells) > 23) else 0


@np.errstate(invalid="ignore")
def _moments(year: Floats, month: Floats, day: Any = 1.0, *clock: Floats) -> Floats:
    is_valid = (np.abs(year) < 10_000) & (month >= 1) & (month <= 12) & (day >= 1)
    months = np.where(is_valid, 12 * (year - 1970) + month - 1, 0).astype(np.int64)
    first, following = ((months + k).astype("M8[M]").astype("M8[D]").astype(int) for k in (0, 1))
    time_of_day = sum(part * dates.HOUR / 60**index for index, part in enumerate(clock))
    moments = (first + day - 1) * dates.DAY + time_of_day
    return np.where(is_valid & (day <= following - first), moments, np.nan)
