"""Rows that each stand for several samples, as in a chain stored with its visit counts."""

import re
from collections.abc import Sequence

import numpy as np

from lagcount.arrays import Floats
from lagcount.counting.runs import Run, read
from lagcount.errors import InputError
from lagcount.reading.loaded_rows import CHUNK, Rows
from lagcount.reading.run_views import View
from lagcount.reading.typed_columns import Column

MOST_SAMPLES = 10**9

_WEIGHT_NAME = re.compile(r"(log |ln |sample )?weights?|mult(iplicity)?|(n )?visits")


def repeated(rows: Rows) -> Run:
    """Each value as often as its weight says. Only the totals of whole chunks are kept."""
    assert rows.weights is not None
    weights, values, totals = rows.weights, rows.values[0], [0.0]
    for start, chunk in rows.chunks(weights):
        is_wrong = ~((chunk >= 0) & (chunk == np.floor(chunk)))
        if is_wrong.any():
            row = int(is_wrong.argmax())
            raise InputError(
                f"{rows.place(start + row)}: the weight {chunk[row]:g} is not a whole number from "
                "0. --weights takes counts of visits, not importance weights."
            )
        totals.append(totals[-1] + float(np.minimum(chunk, MOST_SAMPLES + 1).sum()))
    if totals[-1] > MOST_SAMPLES:
        raise InputError(
            f"the weights add up to more than the limit of {MOST_SAMPLES:,} samples. Check the "
            "column."
        )

    def compute(start: int, stop: int) -> Floats:
        parts = []
        for chunk in range(
            np.searchsorted(totals, start, "right") - 1, np.searchsorted(totals, stop)
        ):
            span = chunk * CHUNK, min((chunk + 1) * CHUNK, len(rows))
            ends = np.append(0, read(weights, *span).cumsum()) + totals[chunk]
            parts.append(
                np.repeat(read(values, *span), np.diff(ends.clip(start, stop)).astype(int))
            )
        return np.concatenate(parts)

    return View(int(totals[-1]), compute)


def unused_weights(columns: Sequence[Column], values: Column) -> str | None:
    """A warning, if another column looks like the weights of the rows."""
    for column in columns:
        known = column.numbers[np.isfinite(column.numbers)]
        if column is values or column.rows != values.rows or np.unique(known).size < 2:
            continue
        are_counts = column.is_whole and known.min() in (0, 1)
        is_first = column.number == 1 and len(columns) > 1
        is_named = _WEIGHT_NAME.fullmatch(column.key) and (
            are_counts or is_first or "log" in column.key
        )
        # Samplers in cosmology write them first, with no header, and many are 1.
        is_placed = is_first and not column.name and len(columns) > 2 and are_counts
        if not (is_named or (is_placed and np.mean(known == 1) > 0.15 and known.max() > 3)):
            continue
        start = f"'{column.label}' looks like weights, but every row was counted once."
        if are_counts:
            return (
                f"{start} If it counts the visits to each row, give --weights {column.as_argument}."
            )
        return f"{start} --weights takes only whole numbers, so resample the rows by them first."
    return None
