"""`lagcount.summarize`: the estimates of `analyze` that need no tensor, for every quantity."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from lagcount.analysis.user_input import paths_in
from lagcount.artifacts.file_names import OVERVIEW_FILES
from lagcount.artifacts.user_files import UserFile, check_folder
from lagcount.counting.automatic_grid import sample_values
from lagcount.counting.bin_grid import check_varies, is_constant
from lagcount.counting.counting_plan import check_enough_values
from lagcount.counting.runs import thread_count
from lagcount.counting.sketch import sketch
from lagcount.counting.survey import survey
from lagcount.errors import InputError
from lagcount.estimates.behaviour import Behaviour, observe
from lagcount.estimates.burn_in import choose_burn_in
from lagcount.estimates.cautions import cautions
from lagcount.estimates.headline_numbers import mean_and_variance, memory_and_start
from lagcount.estimates.miniature import Miniature, miniature
from lagcount.estimates.rank_rhat import rank_rhat
from lagcount.progress import progress_bar
from lagcount.reading.quantities import Quantity, read_quantities
from lagcount.reading.read_options import ReadOptions, flags_as_keys, listed
from lagcount.reading.read_series import prepare
from lagcount.source import Source

_COLUMNS = ["n", "mean", "mean_stderr", "mean_lower", "mean_upper", "sd", "tau_int"]
_COLUMNS += ["effective_size", "rhat", "burn_in", "warnings", "messages"]


@dataclass(frozen=True)
class Overview:
    table: pd.DataFrame
    miniatures: dict[str, Miniature]
    source: Source | None
    """Of the first quantity that could be read."""


def summarize(
    data: Any,
    *,
    column: Any = None,
    out: str | os.PathLike[str] | None = None,
    threads: int | None = None,
    **reading: Any,
) -> pd.DataFrame:
    """A row for each quantity, by name: its mean with the error, its memory, R-hat and warnings.

    `data` is one or more files, a frame, an xarray Dataset, or a dict of arrays shaped (draws,) or
    (chains, draws). `column` names the quantities, if not all. `reading` is as in `analyze`, whose
    numbers these are. `out` is a folder for the table as Parquet, CSV, LaTeX and a page.

    `warnings` has the codes, and `messages` their text. A quantity that is `constant` or
    `unreadable` says so there, and stops nothing.

    >>> summarize({"a": [1, 2, 3, 6], "b": [5, 5, 5, 5]})["mean"].to_dict()
    {'a': 3.0, 'b': 5.0}
    """
    options, wanted = ReadOptions.parse(reading), [] if column is None else listed(column)
    files = list(map(UserFile.seen, paths_in(data)))
    if out is not None:
        check_folder(Path(out), OVERVIEW_FILES, paths_in(data))
    with flags_as_keys():
        overview = overview_of(data, options, wanted, threads, with_miniatures=out is not None)
    if out is not None:
        save_overview(Path(out), overview, options, [file.describe() for file in files])
    return overview.table


def overview_of(
    data: Any,
    options: ReadOptions,
    wanted: Sequence[int | str],
    threads: int | None,
    with_miniatures: bool,
) -> Overview:
    quantities = read_quantities(data, paths_in(data), options, wanted)
    rows, miniatures, first = [], {}, None
    with progress_bar("summarising", len(quantities), " quantities") as bar:
        for quantity in quantities:
            row, seen, source = _summarise(quantity, options, thread_count(threads))
            if seen and with_miniatures:
                miniatures[quantity.name] = miniature(seen)
            rows.append(row)
            first = first or source
            bar.update()
    names = pd.Index([quantity.name for quantity in quantities], name="name")
    table = pd.DataFrame(rows, names, _COLUMNS).fillna({"n": 0, "burn_in": 0})
    kinds = dict.fromkeys(_COLUMNS[:-2], "float64") | {"n": "int64", "burn_in": "int64"}
    return Overview(table.astype(kinds), miniatures, first)


def save_overview(
    folder: Path, overview: Overview, options: ReadOptions, files: list[dict[str, Any]]
) -> None:
    from lagcount.presenting.overview_files import write_overview

    parameters = {"reading": options.model_dump(mode="json", exclude_defaults=True), "files": files}
    write_overview(folder, parameters, overview.table, overview.miniatures)


def _summarise(
    quantity: Quantity, options: ReadOptions, threads: int
) -> tuple[dict[str, Any], Behaviour | None, Source | None]:
    row: dict[str, Any] = {"warnings": "unreadable"}
    try:
        try:
            runs, source = prepare(
                quantity.readings(), options, partial(choose_burn_in, threads=threads)
            )
            found = survey(runs, threads)
        finally:
            quantity.check()
        row["n"] = int(found.valid.sum())
        check_enough_values(found)
        if is_constant(found.low, found.high):
            row |= {"mean": found.mean, "sd": 0.0, "warnings": "constant"}
        check_varies(found.low, found.high, beyond_rounding=True)
    except InputError as fault:
        return row | {"messages": str(fault)}, None, None
    seen = observe(found, sketch(runs, found, sample_values(runs, found), threads), source)
    warnings = cautions(seen, source)
    row = mean_and_variance(seen) | memory_and_start(seen, source)
    row |= {
        "sd": np.sqrt(seen.sketch.variance) / found.scale,
        "rhat": rank_rhat(runs, found),
        "warnings": ", ".join(warning["code"] for warning in warnings),
        "messages": "\n".join(warning["message"] for warning in warnings),
    }
    return row, seen, source
