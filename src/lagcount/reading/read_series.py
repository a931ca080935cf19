"""Read files or arrays as the runs of one series, and record what was read."""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from lagcount.counting.runs import Run, split_runs
from lagcount.errors import InputError
from lagcount.reading import run_views
from lagcount.reading.column_choice import Selection, select
from lagcount.reading.formats.array_table import ArrayTable, fields_of
from lagcount.reading.formats.open_table import open_table
from lagcount.reading.read_options import ReadOptions
from lagcount.reading.text_cells import parse_number
from lagcount.reading.times.spacing import Spacing
from lagcount.reading.times.timeline import load_timed
from lagcount.reading.transforms import transform
from lagcount.reading.typed_columns import Column, Table
from lagcount.source import BurnIn, RunSource, Source

# The estimator behind `--skip auto`, which lies above this layer.
BurnInFinder = Callable[[Sequence[Run]], BurnIn]


def read_files(
    paths: Sequence[Path], options: ReadOptions, find_burn_in: BurnInFinder | None = None
) -> tuple[list[Run], Source]:
    """Each file is one run."""
    found = []
    for path in paths:
        with _naming(str(path)):
            found.append(_read_run(path.name, open_table(path, options), options))
    return _prepare(found, list(map(str, paths)), options, find_burn_in)


def read_arrays(
    series: Any, options: ReadOptions, find_burn_in: BurnInFinder | None = None
) -> tuple[list[Run], Source]:
    """An array, a masked array or a pandas object is one run. A list of them is several."""
    found, runs = [], split_runs(series)
    for number, run in enumerate(runs, 1):
        name = f"run {number}" if len(runs) > 1 else "the series"
        with _naming(name if len(runs) > 1 else None):
            found.append(_read_run(name, ArrayTable(fields_of(run)), options))
    names = [source.name if len(runs) > 1 else None for _, source in found]
    return _prepare(found, names, options, find_burn_in)


@contextmanager
def _naming(name: str | None) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{name}: {error}" if name else str(error)) from None


def _read_run(name: str, table: Table, options: ReadOptions) -> tuple[Run, RunSource]:
    selection = select(table.columns, options)
    loaded, spacing = load_timed(table, selection, options)
    missing = (parse_number(text, "," if "," in text else ".") for text in options.missing)
    run = run_views.with_gaps(loaded.values, [value for value in missing if value is not None])
    source = RunSource(name, selection.values.label, selection.values.unit, len(run), loaded.notes)
    if spacing:
        run, source = _in_time_order(run, source, spacing, selection)
    return run, source


def _prepare(
    found: list[tuple[Run, RunSource]],
    names: Sequence[str | None],
    options: ReadOptions,
    find_burn_in: BurnInFinder | None,
) -> tuple[list[Run], Source]:
    """Drop the burn-in, transform and remove cycles. `names` are for messages."""

    def shaped(skip: int, may_vanish: bool = False) -> list[Run]:
        runs: list[Run] = []
        for (run, source), name in zip(found, names, strict=True):
            if may_vanish and len(run) <= skip + lost:
                source.notes.append("The burn-in takes this whole run.")
                runs.append(np.empty(0))
                continue
            with _naming(name):
                runs.append(_shape(run, skip, options))
        return runs

    lost = sum(step in ("difference", "log_return") for step in options.transform)
    if options.skip != "auto":
        burn_in, skip = None, options.skip
    elif find_burn_in:
        burn_in = find_burn_in(shaped(0))
        skip = burn_in.samples
    else:
        raise TypeError("skip='auto' needs find_burn_in")
    runs = shaped(skip, may_vanish=burn_in is not None)
    sources = [
        replace(source, dropped=skip + lost, length=len(run))
        for run, (_, source) in zip(runs, found, strict=True)
    ]
    return runs, replace(_pool(sources, options), skipped=skip, burn_in=burn_in)


def _shape(run: Run, skip: int, options: ReadOptions) -> Run:
    if skip and skip >= len(run):
        raise InputError(f"--skip {skip} leaves none of the {len(run)} samples. Skip fewer.")
    run = run_views.without_first(run, skip)
    for step in options.transform:
        run = transform(run, step)
    if len(run) == 0:
        raise InputError("there are no values. Check the file and the column.")
    for period in options.deseason:
        # It needs SciPy's linear algebra, which is slow to import.
        from lagcount.reading.deseason import deseason

        run = deseason(run, period)
    return run


def _in_time_order(
    run: Run, source: RunSource, spacing: Spacing, selection: Selection
) -> tuple[Run, RunSource]:
    notes = list(source.notes)
    if spacing.newest_first:
        run = run_views.backwards(run)
        notes.append("The rows run newest first, and were reversed.")
    if spacing.gap_rows.size:
        run = run_views.spread(run, spacing.gap_rows, spacing.gap_sizes)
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


def _unit_of(column: Column) -> str | None:
    in_name = re.search(r"[(\[](.+)[)\]]$|[_/] ?([fpnuµm]?s|min|h)$", column.name or "")
    return (in_name[1] or in_name[2]) if in_name else column.unit


def _pool(sources: list[RunSource], options: ReadOptions) -> Source:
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
    unit = options.time_unit or unit
    return Source(sources, step, unit, list(options.transform), list(options.deseason))
