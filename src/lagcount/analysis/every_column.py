"""`lagcount.summarize`: the estimates of `analyze` that need no tensor, for every quantity."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, Unpack

import numpy as np
import pandas as pd

from lagcount.analysis.keywords import TableKeywords, lists_reading_options
from lagcount.analysis.user_input import paths_in
from lagcount.artifacts.file_names import OVERVIEW_FILES
from lagcount.artifacts.user_files import UserFile, check_folder
from lagcount.counting.automatic_grid import sample_values
from lagcount.counting.bin_grid import check_varies, is_constant
from lagcount.counting.coarse_series import coarse_grain
from lagcount.counting.counting_plan import check_enough_values
from lagcount.counting.descriptives import describe
from lagcount.counting.runs import thread_count
from lagcount.errors import InputError
from lagcount.estimates.checks.known_warnings import run_checks, warning
from lagcount.estimates.diagnostics import Diagnostics, diagnose
from lagcount.estimates.headline_numbers import mean_and_variance, memory_and_start
from lagcount.estimates.results import ResultWarning, verdict_of
from lagcount.estimates.stationarity.burn_in import choose_burn_in
from lagcount.estimates.stationarity.rank_rhat import rank_rhat
from lagcount.presenting.sparklines import Sparklines, sparklines_of
from lagcount.progress import progress_bar
from lagcount.reading.quantities import Quantity, read_quantities
from lagcount.reading.read_options import ReadOptions, flags_as_keys, listed
from lagcount.reading.read_series import prepare
from lagcount.source import Source

_NUMBERS = ["n", "mean", "mean_stderr", "mean_lower", "mean_upper", "sd", "tau_int"]
_NUMBERS += ["effective_size", "rhat", "burn_in"]
_WORDS = ["warnings", "messages", "verdict"]


@dataclass(frozen=True)
class Overview:
    table: pd.DataFrame
    sparklines: dict[str, Sparklines]
    source: Source | None
    """Of the first quantity that could be read."""


@lists_reading_options
def summarize(
    data: Any,
    *,
    column: int | str | Sequence[int | str] | None = None,
    out: str | os.PathLike[str] | None = None,
    threads: int | None = None,
    **reading: Unpack[TableKeywords],
) -> pd.DataFrame:
    """The mean, its error, the memory and the verdict of every quantity, as `analyze` gives them.

    Parameters
    ----------
    data : path, DataFrame, Dataset, dict or list of them
        A list holds independent runs. In a dict, an array is shaped (draws,) or (chains, draws).
    column : int, str or list of them, optional
        The quantities, if not all.
    out : path, optional
        A folder for the table as Parquet, CSV, LaTeX and a page.
    threads : int, optional
        By default every core. No result depends on it.

    Returns
    -------
    pandas.DataFrame
        A row for each quantity, by name. `warnings` has the codes, and `messages` their text. A
        quantity that is `constant` or `unreadable` says so there, and stops nothing.

    Examples
    --------
    >>> import lagcount
    >>> lagcount.summarize({"a": [1, 2, 3, 6], "b": [5, 5, 5, 5]})["mean"].to_dict()
    {'a': 3.0, 'b': 5.0}
    """
    options, wanted = ReadOptions.parse(reading), [] if column is None else listed(column)
    files = list(map(UserFile.as_it_is, paths_in(data)))
    if out is not None:
        check_folder(Path(out), OVERVIEW_FILES, paths_in(data))
    with flags_as_keys():
        overview = overview_of(data, options, wanted, threads, with_sparklines=out is not None)
    if out is not None:
        save_overview(Path(out), overview, options, [file.describe() for file in files])
    return overview.table


def overview_of(
    data: Any,
    options: ReadOptions,
    wanted: Sequence[int | str],
    threads: int | None,
    with_sparklines: bool,
) -> Overview:
    quantities = read_quantities(data, paths_in(data), options, wanted)
    rows, sparklines, first = [], {}, None
    with progress_bar("summarising", len(quantities), " quantities") as bar:
        for quantity in quantities:
            row, series = _summarise(quantity, options, thread_count(threads))
            rows.append(row)
            if series:
                first = first or series.source
            if series and with_sparklines:
                sparklines[quantity.name] = sparklines_of(series)
            bar.update()
    names = pd.Index([quantity.name for quantity in quantities], name="name")
    table = pd.DataFrame(rows, names, _NUMBERS + _WORDS).fillna({"n": 0, "burn_in": 0})
    kinds = dict.fromkeys(_NUMBERS, "float64") | {"n": "int64", "burn_in": "int64"}
    return Overview(table.astype(kinds), sparklines, first)


def save_overview(
    folder: Path, overview: Overview, options: ReadOptions, files: list[dict[str, Any]]
) -> None:
    from lagcount.presenting.overview_files import write_overview

    parameters = {"reading": options.model_dump(mode="json", exclude_defaults=True), "files": files}
    write_overview(folder, parameters, overview.table, overview.sparklines)


def _summarise(
    quantity: Quantity, options: ReadOptions, threads: int
) -> tuple[dict[str, Any], Diagnostics | None]:
    row: dict[str, Any] = {}
    code = "unreadable"
    try:
        try:
            runs, source = prepare(
                quantity.readings(), options, partial(choose_burn_in, threads=threads)
            )
            descriptives = describe(runs, threads)
        finally:
            quantity.check()
        row["n"] = int(descriptives.valid.sum())
        check_enough_values(descriptives)
        if is_constant(descriptives.low, descriptives.high):
            row |= {"mean": descriptives.mean, "sd": 0.0}
            code = "constant"
        check_varies(descriptives.low, descriptives.high, beyond_rounding=True)
    except InputError as fault:
        return row | _in_words([warning(code, str(fault))]), None
    coarse = coarse_grain(runs, descriptives, sample_values(runs, descriptives), threads)
    series = diagnose(descriptives, coarse, source)
    row = mean_and_variance(series) | memory_and_start(series) | _in_words(run_checks(series))
    row["sd"] = np.sqrt(coarse.variance) / descriptives.scale
    row["rhat"] = rank_rhat(runs, descriptives)
    return row, series


def _in_words(warnings: list[ResultWarning]) -> dict[str, str]:
    return {
        "warnings": ", ".join(each.code for each in warnings),
        "messages": "\n".join(each.message for each in warnings),
        "verdict": verdict_of(each.severity for each in warnings),
    }
