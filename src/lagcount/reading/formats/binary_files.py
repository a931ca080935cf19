"""Open NumPy and Parquet files without loading them, and without ever unpickling."""

import json
import math
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np

from lagcount.counting.runs import Run, slices
from lagcount.counting.stored_run import StoredRun, read_array_header, seek_member
from lagcount.errors import InputError
from lagcount.progress import progress_bar
from lagcount.reading.formats.array_table import Field, split_columns, with_one_offset
from lagcount.reading.formats.spool import Spool
from lagcount.reading.typed_columns import PREVIEW_ROWS, check_length

_BATCH = 2**20


@contextmanager
def parsing(what: str) -> Iterator[None]:
    """Parsers raise errors of every type on a broken file. All mean the same to the user."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        if isinstance(error, OSError) and error.errno == 28:
            raise
        cause = " ".join(str(error).split())[:200]
        raise InputError(
            f"this {what} is truncated or damaged ({cause}). Copy or export it again."
        ) from None


@dataclass(frozen=True)
class _StoredArray:
    """Slices the rows of an array whose elements lie in `flat`."""

    flat: Run
    shape: tuple[int, ...]
    fortran_order: bool
    dtype: np.dtype

    def __getitem__(self, span: slice) -> np.ndarray:
        start, stop, _ = span.indices(self.shape[0])
        width, rows = math.prod(self.shape[1:]), self.shape[0]
        if self.fortran_order and len(self.shape) == 2:
            columns = [self.flat[k * rows + start : k * rows + stop] for k in range(width)]
            return np.stack(columns, axis=1)
        return self.flat[start * width : stop * width].reshape(-1, *self.shape[1:])


def npy_fields(path: Path) -> list[Field]:
    with parsing("NumPy file"), path.open("rb") as file:
        return split_columns(None, _open_array(file, path))


def npz_fields(path: Path) -> list[Field]:
    fields = []
    with parsing("NumPy archive"), zipfile.ZipFile(path) as archive, path.open("rb") as file:
        _refuse_joined_runs(archive)
        for member in archive.infolist():
            with archive.open(member) as unpacked:
                shape, _, dtype = read_array_header(unpacked)
                # Settings stored beside the data are no columns.
                if math.prod(shape) < 2 or (dtype.hasobject and len(archive.infolist()) > 1):
                    continue
                if member.compress_type == zipfile.ZIP_STORED:
                    seek_member(file, member)
                    array = _open_array(file, path)
                else:
                    unpacked.seek(0)
                    array = _open_array(unpacked, None)
            fields += split_columns(member.filename.removesuffix(".npy"), array)
    return fields


def _refuse_joined_runs(archive: zipfile.ZipFile) -> None:
    """The workflow stores several runs end to end, and as one column pairs would cross them."""
    try:
        with archive.open("metadata.npy") as member:
            record = json.loads(np.lib.format.read_array(member, allow_pickle=False).item())
        runs = len(record["parameters"]["source"]["runs"])
    except (KeyError, TypeError, ValueError):
        return
    if runs > 1:
        raise InputError(f"it holds {runs} runs end to end. Analyse the files that they came from.")


def _open_array(file: IO[bytes], path: Path | None) -> _StoredArray:
    """Read in place from `path`. With no path, the stream is compressed and is spooled."""
    shape, fortran_order, dtype = read_array_header(file)
    size = math.prod(shape)
    if dtype.hasobject:
        raise InputError(
            "the array holds pickled objects, which are unsafe to load. Save it as floats."
        )
    check_length(size)
    if sum(length > 1 for length in shape) <= 1:
        shape = (size,)
    if path:
        if file.tell() + size * dtype.itemsize > path.stat().st_size:
            raise EOFError(f"the header promises {size:,} values")
        return _StoredArray(StoredRun(path, file.tell(), size, dtype), shape, fortran_order, dtype)
    spool = Spool(dtype)
    for start, stop in slices(0, size, _BATCH):
        spool.append(np.frombuffer(file.read((stop - start) * dtype.itemsize), dtype, stop - start))
    return _StoredArray(spool, shape, fortran_order, dtype)


def parquet_fields(path: Path) -> list[Field]:
    with parsing("Parquet file"), _open_parquet(path) as file:
        check_length(file.metadata.num_rows)
        head = next(file.iter_batches(PREVIEW_ROWS), None)
        if head is None:
            raise InputError("the table has no rows. Check the export.")
        return [
            Field(name, _from_arrow(column), partial(_load_parquet_column, path, name))
            for name, column in zip(head.schema.names, head.columns, strict=True)
        ]


def _open_parquet(path: Path) -> Any:
    import pyarrow.parquet as pq

    # With a buffer, a large row group is read a page at a time.
    return pq.ParquetFile(path, buffer_size=2**20, pre_buffer=False)


def _load_parquet_column(path: Path, name: str) -> Run:
    import pyarrow as pa

    with parsing("Parquet file"), _open_parquet(path) as file:
        stored, rows = file.schema_arrow.field(name).type, file.metadata.num_rows
        is_plain = pa.types.is_integer(stored) or pa.types.is_floating(stored)
        if not is_plain and (getattr(stored, "tz", None) or not pa.types.is_timestamp(stored)):
            return _from_arrow(file.read([name]).column(0))
        spool = None
        with progress_bar("reading", rows, unit=" rows") as bar:
            # Batches of integers become floats if any has a gap, so all must.
            whole = pa.types.is_integer(stored) and not _has_nulls(file, name)
            for batch in file.iter_batches(_BATCH, columns=[name]):
                values = _from_arrow(batch.column(0))
                if spool is None:
                    spool = Spool(values.dtype if whole or values.dtype.kind in "fM" else float)
                spool.append(values)
                bar.update(values.size)
        return spool or Spool()


def _has_nulls(file: Any, name: str) -> bool:
    return any(batch.column(0).null_count for batch in file.iter_batches(_BATCH, columns=[name]))


def _from_arrow(column: Any) -> np.ndarray:
    import pyarrow as pa

    if pa.types.is_dictionary(column.type):
        column = column.cast(column.type.value_type)
    if pa.types.is_decimal(column.type) or pa.types.is_boolean(column.type):
        column = column.cast(pa.float64())
    if getattr(column.type, "tz", None):
        import pandas as pd

        return with_one_offset(pd.DatetimeIndex(column.to_pandas()))
    return column.to_numpy(zero_copy_only=False)
