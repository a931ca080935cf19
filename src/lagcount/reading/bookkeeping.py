"""Columns that keep the books of a table and measure nothing. `summary` sets them aside."""

import re
from collections.abc import Sequence

import numpy as np

from lagcount.reading.text_cells import Kind, is_gap, resembles_number
from lagcount.reading.typed_columns import Column

_RECORD = re.compile(r"(rec|record|scan|obs|line)( (no|nr|num|number|id))?|recnbr|no|nr|id")
_DATE_PART = re.compile(
    r"year|yr|yyyy|quarter|month|mon|mo|week|day|dy|dd|doy|jday|julian day|day ?of ?(year|week)"
    r"|weekday|hour|hr|hh|hhmm|minute|second"
)
_FLAG = re.compile(r"(^| )(q[acf]|quality|status|diag|flg)( |$)|flags?( |$)|qc$")
_MOST_FLAG_VALUES, _FEWEST_COUNTED = 16, 5


def may_hold_values(column: Column) -> bool:
    if column.kind is Kind.WORD:
        filled = [cell for cell in column.cells if not is_gap(cell)]
        return 2 * sum(map(resembles_number, filled)) > len(filled)
    return column.kind is Kind.NUMBER


def is_named_as_bookkeeping(column: Column) -> bool:
    return bool(_RECORD.fullmatch(column.key) or _DATE_PART.fullmatch(column.key))


def bookkeeping(column: Column, times: Sequence[Column]) -> str:
    """What it is, from its name and its first rows. Empty for a quantity."""
    known = column.numbers[np.isfinite(column.numbers)]
    steps = np.diff(known)
    is_dated = len(times) > 1 or any(time.kind is Kind.DATE for time in times)
    if column.purpose in ("sampler", "record"):
        return "sampler" if column.purpose == "sampler" else "record number"
    if column.kind is Kind.GAP:
        return "empty"
    if column.kind is Kind.WORD:
        return "" if column.fault or may_hold_values(column) else "text"
    if times and _DATE_PART.fullmatch(column.key) and (column.is_whole or "h" in column.key):
        return "date part"
    counts = steps > 0 if _RECORD.fullmatch(column.key) else steps == 1
    if column.is_whole and counts.size >= _FEWEST_COUNTED and counts.mean() > 0.9:
        return "record number"
    # Among draws, a column of 0 and 1 is a parameter like any other.
    levels = set(np.unique(known).tolist())
    is_named = column.is_whole and _FLAG.search(column.key) and len(levels) <= _MOST_FLAG_VALUES
    return "flag" if is_named or (is_dated and levels == {0, 1}) else ""
