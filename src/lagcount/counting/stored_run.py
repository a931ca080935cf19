"""A run that lies in a file as plain numbers, such as in a `.npy` or an uncompressed `.npz`."""

import struct
import zipfile
from dataclasses import dataclass
from pathlib import Path
from typing import IO

import numpy as np

from lagcount.errors import InputError


@dataclass(frozen=True)
class StoredRun:
    """Evenly spaced values in a file. Unlike a memory map, it keeps none of them resident."""

    path: Path
    offset: int
    length: int
    dtype: np.dtype

    def __len__(self) -> int:
        return self.length

    def __getitem__(self, span: slice) -> np.ndarray:
        start, stop, _ = span.indices(self.length)
        values = np.empty(max(stop - start, 0), dtype=self.dtype)
        with self.path.open("rb") as file:
            file.seek(self.offset + start * self.dtype.itemsize)
            if file.readinto(values.view(np.uint8).data) != values.nbytes:
                raise InputError(f"{self.path} is truncated. Copy it again.")
        return values


def seek_member(file: IO[bytes], member: zipfile.ZipInfo) -> None:
    """Go to the bytes of an uncompressed member, past its local header."""
    if member.compress_type != zipfile.ZIP_STORED:
        raise ValueError(f"{member.filename} is compressed")
    file.seek(member.header_offset + 26)
    name_size, extra_size = struct.unpack("<HH", file.read(4))
    file.seek(name_size + extra_size, 1)


def read_array_header(file: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype]:
    """The shape, Fortran order and type of the `.npy` array that starts here."""
    version = np.lib.format.read_magic(file)
    if version == (1, 0):
        return np.lib.format.read_array_header_1_0(file)
    shape, fortran_order, dtype = np.lib.format.read_array_header_2_0(file)
    if version == (3, 0) and dtype.names:
        # Version 3 is version 2 with its names in UTF-8, and NumPy has no public reader for it.
        dtype.names = tuple(name.encode("latin-1").decode() for name in dtype.names)
    return shape, fortran_order, dtype
