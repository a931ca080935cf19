"""Tell a file's format from its first bytes, not its name, and open it as a table."""

import bz2
import gzip
import io
import lzma
import zipfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import IO, Any

from lagcount.errors import InputError
from lagcount.reading.formats.array_table import ArrayTable
from lagcount.reading.formats.binary_files import npy_fields, npz_fields, parquet_fields, parsing
from lagcount.reading.formats.text.text_table import TextTable
from lagcount.reading.formats.workbook import sheet_as_text
from lagcount.reading.read_options import ReadOptions
from lagcount.reading.typed_columns import Table

MOST_BYTES = 2 * 10**12

_COMPRESSED: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
_OLD_WORKBOOK = b"\xd0\xcf\x11\xe0"


def open_table(path: Path, options: ReadOptions) -> Table:
    if not path.exists():
        raise InputError("there is no such file. Check the path.")
    if path.is_dir():
        raise InputError("this is a folder. Name the files in it.")
    if not path.is_file():
        # A pipe can be read only once, and the reader looks before it loads.
        return TextTable(partial(io.BytesIO, path.read_bytes()), options)
    if path.stat().st_size > MOST_BYTES:
        raise InputError(f"the file is past the limit of {MOST_BYTES:,} bytes. Thin or split it.")
    with path.open("rb") as file:
        magic = file.read(8)
    if magic.startswith(b"\x93NUMPY"):
        return ArrayTable(npy_fields(path))
    if magic.startswith(b"PAR1\x15"):
        return ArrayTable(parquet_fields(path))
    if magic.startswith(b"PK\x03\x04"):
        return _open_archive(path, options)
    if magic.startswith(_OLD_WORKBOOK):
        return _open_workbook(path, options)
    opener: Callable[..., IO[bytes]] = next(
        (unpack for mark, unpack in _COMPRESSED.items() if magic.startswith(mark)), open
    )
    size = path.stat().st_size if opener is open else None
    return TextTable(partial(opener, path, "rb"), options, size)


def _open_archive(path: Path, options: ReadOptions) -> Table:
    with parsing("archive"), zipfile.ZipFile(path) as archive:
        names = [name for name in archive.namelist() if not name.startswith("__MACOSX")]
    if all(name.endswith(".npy") for name in names):
        return ArrayTable(npz_fields(path))
    if {"[Content_Types].xml", "mimetype"} & set(names):
        return _open_workbook(path, options)
    if len(names) > 1:
        raise InputError(f"the archive holds {len(names)} files. Unpack it and name those to read.")
    return TextTable(lambda: zipfile.ZipFile(path).open(names[0]), options)


def _open_workbook(path: Path, options: ReadOptions) -> Table:
    name, text = sheet_as_text(path, options.sheet)
    options = options.model_copy(update={"separator": "tab", "encoding": "utf-8"})
    return TextTable(partial(io.BytesIO, text), options, notes=[f"The sheet is '{name}'."])
