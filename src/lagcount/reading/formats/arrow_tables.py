"""Parquet, Feather, and any frame that offers an Arrow stream, a batch at a time."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from datetime import timedelta
from functools import cache, partial
from itertools import count
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np
import pyarrow as pa

from lagcount.errors import InputError
from lagcount.reading.formats.fields import BATCH, Field, Together, field_of, rows_in_a_batch
from lagcount.reading.run_views import View
from lagcount.reading.typed_columns import PREVIEW_ROWS, check_length

# The batches of these columns, of at most about this many rows.
Batches = Callable[[list[str], int], Iterable[pa.RecordBatch]]

# Each column of Parquet that is being read holds a page in memory.
_COLUMNS_AT_ONCE = 200


def parquet_fields(path: Path) -> list[Field]:
    with _open_parquet(path) as file:
        return _fields(file.schema_arrow, file.metadata.num_rows, partial(_parquet_batches, [path]))


def parquet_folder_fields(folder: Path) -> list[Field]:
    """Its files in natural order. Folders named `key=value` give a column of labels each."""
    files = [
        path
        for path in folder.rglob("*")
        if path.is_file() and not any(part[0] in "._" for part in path.relative_to(folder).parts)
    ]
    if not files or any(path.suffix not in (".parquet", ".parq", ".pq") for path in files):
        raise InputError("this is a folder, and not one of Parquet files. Name the files in it.")
    files.sort(key=lambda path: [part.zfill(20) for part in re.split(r"(\d+)", str(path))])
    sizes = []
    for path in files:
        with _open_parquet(path) as file:
            sizes.append(file.metadata.num_rows)
            schema = file.schema_arrow
    fields = _fields(schema, sum(sizes), partial(_parquet_batches, files))
    if len(files) > 1:
        note = (
            f"The {len(files):,} files are joined in the order of their names, from "
            f"{files[0].name}. With no times, check that this is the order of the rows."
        )
        fields = [replace(field, notes=[note]) for field in fields]
    keys = [dict(re.findall(r"([^/=]+)=([^/]*)/", p.relative_to(folder).as_posix())) for p in files]
    ends = np.cumsum(sizes)
    for key in keys[0].keys() - set(schema.names):
        labels = np.array([unquote(found.get(key, "")) for found in keys])
        run = View(sum(sizes), partial(_of_files, labels, ends))
        fields.append(field_of(unquote(key), run, is_index=True))
    return fields


def _of_files(labels: np.ndarray, ends: np.ndarray, start: int, stop: int) -> np.ndarray:
    return labels[np.searchsorted(ends, np.arange(start, stop), "right")]


def _open_parquet(path: Path) -> Any:
    import pyarrow.parquet as pq

    # With a buffer, a large row group is read a page at a time.
    return pq.ParquetFile(path, buffer_size=2**20, pre_buffer=False)


def _parquet_batches(paths: list[Path], names: list[str], rows: int) -> Iterator[pa.RecordBatch]:
    for path in paths:
        with _open_parquet(path) as file:
            yield from file.iter_batches(rows, columns=names)


def feather_fields(path: Path) -> list[Field]:
    def batches(names: list[str] | None = None, _: int = 0) -> Iterator[pa.RecordBatch]:
        with pa.OSFile(str(path)) as file:
            if file.read(6) == b"ARROW1":
                reader = pa.ipc.open_file(file)
                found = map(reader.get_batch, range(reader.num_record_batches))
            else:
                file.seek(0)
                found = pa.ipc.open_stream(file)
            for batch in found:
                # Unlike Parquet's, these bytes are used as they lie, so wrong ones could crash us.
                batch.validate(full=True)
                yield batch.select(names) if names else batch

    sizes = [(batch.schema, batch.num_rows) for batch in batches()]
    return _fields(sizes[0][0], sum(rows for _, rows in sizes), batches) if sizes else []


def arrow_fields(frame: Any) -> list[Field]:
    """Of a table, an array or a polars object in memory."""
    column = pa.chunked_array(frame if hasattr(frame, "__arrow_c_stream__") else [pa.array(frame)])
    if not pa.types.is_struct(column.type):
        return [field_of(getattr(frame, "name", None) or None, _to_numpy(column))]
    table = pa.table(frame) if hasattr(frame, "schema") else pa.Table.from_struct_array(column)
    return _fields(
        table.schema, len(table), lambda names, rows: table.select(names).to_batches(rows)
    )


def _fields(schema: pa.Schema, rows: int, batches: Batches) -> list[Field]:
    check_length(rows)
    if not rows:
        raise InputError("the table has no rows. Check the export.")
    first = []
    for batch in batches(schema.names, PREVIEW_ROWS):
        first.append(batch[:PREVIEW_ROWS])
        if sum(map(len, first)) >= PREVIEW_ROWS:
            break
    head = pa.Table.from_batches(first)[:PREVIEW_ROWS]
    indices = (schema.pandas_metadata or {}).get("index_columns", [])

    @cache
    def together(group: int) -> Together:
        def read(names: list[str], _: int) -> Iterator[Iterable[np.ndarray]]:
            found = batches(names, rows_in_a_batch(len(names)))
            return (map(_to_numpy, batch.select(names).columns) for batch in found)

        return read

    def field(number: int, name: str, preview: pa.ChunkedArray) -> Field:
        offset = _first_offset(preview)

        def read(_: int) -> Iterator[np.ndarray]:
            return (_to_numpy(batch.column(0), offset) for batch in batches([name], BATCH))

        return Field(
            name,
            rows,
            _to_numpy(preview),
            read,
            is_index=name in indices,
            together=together(number // _COLUMNS_AT_ONCE),
            place=name,
        )

    fields = list(map(field, count(), head.schema.names, head.columns))
    # pandas stores an index of even steps as those three numbers alone.
    for index in indices:
        if isinstance(index, dict) and index["step"] != 1:
            steps = View(rows, partial(_steps, index["start"], index["step"]))
            fields.append(replace(field_of(index["name"] or "index", steps), is_index=True))
    return fields


def _steps(first: int, step: int, start: int, stop: int) -> np.ndarray:
    return first + step * np.arange(start, stop)


def _first_offset(column: Any) -> timedelta:
    """Zoned times go on the clock of the first: local dates stay, and summer time makes no jump."""
    if not getattr(column.type, "tz", None) or column.null_count == len(column):
        return timedelta(0)
    return column.drop_null()[0].as_py().utcoffset()


def _to_numpy(column: Any, offset: timedelta | None = None) -> np.ndarray:
    if pa.types.is_dictionary(column.type):
        # Arrow cannot look up the string views in which polars keeps its categories.
        is_view = pa.types.is_string_view(column.type.value_type)
        kind = pa.large_string() if is_view else column.type.value_type
        chunks = getattr(column, "chunks", [column])
        column = pa.chunked_array([c.dictionary.cast(kind).take(c.indices) for c in chunks], kind)
    if pa.types.is_decimal(column.type) or pa.types.is_boolean(column.type):
        column = column.cast(pa.float64())
    if getattr(column.type, "tz", None):
        offset = _first_offset(column) if offset is None else offset
        universal = column.cast(pa.timestamp(column.type.unit)).to_numpy(zero_copy_only=False)
        return universal + np.timedelta64(int(offset.total_seconds()), "s")
    return column.to_numpy(zero_copy_only=False)
