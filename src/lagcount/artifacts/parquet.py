"""Tables: Parquet, with the record in the schema's metadata, and copies as CSV."""

import csv
import json
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from lagcount.artifacts import metadata
from lagcount.artifacts.atomic_write import atomic_write, write_text
from lagcount.artifacts.metadata import Parameters

METADATA_KEY = b"lagcount"
# Text that a spreadsheet would run. An apostrophe in front makes it plain.
_FORMULA = r"'*[-=+@\t\r]"


def write_table(path: Path, kind: str, parameters: Parameters, frame: pd.DataFrame) -> None:
    table = pa.Table.from_pandas(frame, preserve_index=False, nthreads=1)
    table = table.replace_schema_metadata({METADATA_KEY: metadata.stamp(path, kind, parameters)})
    with atomic_write(path) as file:
        pq.write_table(table, file, write_page_checksum=True)


def write_csv(path: Path, parameters: Parameters, frame: pd.DataFrame) -> None:
    """A copy for a spreadsheet. A comment would trip most readers, so the version is a column."""
    metadata.stamp(path, "csv", parameters)
    stamped = frame.assign(format_version=metadata.FORMAT_VERSION)
    stamped = stamped.replace(f"^(?={_FORMULA})", "'", regex=True)
    text = stamped.to_csv(index=False, lineterminator="\n")
    if "\r" in text:
        text = stamped.to_csv(index=False, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    write_text(path, text)


def read_csv(path: Path) -> tuple[pd.DataFrame, dict]:
    frame = pd.read_csv(path, converters={0: str}).replace(f"^'(?={_FORMULA})", "", regex=True)
    versions = frame.pop("format_version") if "format_version" in frame else None
    # Every row ends in it, so one that was cut short fails here.
    version = None if versions is None else int(versions.astype("int64").max())
    record: dict = {"format_version": version, "kind": "csv", "parameters": {}}
    return frame, metadata.decode(json.dumps(record), path)


def read_table(path: Path, kind: str) -> tuple[pd.DataFrame, Parameters]:
    frame, record = read_any_table(path, kind)
    return frame, record["parameters"]


def read_any_table(path: Path, kind: str | None = None) -> tuple[pd.DataFrame, dict]:
    # Not `read_table`, which takes folders such as `gamma=0.1` for partitions.
    with metadata.reading(path), pq.ParquetFile(path, page_checksum_verification=True) as file:
        record = metadata.decode((file.schema_arrow.metadata or {}).get(METADATA_KEY), path, kind)
        return file.read(use_threads=False).to_pandas(use_threads=False), record
