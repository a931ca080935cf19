"""Lay rows on an even grid of times, leaving out the few that cannot be on it."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from lagcount.counting.runs import read
from lagcount.reading.advice import Remedy
from lagcount.reading.loaded_rows import CHUNK, Rows, counted
from lagcount.reading.times.ordering import TimesError
from lagcount.reading.times.resampling import suggested_slot
from lagcount.reading.times.rounded_clock import could_be_rounding, unrounded
from lagcount.reading.times.spacing import Spacing, UnevenError, find_spacing

# Fewer rows than this would look even once a few were dropped, whatever their times.
_FEWEST_TO_TRIM = 8


def on_grid(rows: Rows, epoch: float | None, block_starts: list[int]) -> tuple[Rows, Spacing]:
    """`block_starts` are the rows of the table that follow text, where a program began again."""
    assert rows.time is not None
    try:
        spacing = find_spacing(rows.time, epoch, rows.place)
    except UnevenError as error:
        fault = error
    else:
        # Whole numbers count steps, and are never rounded.
        has_fraction = epoch is not None or spacing.step < 1
        is_doubtful = has_fraction and could_be_rounding(spacing.gap_rows, spacing.gap_sizes)
        return (is_doubtful and _on_rounded_clock(rows, epoch)) or (rows, spacing)
    if even := _on_rounded_clock(rows, epoch):
        return even
    for fewer in _without_strays(rows, block_starts) if len(rows) >= _FEWEST_TO_TRIM else ():
        if fewer.time is not None and len(fewer) >= _FEWEST_TO_TRIM - 2:
            with suppress(UnevenError):
                return fewer, find_spacing(fewer.time, epoch, fewer.place)
    slot = suggested_slot(rows.time, epoch is not None)
    remedies = [
        Remedy(
            {"resample": slot},
            f"Give --resample {slot} to average the rows in slots of that length.",
        ),
        Remedy({"evenly_spaced": True}, "If the times do not matter, give --evenly-spaced."),
    ]
    raise TimesError(str(fault), remedies)


def _on_rounded_clock(rows: Rows, epoch: float | None) -> tuple[Rows, Spacing] | None:
    with suppress(UnevenError):
        if (even := unrounded(rows)) and even.time is not None:
            return even, find_spacing(even.time, epoch, even.place)
    return None


def _without_strays(rows: Rows, block_starts: list[int]) -> Iterator[Rows]:
    """Ever fewer rows: without those that have no value, then also those at the ends."""
    filled = rows.kept(lambda start, stop: ~rows.is_blank(start, stop))
    if blank := len(rows) - len(filled):
        rows = filled.noting(f"Left out {counted(blank)} with no value, some of them off the grid.")
        yield rows
    if len(rows) < _FEWEST_TO_TRIM:
        return
    if block_starts:
        rows = _without_ends_of_blocks(rows, block_starts)
        yield rows
    for first, last in (0, 1), (1, 0), (1, 1):
        places = [rows.place(0)] * first + [rows.place(len(rows) - 1)] * last
        note = f"Left out {counted(len(places))} off the grid of times: {' and '.join(places)}."
        yield rows.part(first, len(rows) - last).noting(note)


def _without_ends_of_blocks(rows: Rows, block_starts: list[int]) -> Rows:
    """A program also prints where it stops and starts, which need not be on its grid."""
    assert rows.time is not None
    time, head = rows.time, read(rows.time, 1, min(len(rows) - 1, CHUNK))
    step, usual = np.median(np.diff(head)), head[head.size // 2]
    ends = np.add.outer(block_starts, [-1, 0])

    def is_kept(start: int, stop: int) -> np.ndarray:
        steps = (read(time, start, stop) - usual) / step
        is_off = np.abs(steps - np.rint(steps)) > 1e-3
        return ~(is_off & np.isin(read(rows.origins, start, stop), ends))

    kept = rows.kept(is_kept)
    note = (
        f"Left out {counted(len(rows) - len(kept))} off the grid of times, at the ends of blocks."
    )
    return kept.noting(note) if len(kept) < len(rows) else rows
