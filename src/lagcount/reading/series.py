"""Read files or arrays as the runs of one series, and record what was read."""

import math
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from lagcount.arrays import Floats
from lagcount.counting.runs import Run, read, split_runs
from lagcount.errors import InputError
from lagcount.reading import dates, views
from lagcount.reading.arrays import ArrayTable, fields_of
from lagcount.reading.cells import Kind, parse_number
from lagcount.reading.formats import open_table
from lagcount.reading.options import DateOrder, ReadOptions
from lagcount.reading.selection import Selection, select
from lagcount.reading.spacing import Spacing, find_spacing
from lagcount.reading.table import Column, Loaded, Table, UnreadableDateError
from lagcount.reading.transforms import transform
from lagcount.source import RunSource, Source


def read_files(paths: Sequence[Path], options: ReadOptions) -> tuple[list[Run], Source]:
    """Each file is one run."""
    found = []
    for path in paths:
        with _naming(str(path)):
            found.append(_read_run(path.name, open_table(path, options), options))
    return _pool(found, options)


def read_arrays(series: Any, options: ReadOptions) -> tuple[list[Run], Source]:
    """An array, a masked array or a pandas object is one run. A list of them is several."""
    found, runs = [], split_runs(series)
    for number, run in enumerate(runs, 1):
        name = f"run {number}" if len(runs) > 1 else "the series"
        with _naming(name if len(runs) > 1 else None):
            found.append(_read_run(name, ArrayTable(fields_of(run)), options))
    return _pool(found, options)


@contextmanager
def _naming(name: str | None) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{name}: {error}" if name else str(error)) from None


def _read_run(name: str, table: Table, options: ReadOptions) -> tuple[Run, RunSource]:
    selection = select(table.columns, options)
    loaded, spacing = _load(table, selection, options)
    missing = (parse_number(text, "," if "," in text else ".") for text in options.missing)
    run = views.with_gaps(loaded.values, [value for value in missing if value is not None])
    source = RunSource(name, selection.values.label, selection.values.unit, len(run), loaded.notes)
    if spacing:
        run, source = _in_time_order(run, source, spacing, selection)
    if options.skip and options.skip >= len(run):
        raise InputError(
            f"--skip {options.skip} leaves none of the {len(run)} samples. Skip fewer."
        )
    run = views.without_first(run, options.skip)
    for step in options.transform:
        run = transform(run, step)
    if len(run) == 0:
        raise InputError("there are no values. Check the file and the column.")
    dropped = options.skip + sum(step in ("difference", "log_return") for step in options.transform)
    return run, replace(source, dropped=dropped, length=len(run))


def _in_time_order(
    run: Run, source: RunSource, spacing: Spacing, selection: Selection
) -> tuple[Run, RunSource]:
    notes = list(source.notes)
    if spacing.newest_first:
        run = views.backwards(run)
        notes.append("The rows run newest first, and were reversed.")
    if spacing.gap_rows.size:
        run = views.spread(run, spacing.gap_rows, spacing.gap_sizes)
        notes.append(f"The times skip {spacing.gap_sizes.sum():,} rows, which count as gaps.")
    if spacing.unit == "trading day":
        notes.append("Weekends and holidays are left out, and are not gaps.")
    return run, replace(
        source,
        notes=notes,
        time_column=" + ".join(column.label for column in selection.times),
        step=spacing.step,
        time_unit=spacing.unit or _unit_of(selection.times[0]),
        rows_in_order=not (spacing.newest_first or spacing.gap_rows.size),
    )


def _load(table: Table, selection: Selection, options: ReadOptions) -> tuple[Loaded, Any]:
    """Load the columns and space the rows, with day and month in each order that may be meant."""
    dated = [column for column in selection.times if column.kind is Kind.DATE]
    orders: list[DateOrder] = [options.date_order or "dmy"]
    if dated and not options.date_order and any(map(dates.depends_on_order, dated[0].cells)):
        orders.append("mdy")
    readings, faults = [], []
    for order in orders:
        try:
            loaded = table.load(selection.values, selection.times, order)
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


def _space(loaded: Loaded, selection: Selection) -> Any:
    rows, first = len(loaded.values), next(iter(selection.times), None)
    if first is None or rows < 2:
        return None
    digits = _calendar_digits(first) if selection.role == "number" else 0

    def compute(start: int, stop: int) -> Floats:
        parts = [read(column, start, stop) for column in loaded.times]
        if digits:
            fields = (parts[0] // 10**power for power in range(digits - 4, -1, -2))
            return _moments(next(fields), *(field % 100 for field in fields))
        return _moments(*parts) if selection.role == "parts" else sum(parts[1:], parts[0])

    are_moments = bool(digits) or selection.role != "number"
    return find_spacing(views.View(rows, compute), are_moments, loaded.place)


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


def _unit_of(column: Column) -> str | None:
    in_name = re.search(r"[(\[](.+)[)\]]$|[_/] ?([fpnuµm]?s|min|h)$", column.name or "")
    return (in_name[1] or in_name[2]) if in_name else column.unit


def _pool(found: list[tuple[Run, RunSource]], options: ReadOptions) -> tuple[list[Run], Source]:
    sources = [source for _, source in found]
    timed = [source for source in sources if source.time_column]
    for other in timed[1:]:
        units = {timed[0].time_unit, other.time_unit} - {None}
        differs = len(units) > 1 or not math.isclose(timed[0].step, other.step, rel_tol=0.01)
        if differs and options.step is None:
            steps = [
                f"{run.name} has {run.step:g} {run.time_unit or ''}" for run in (timed[0], other)
            ]
            raise InputError(
                f"the runs have different steps: {steps[0].strip()}, and {steps[1].strip()}. "
                "Analyse them apart, or give --step."
            )
    step, unit = (timed[0].step, timed[0].time_unit) if timed else (None, None)
    if options.step:
        step, unit = options.step, None
    source = Source(sources, step, options.time_unit or unit, list(options.transform))
    return [run for run, _ in found], source
