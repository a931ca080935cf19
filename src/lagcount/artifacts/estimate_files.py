"""The estimates for one series: a Parquet file a table, and the summary as JSON."""

from pathlib import Path
from typing import Any

from lagcount.artifacts.documents import read_json, write_json
from lagcount.artifacts.metadata import Parameters
from lagcount.artifacts.parquet import read_table, write_table
from lagcount.estimates.estimate_tables import TABLE_NAMES, Tables

FILE_NAMES = *(f"{name}.parquet" for name in TABLE_NAMES), "summary.json"


def write_estimates(
    folder: Path, parameters: Parameters, tables: Tables, summary: dict[str, Any]
) -> None:
    for name in TABLE_NAMES:
        write_table(folder / f"{name}.parquet", name, parameters, getattr(tables, name))
    write_json(folder / "summary.json", "summary", parameters, summary)


def read_tables(folder: Path) -> Tables:
    return Tables(*(read_table(folder / f"{name}.parquet", name)[0] for name in TABLE_NAMES))


def read_summary(folder: Path) -> dict[str, Any]:
    return read_json(folder / "summary.json", "summary")[0]
