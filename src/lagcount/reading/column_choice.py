"""Which column holds the values, and which the times."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from lagcount.arrays import Floats
from lagcount.errors import InputError
from lagcount.reading.read_options import ReadOptions
from lagcount.reading.text_cells import DATA_KINDS, Kind, is_gap, resembles_number
from lagcount.reading.times.dates import ZONES
from lagcount.reading.typed_columns import Column

_MOST_LISTED = 30
_TIME = re.compile(r"(elapsed |unix |decimal )?(time|date|datetime|timestamp)( \S+)?")
_COUNTER = re.compile(
    r"t( \S+)?|(time ?)?steps?|index( level \d)?|idx|frame|sample|sequence|iter(ation)?|draw|row"
    r"|sec(ond)?s?|ms|min(ute)?s?|hours?|days?|weeks?|months?|years?|m?jd|unnamed 0|progress"
    r"|record|scan|no|nr"
)
_CALENDAR_PARTS = (
    "year|yr|yy|yyyy",
    "month|mo|mon|mm|mn",
    "day|dy|dd|da",
    "hour|hr|hh",
    "minute|min|mm|mn",
)

Role = Literal["none", "number", "moment", "parts"]


@dataclass(frozen=True)
class Selection:
    values: Column
    times: list[Column]
    role: Role
    """`moment` is a date, a time of day or their sum. `parts` are the year, month and so on."""


def select(columns: Sequence[Column], options: ReadOptions) -> Selection:
    chosen = None if options.column is None else _named(columns, options.column, "--column")
    others = [column for column in columns if column is not chosen]
    if options.time is None:
        times, role = _find_times(others, columns)
    else:
        times, role = _given_times(_named(columns, options.time, "--time"), others)
    if chosen is None:
        chosen = _only_value_column(columns, times, role)
    if chosen.kind in (Kind.DATE, Kind.CLOCK):
        raise InputError(
            f"'{chosen.label}' holds times, not values. Choose another with --column:"
            + _listing(columns)
        )
    if options.evenly_spaced or any(column is chosen for column in times):
        return Selection(chosen, [], "none")
    return Selection(chosen, times, role)


def _named(columns: Sequence[Column], wanted: int | str, flag: str) -> Column:
    text = str(wanted).strip()
    position = re.fullmatch(r"#?(\d{1,9})", text, re.ASCII)
    found = [column for column in columns if position and column.number == int(position[1])]
    if isinstance(wanted, str):
        tests = (
            lambda column: column.name == text,
            lambda column: (column.name or "").casefold() == text.casefold(),
            lambda column: _without_unit(column.name or "") == text,
            lambda column: text in column.other_names,
        )
        by_name = next(filter(None, (list(filter(test, columns)) for test in tests)), [])
        found += [column for column in by_name if all(column is not other for other in found)]
    if len(found) > 1:
        raise InputError(
            f"{flag} '{text}' fits more than one column. Give its number, as in "
            f"{flag} '#{found[0].number}':{_listing(found)}"
        )
    if not found:
        raise InputError(f"there is no column '{text}'. Give {flag} one of:{_listing(columns)}")
    return found[0]


def _only_value_column(columns: Sequence[Column], times: list[Column], role: Role) -> Column:
    # A year and month that no header names are too much of a guess to decide the column.
    sure = [column for column in times if role != "parts" or column.name]
    numeric = [column for column in columns if _may_hold_values(column)]
    candidates = [
        column
        for column in numeric
        if all(column is not time for time in sure) and not _labels_rows(column, sure)
    ]
    if len(candidates) == 1 or (not candidates and len(numeric) == 1):
        return (candidates or numeric)[0]
    if not numeric:
        raise InputError(
            "no column holds numbers. Check the file, or give --separator or --column:"
            + _listing(columns)
        )
    if len(columns[0].cells) == 1:
        raise InputError("the table has one row. Save it with a sample on each line.")
    raise InputError(
        f"there are {len(candidates or numeric)} columns of values. Choose one with --column, "
        f"by name or number:{_listing(columns)}"
    )


def _may_hold_values(column: Column) -> bool:
    if column.kind is Kind.WORD:
        filled = [cell for cell in column.cells if not is_gap(cell)]
        return 2 * sum(map(resembles_number, filled)) > len(filled)
    return column.kind is Kind.NUMBER


def _labels_rows(column: Column, times: list[Column]) -> bool:
    """Whether a column beside the times is a second counter, or a station number before them."""
    if not times:
        return False
    is_constant = np.unique(column.numbers).size == 1 and not np.isnan(column.numbers[0])
    is_counter = _has_time_name(column) or (column.number == 1 and _is_even(column.numbers))
    return (is_constant and column.number < times[0].number) or (
        is_counter and _mostly_ordered(column.numbers)
    )


def _given_times(column: Column, others: list[Column]) -> tuple[list[Column], Role]:
    if column.kind in (Kind.DATE, Kind.CLOCK):
        return _moment_columns(column, others), "moment"
    return [column], "number"


def _find_times(others: list[Column], columns: Sequence[Column]) -> tuple[list[Column], Role]:
    if len(columns) < 2:
        return [], "none"
    numeric = [column for column in others if column.kind is Kind.NUMBER]
    dated = [column for column in others if column.kind is Kind.DATE]
    dated += [column for column in others if column.kind is Kind.CLOCK]
    # A stamp such as "last modified" is the same on every row, and is not the time.
    moments = [_moment_columns(column, others) for column in dated]
    moments = [found for found in moments if any(len(set(part.cells)) > 1 for part in found)]
    if moments and moments[0][0].kind is Kind.DATE:
        return moments[0], "moment"
    if parts := _calendar_parts(numeric):
        return parts, "parts"

    leading = next((column for column in columns if column.kind in DATA_KINDS), None)
    for column in numeric:
        if _TIME.fullmatch(_key(column)) and (column is leading or _mostly_ordered(column.numbers)):
            return [column], "number"
    if moments:
        return moments[0], "moment"
    for column in numeric:
        unnamed_first = column is leading and not column.name
        if (_has_time_name(column) or unnamed_first) and _mostly_ordered(column.numbers):
            return [column], "number"
        if column is leading and _is_even(column.numbers):
            return [column], "number"
    for column in others:
        if column.kind is Kind.WORD and _TIME.fullmatch(_key(column)):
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


def _calendar_parts(numeric: list[Column]) -> list[Column]:
    if any(column.name for column in numeric):
        parts: list[Column] = []
        remaining = iter(numeric)
        for names in _CALENDAR_PARTS:
            part = next((column for column in remaining if re.fullmatch(names, _key(column))), None)
            if part is None:
                break
            parts.append(part)
    else:
        parts = [column for index, column in enumerate(numeric[:4], 1) if column.number == index]
    ranges = (1, 9999), (1, 12), (1, 31), (0, 24), (0, 59)
    for index, (part, (low, high)) in enumerate(zip(parts, ranges, strict=False)):
        low = 1500 if index == 0 and not part.name else low
        if not (
            (part.numbers >= low) & (part.numbers <= high) & (part.numbers == part.numbers.round())
        ).all():
            parts = parts[:index]
            break
    # The fewest parts that tell the rows apart. A year alone is a plain number.
    for count in range(1, len(parts) + 1):
        stamps = sum(part.numbers / 100**index for index, part in enumerate(parts[:count]))
        if np.unique(stamps).size > 0.9 * np.size(stamps) and _mostly_ordered(np.asarray(stamps)):
            return parts[:count] if count > 1 else []
    return parts if len(parts) > 1 and parts[0].name else []


def _key(column: Column) -> str:
    return " ".join(re.findall(r"[^\W_]+", _without_unit(column.name or "").casefold()))


def _without_unit(name: str) -> str:
    return re.sub(r"\s*[(\[].*[)\]]$", "", name)


def _has_time_name(column: Column) -> bool:
    key = _key(column)
    return bool(_TIME.fullmatch(key) or _COUNTER.fullmatch(key) or column.name == "#")


def _mostly_ordered(numbers: Floats) -> bool:
    """Whether numbers run one way, but for the odd repeat or restart that must be reported."""
    numbers = numbers[np.isfinite(numbers)]
    ups, downs = np.sum(numbers[1:] > numbers[:-1]), np.sum(numbers[1:] < numbers[:-1])
    return bool(max(ups, downs) > 0 and min(ups, downs) <= 0.1 * (ups + downs))


def _is_even(numbers: Floats) -> bool:
    with np.errstate(all="ignore"):
        steps = np.diff(numbers[np.isfinite(numbers)])
        if steps.size < 2 or not _mostly_ordered(numbers):
            return False
        return bool(np.mean(np.abs(steps / np.median(steps) - 1) < 0.02) > 0.7)


def _listing(columns: Sequence[Column]) -> str:
    shown = [column for column in columns if column.name or column.kind is not Kind.GAP]
    names = [column.name or "(no name)" for column in shown[:_MOST_LISTED]]
    width = min(max(map(len, names), default=0), 40)
    lines = [
        f"\n  {column.number:>3}  {name:<{width}}  {', '.join(c[:24] for c in column.cells[:3])}"
        for column, name in zip(shown, names, strict=False)
    ]
    more = f"\n  and {len(shown) - _MOST_LISTED} more" if len(shown) > _MOST_LISTED else ""
    return "".join(lines) + more
