"""Tables whose columns are typed: arrays in memory, pandas objects, NumPy files and Parquet."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from lagcount.arrays import Floats
from lagcount.counting.runs import Run
from lagcount.errors import InputError
from lagcount.reading.read_options import DateOrder
from lagcount.reading.run_views import View
from lagcount.reading.text_cells import Kind, is_gap, kind_of
from lagcount.reading.times.dates import first_offset, parse_time
from lagcount.reading.typed_columns import (
    PREVIEW_ROWS,
    Column,
    Loaded,
    UnreadableDateError,
    check_length,
)


@dataclass(frozen=True)
class Field:
    name: str | None
    preview: np.ndarray
    open: Callable[[], Run]


def field_of(name: str | None, run: Run) -> Field:
    check_length(len(run))
    return Field(name, np.asarray(run[:PREVIEW_ROWS]), lambda: run)


class ArrayTable:
    def __init__(self, fields: Sequence[Field]) -> None:
        self._fields = fields
        self.columns = [_describe(number, field) for number, field in enumerate(fields, 1)]

    def load(self, values: Column, times: Sequence[Column], order: DateOrder) -> Loaded:
        stored = self._fields[values.number - 1].preview.dtype
        if stored.kind not in "biuf":
            raise InputError(
                f"'{values.label}' holds {'complex numbers' if stored.kind == 'c' else 'text'}, "
                "not real numbers. Convert it, or choose another with --column."
            )
        runs = [self._fields[column.number - 1].open() for column in (values, *times)]
        if any(len(run) != len(runs[0]) for run in runs):
            raise InputError(
                f"'{times[0].label}' and '{values.label}' differ in length. Choose the times with "
                "--time, or give --evenly-spaced."
            )
        return Loaded(runs[0], [_as_times(run, order) for run in runs[1:]])


def fields_of(series: Any) -> list[Field]:
    """The columns of one run in memory. The index of a pandas object is its time column."""
    if hasattr(series, "index") and hasattr(series, "to_numpy"):
        named = series.items() if series.ndim == 2 else [(series.name, series)]
        fields = [field_of(_text(name), _from_pandas(column)) for name, column in named]
        return fields + _index_fields(series.index)
    if not isinstance(series, np.ndarray) and not hasattr(series, "__len__"):
        raise InputError(f"a series must be an array or a list, not {type(series).__name__}.")
    try:
        array = np.asanyarray(series)
        if array.dtype == object:
            array = array.astype(np.float64)
    except (TypeError, ValueError, OverflowError):
        raise InputError("the series must hold numbers only, with NaN for a gap.") from None
    return split_columns(None, array)


def split_columns(name: str | None, array: Any) -> list[Field]:
    """The columns of an array of one or two dimensions, or of records."""
    if array.dtype.names and len(array.shape) == 1:
        return [_part(array, part, lambda rows, p=part: rows[p]) for part in array.dtype.names]
    if len(array.shape) == 2 and array.shape[0] == 1:
        array = array[0:1][0]
    if len(array.shape) == 1:
        return [_part(array, name, lambda rows: rows)]
    if len(array.shape) != 2 or array.shape[1] > max(array.shape[0], PREVIEW_ROWS):
        raise InputError(
            f"an array of shape {array.shape} is not a series. Give one dimension, a column for "
            "each quantity, or a list or a file for each run."
        )
    return [
        _part(array, name and f"{name}[{index}]", lambda rows, i=index: rows[:, i])
        for index in range(array.shape[1])
    ]


def _part(array: Any, name: str | None, pick: Callable[..., np.ndarray]) -> Field:
    def compute(start: int, stop: int) -> np.ndarray:
        values = pick(array[start:stop])
        if isinstance(values, np.ma.MaskedArray) and values.dtype.kind in "biuf":
            return np.where(np.ma.getmaskarray(values), np.nan, values.data)
        return values

    return field_of(name, View(array.shape[0], compute))


def _text(name: Any) -> str | None:
    return None if name is None else str(name)


def _from_pandas(column: Any) -> np.ndarray:
    import pandas as pd

    if isinstance(column.dtype, pd.PeriodDtype):
        column = pd.PeriodIndex(column).to_timestamp()
    if isinstance(column.dtype, pd.DatetimeTZDtype):
        return with_one_offset(pd.DatetimeIndex(column))
    if isinstance(column.dtype, np.dtype) and column.dtype != object:
        return column.to_numpy()
    try:
        return column.to_numpy(dtype=np.float64, na_value=np.nan)
    except (TypeError, ValueError):
        return column.to_numpy(dtype=str)


def with_one_offset(moments: Any) -> np.ndarray:
    """Zoned times on the clock of the first: local dates stay, and summer time makes no jump."""
    offset = next((moment.utcoffset() for moment in moments.dropna()[:1]), None)
    universal = moments.tz_convert(None)
    return (universal + offset if offset else universal).to_numpy()


def _index_fields(index: Any) -> list[Field]:
    import pandas as pd

    if index.nlevels > 1 or index.equals(pd.RangeIndex(len(index))):
        return []
    field = field_of("time", _from_pandas(index))
    return [field] if _describe(0, field).kind is not Kind.WORD else []


def _describe(number: int, field: Field) -> Column:
    preview = field.preview
    cells = [str(value) for value in preview]
    numbers = np.full(len(preview), np.nan)
    if preview.ndim == 1 and preview.dtype.kind in "biuf":
        kind = Kind.NUMBER
        with np.errstate(over="ignore"):
            numbers = preview.astype(np.float64)
    elif preview.dtype.kind in "Mm":
        kind = Kind.DATE if preview.dtype.kind == "M" else Kind.CLOCK
    else:
        kinds = {kind_of(cell) for cell in cells if not is_gap(cell)}
        kind = kinds.pop() if kinds in ({Kind.DATE}, {Kind.CLOCK}) else Kind.WORD
    return Column(number, field.name, kind, cells, numbers)


def _as_times(run: Run, order: DateOrder) -> Run:
    def compute(start: int, stop: int) -> Floats:
        stored = np.asarray(run[start:stop])
        if stored.dtype.kind in "Mm":
            stored = stored.astype(f"{stored.dtype.kind}8[us]")
            return np.where(np.isnat(stored), np.nan, stored.astype(np.int64))
        if stored.dtype.kind in "iu" and abs(int(origin[0])) > 2**53:
            return (stored - origin).view(np.int64).astype(np.float64)
        if stored.dtype.kind in "biuf":
            return stored
        times = [parse_time(str(cell), order) for cell in stored]
        if None in times:
            row = times.index(None)
            raise UnreadableDateError(
                f"row {start + row + 1}: '{stored[row]}' is not a date or a time. Mend it, or "
                "give --evenly-spaced."
            )
        return np.array(times) + first_offset(str(origin[0]), order)

    origin = np.asarray(run[:1])
    return View(len(run), compute)
