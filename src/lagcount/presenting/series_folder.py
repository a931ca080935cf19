"""The folder of results for one series."""

from pathlib import Path
from typing import Any

from lagcount.artifacts.documents import write_latex, write_page
from lagcount.artifacts.estimate_files import write_estimates
from lagcount.artifacts.metadata import Parameters
from lagcount.artifacts.npz import write_record
from lagcount.counting.tally import Tally
from lagcount.estimates.estimate_tables import Tables
from lagcount.presenting.lag_table import series_table
from lagcount.presenting.series_page import render_page
from lagcount.source import Source


def write_folder(
    folder: Path,
    tally: Tally,
    tables: Tables,
    summary: dict[str, Any],
    source: Source,
    files: list[dict[str, Any]],
) -> None:
    """What the rules `count`, `estimate` and `report` write between them."""
    estimation = {key: summary[key] for key in ("bins", "max_lag", "estimator")}
    parameters = {"source": source.describe(), "files": files, "estimation": estimation}
    write_record(folder / "counts.npz", "counts", parameters, tally)
    write_estimates(folder, parameters, tables, summary)
    write_report(folder, parameters, tally, tables, summary)


def write_report(
    folder: Path, parameters: Parameters, tally: Tally, tables: Tables, summary: dict[str, Any]
) -> None:
    source = Source.from_parameters(parameters)
    write_latex(folder / "acf.tex", parameters, series_table(tables.acf, summary, source))
    write_page(folder / "report.html", parameters, render_page(tally, tables, summary, source))
