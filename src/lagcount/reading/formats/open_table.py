"""Tell a file's format from its first bytes, not its name, and open it as a table."""

import io
import sys
import tempfile
import zipfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import IO

from lagcount.errors import InputError
from lagcount.reading.formats.array_table import ArrayTable
from lagcount.reading.formats.fields import Field
from lagcount.reading.formats.foreign_formats import refuse_foreign
from lagcount.reading.formats.json_files import json_fields, looks_like_json
from lagcount.reading.formats.matlab_files import is_version_4, matlab_fields
from lagcount.reading.formats.numpy_files import npy_fields, npz_fields
from lagcount.reading.formats.parsing import parsing
from lagcount.reading.formats.text.line_table import LineTable
from lagcount.reading.formats.text.text_file import TextLines
from lagcount.reading.formats.text.text_lines import Opener, detect_encoding
from lagcount.reading.formats.unpacking import unpacked, zip_member
from lagcount.reading.formats.workbook import open_sheet
from lagcount.reading.read_options import ReadOptions
from lagcount.reading.typed_columns import Table

MOST_BYTES = 2 * 10**12
STANDARD_INPUT = Path("-")

_MOST_WRAPPINGS = 4
_HDF5 = b"\x89HDF\r\n\x1a\n"


@contextmanager
def open_table(path: Path, options: ReadOptions) -> Iterator[Table]:
    """Columns that are loaded inside the context can still be read after it."""
    with ExitStack() as stack:
        yield _Opening(options, stack).table(path)


def _is_hdf5(file: IO[bytes]) -> bool:
    """Its signature may follow a block of the user's, of 512 bytes or any double of that."""
    place = 0
    while (mark := file.read(len(_HDF5))) and mark != _HDF5:
        place = file.seek(max(2 * place, 512))
    return mark == _HDF5


class _Opening:
    """Heavy libraries are imported only for the format that needs them."""

    def __init__(self, options: ReadOptions, stack: ExitStack) -> None:
        self._options, self._stack = options, stack
        self._by_rows, self._copies = options.runs_are == "rows", 0

    def table(self, path: Path) -> Table:
        if path == STANDARD_INPUT:
            path = self._copy(sys.stdin.buffer)
        elif not path.exists():
            raise InputError("there is no such file. Check the path.")
        elif path.is_dir():
            from lagcount.reading.formats.arrow_tables import parquet_folder_fields

            return self._typed("Parquet folder", partial(parquet_folder_fields, path))
        elif not path.is_file():
            # A pipe can be read only once, and the reader looks before it loads.
            path = self._copy(self._stack.enter_context(path.open("rb")))
        if path.stat().st_size > MOST_BYTES:
            raise InputError(
                f"the file is past the limit of {MOST_BYTES:,} bytes. Thin or split it."
            )
        # What cannot be opened at all is not damaged, and has a message of its own.
        path.open("rb").close()
        return self._unwrapped(lambda: path.open("rb"), path, _MOST_WRAPPINGS)

    def _unwrapped(self, opener: Opener, path: Path | None, wrappings: int) -> Table:
        """`path` is None for a stream that lies inside another file."""
        if wrappings < 0:
            raise InputError("the file is packed over and over. Unpack it.")
        with parsing("file"), opener() as file:
            head = file.read(4096)
            inner = unpacked(opener, head)
        if inner:
            return self._unwrapped(inner, None, wrappings - 1)
        if binary := self._binary_format(head, path, wrappings):
            with parsing("file"):
                path = path or self._copy(self._stack.enter_context(opener()))
            return binary(path)
        refuse_foreign(head)
        encoding = detect_encoding(opener, self._options.encoding)
        with parsing("file"):
            is_json = looks_like_json(opener, encoding)
        if is_json and not (self._options.separator or self._options.first_line):
            return self._typed("JSON file", partial(json_fields, opener, encoding, self._by_rows))
        size = path.stat().st_size if path else None
        return LineTable(TextLines(opener, encoding, size, self._options), self._options)

    def _binary_format(
        self, head: bytes, path: Path | None, wrappings: int
    ) -> Callable[[Path], Table] | None:
        with path.open("rb") if path else io.BytesIO(head) as file:
            if _is_hdf5(file):
                return self._hdf5
        if is_version_4(head):
            return self._matlab
        if head.startswith((b"RIFF", b"RIFX", b"RF64")) and head[8:12] == b"WAVE":
            return self._wav
        formats: dict[tuple[bytes, ...], Callable[[Path], Table]] = {
            (b"\x93NUMPY",): self._npy,
            (b"PAR1\x15",): self._parquet,
            (b"ARROW1", b"\xff\xff\xff\xff"): self._feather,
            (b"CDF\x01", b"CDF\x02"): self._netcdf,
            (b"MATLAB 5.0 MAT",): self._matlab,
            (b"\xd0\xcf\x11\xe0",): self._workbook,
            (b"PK\x03\x04",): partial(self._zip, wrappings),
        }
        return next((open_ for marks, open_ in formats.items() if head.startswith(marks)), None)

    def _typed(self, what: str, fields: Callable[[], list[Field]]) -> Table:
        with parsing(what):
            return ArrayTable(fields(), self._options, what)

    def _npy(self, path: Path) -> Table:
        return self._typed("NumPy file", partial(npy_fields, path, self._by_rows, not self._copies))

    def _parquet(self, path: Path) -> Table:
        from lagcount.reading.formats.arrow_tables import parquet_fields

        return self._typed("Parquet file", partial(parquet_fields, path))

    def _feather(self, path: Path) -> Table:
        from lagcount.reading.formats.arrow_tables import feather_fields

        return self._typed("Feather file", partial(feather_fields, path))

    def _hdf5(self, path: Path) -> Table:
        from lagcount.reading.formats.hdf5_files import hdf5_fields

        return self._typed("HDF5 file", partial(hdf5_fields, path, self._options, self._stack))

    def _netcdf(self, path: Path) -> Table:
        from lagcount.reading.formats.xarray_objects import netcdf_fields

        fields = partial(netcdf_fields, path, "scipy", self._options, self._stack)
        return self._typed("NetCDF file", fields)

    def _matlab(self, path: Path) -> Table:
        return self._typed("MATLAB file", partial(matlab_fields, path, self._by_rows))

    def _wav(self, path: Path) -> Table:
        from lagcount.reading.formats.wav_files import wav_fields

        return self._typed("WAV file", partial(wav_fields, path))

    def _workbook(self, path: Path) -> Table:
        return LineTable(open_sheet(path, self._options.sheet), self._options)

    def _zip(self, wrappings: int, path: Path) -> Table:
        with parsing("archive"), zipfile.ZipFile(path) as archive:
            names = archive.namelist()
        if all(name.endswith(".npy") for name in names):
            fields = partial(npz_fields, path, self._by_rows, not self._copies)
            return self._typed("NumPy archive", fields)
        if {"[Content_Types].xml", "mimetype"} & set(names):
            return self._workbook(path)
        return self._unwrapped(zip_member(lambda: path.open("rb"), names), None, wrappings - 1)

    def _copy(self, stream: IO[bytes]) -> Path:
        """To a file that lasts as long as the table is open."""
        self._copies += 1
        path = Path(self._stack.enter_context(tempfile.TemporaryDirectory()), "input")
        with path.open("wb") as file:
            while file.tell() <= MOST_BYTES and (data := stream.read(2**20)):
                file.write(data)
        return path
