"""The tables of an analysis, as one Parquet file each in a folder."""

from pathlib import Path

from lagcount.artifacts.metadata import Parameters
from lagcount.artifacts.parquet import read_table, write_table
from lagcount.estimates.tables import TABLE_NAMES, Tables


def write_tables(folder: Path, parameters: Parameters, tables: Tables) -> None:
    for name in TABLE_NAMES:
        write_table(folder / f"{name}.parquet", name, parameters, getattr(tables, name))


def read_tables(folder: Path) -> Tables:
    return Tables(*(read_table(folder / f"{name}.parquet", name)[0] for name in TABLE_NAMES))
