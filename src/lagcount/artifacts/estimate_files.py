"""The estimates for one series: a Parquet file a table, and the summary as JSON."""

from pathlib import Path
from typing import Any

from lagcount.artifacts.documents import read_json, write_json
from lagcount.artifacts.file_names import SUMMARY_FILE, TABLE_FILES
from lagcount.artifacts.metadata import Parameters
from lagcount.artifacts.parquet import read_table, write_table
from lagcount.estimates.estimate_tables import Tables


def write_estimates(
    folder: Path, parameters: Parameters, tables: Tables, summary: dict[str, Any]
) -> None:
    for name, file in TABLE_FILES.items():
        write_table(folder / file, name, parameters, getattr(tables, name))
    write_json(folder / SUMMARY_FILE, "summary", parameters, summary)


def read_tables(folder: Path) -> Tables:
    return Tables(*(read_table(folder / file, name)[0] for name, file in TABLE_FILES.items()))


def read_summary(folder: Path) -> dict[str, Any]:
    return read_json(folder / SUMMARY_FILE, "summary")[0]
