"""Which columns hold the times."""

import re
from collections.abc import Sequence
from typing import Literal

import numpy as np

from lagcount.arrays import Floats
from lagcount.reading.text_cells import DATA_KINDS, Kind
from lagcount.reading.times.calendar_parts import Parts, calendars, moments_of
from lagcount.reading.times.dates import ZONES
from lagcount.reading.typed_columns import Column

_TIME = re.compile(r"(elapsed |unix |decimal )?(time|date|datetime|timestamp)( \S+)?")
_COUNTER = re.compile(
    r"t( \S+)?|(time ?)?steps?|index( level \d)?|idx|frame|sample|sequence|iter(ation)?|draw|row"
    r"|sec(ond)?s?|ms|min(ute)?s?|hours?|days?|weeks?|months?|years?|m?jd|unnamed 0|progress"
    r"|record|scan|no|nr"
)

Role = Literal["none", "number", "moment"] | Parts
"""`moment` is a date, a time of day or their sum."""


def counts_rows(column: Column, times: list[Column]) -> bool:
    """Whether a column beside the times is a second counter, or a station number before them."""
    if not times:
        return False
    is_constant = np.unique(column.numbers).size == 1 and not np.isnan(column.numbers[0])
    # A decimal year beside the year and the month.
    if np.array_equal(np.floor(column.numbers), times[0].numbers) and len(times) > 1:
        return True
    is_counter = _has_time_name(column) or (column.number == 1 and is_even(column.numbers))
    return (is_constant and column.number < times[0].number) or (
        is_counter and _mostly_ordered(column.numbers)
    )


def given_times(column: Column, others: list[Column]) -> tuple[list[Column], Role]:
    if column.kind in (Kind.DATE, Kind.CLOCK):
        return _moment_columns(column, others), "moment"
    return [column], "number"


def find_times(
    others: list[Column], columns: Sequence[Column], is_grouped: bool
) -> tuple[list[Column], Role]:
    """`is_grouped` says that labels will sort the rows, so that a counter may often start again."""
    if len(columns) < 2:
        return [], "none"
    if declared := next((column for column in others if column.purpose == "time"), None):
        return given_times(declared, others)
    numeric = [column for column in others if column.kind is Kind.NUMBER]
    dated = [column for column in others if column.kind is Kind.DATE]
    dated += [column for column in others if column.kind is Kind.CLOCK]
    # A stamp such as "last modified" is the same on every row, and is not the time.
    moments = [_moment_columns(column, others) for column in dated]
    moments = [found for found in moments if any(len(set(part.cells)) > 1 for part in found)]
    if moments and moments[0][0].kind is Kind.DATE:
        return moments[0], "moment"
    if parts := _calendar_parts(numeric):
        return parts

    leading = next((column for column in columns if column.kind in DATA_KINDS), None)
    for column in numeric:
        if _TIME.fullmatch(column.key) and (column is leading or _mostly_ordered(column.numbers)):
            return [column], "number"
    if moments:
        return moments[0], "moment"
    for column in numeric:
        unnamed_first = column is leading and not column.name
        if (_has_time_name(column) or unnamed_first) and _mostly_ordered(column.numbers):
            return [column], "number"
        if column is leading and is_even(column.numbers):
            return [column], "number"
    indices = [
        column for column in numeric if column.is_index or (is_grouped and _has_time_name(column))
    ]
    for column in sorted(indices, key=lambda column: -len(set(column.cells))):
        if _mostly_ordered(column.numbers) or _counts_again(column.numbers):
            return [column], "number"
    for column in others:
        if column.kind is Kind.WORD and not column.is_index and _TIME.fullmatch(column.key):
            return [column], "moment"
    return [], "none"


def _moment_columns(first: Column, others: list[Column]) -> list[Column]:
    """A date with the time of day, the half of the day and the zone that follow it."""
    found = [first]
    if first.kind is Kind.DATE:
        beside = (column for column in others if abs(column.number - first.number) == 1)
        found += [column for column in beside if column.kind is Kind.CLOCK][-1:]
    for column in others:
        if column.number == found[-1].number + 1 and set(column.cells) <= ZONES.keys():
            found.append(column)
    return found


def _calendar_parts(numeric: list[Column]) -> tuple[list[Column], Role] | None:
    """The fewest parts that tell the rows apart. A year alone is a plain number."""
    schemes = sorted(calendars(numeric), key=lambda found: -len(found[0]))
    for parts, scheme in schemes:
        for count in range(1, len(parts) + 1):
            values = [part.numbers for part in parts[:count]]
            stamps = moments_of(values, parts, scheme) if count > 1 else values[0]
            is_enough = np.unique(stamps).size > 0.9 * stamps.size
            if is_enough and _mostly_ordered(stamps):
                return (parts[:count], scheme) if count > 1 else None
    return schemes[0] if len(schemes[0][0]) > 1 and schemes[0][0][0].name else None


def is_time_name(key: str) -> bool:
    return bool(_TIME.fullmatch(key) or _COUNTER.fullmatch(key))


def _has_time_name(column: Column) -> bool:
    return is_time_name(column.key) or column.name == "#"


def _mostly_ordered(numbers: Floats) -> bool:
    """Whether numbers run one way, but for the odd repeat or restart that must be reported."""
    numbers = numbers[np.isfinite(numbers)]
    ups, downs = np.sum(numbers[1:] > numbers[:-1]), np.sum(numbers[1:] < numbers[:-1])
    return bool(max(ups, downs) > 0 and min(ups, downs) <= 0.1 * (ups + downs))


def _counts_again(numbers: Floats) -> bool:
    """Whether numbers rise, and fall only to where they began."""
    steps = np.diff(numbers)
    return bool(
        (steps > 0).sum() > (steps < 0).sum() and (numbers[1:][steps < 0] == numbers[0]).all()
    )


def is_even(numbers: Floats) -> bool:
    with np.errstate(all="ignore"):
        steps = np.diff(numbers[np.isfinite(numbers)])
        if steps.size < 2 or not _mostly_ordered(numbers):
            return False
        return bool(np.mean(np.abs(steps / np.median(steps) - 1) < 0.02) > 0.7)
