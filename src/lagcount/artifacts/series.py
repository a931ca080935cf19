"""A series as an uncompressed NPZ, written and read in constant memory."""

import struct
import zipfile
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate
from pathlib import Path
from typing import IO

import numpy as np

from lagcount.arrays import Floats
from lagcount.artifacts import metadata, npz
from lagcount.artifacts.metadata import Parameters
from lagcount.counting.runs import Run, read, slices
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

    def __getitem__(self, window: slice) -> np.ndarray:
        start, stop, _ = window.indices(self.length)
        values = np.empty(max(stop - start, 0), dtype=self.dtype)
        with self.path.open("rb") as file:
            file.seek(self.offset + start * self.dtype.itemsize)
            if file.readinto(values.view(np.uint8).data) != values.nbytes:
                raise InputError(f"{self.path} is truncated. Copy it again.")
        return values


def write_series(path: Path, parameters: Parameters, chunks: Iterable[Floats], length: int) -> None:
    header = {"descr": "<f8", "fortran_order": False, "shape": (length,)}
    with (
        npz.writing(path, "series", parameters) as archive,
        npz.open_member(archive, "values", zipfile.ZIP_STORED) as member,
    ):
        np.lib.format.write_array_header_1_0(member, header)
        for chunk in chunks:
            member.write(np.ascontiguousarray(chunk, dtype="<f8").data)


def write_runs(path: Path, parameters: Parameters, runs: Sequence[Run]) -> None:
    """Store the runs of a user's series end to end. Their lengths are in the source."""
    chunks = (read(run, *part) for run in runs for part in slices(0, len(run), 2**20))
    write_series(path, parameters, chunks, sum(map(len, runs)))


def open_series(path: Path) -> tuple[StoredRun, Parameters]:
    with metadata.reading(path), zipfile.ZipFile(path) as archive, path.open("rb") as file:
        parameters = npz.read_metadata(archive, path, "series")["parameters"]
        seek_member(file, archive.getinfo("values.npy"))
        (length,), _, dtype = read_array_header(file)
        return StoredRun(path, file.tell(), length, dtype), parameters


def open_runs(paths: Sequence[Path]) -> tuple[list[StoredRun], Parameters]:
    """Open the runs of one user's series, or the replicates of one simulation."""
    runs, records = zip(*map(open_series, paths), strict=True)
    if len(paths) == 1 and "source" in records[0]:
        lengths = [run["length"] for run in records[0]["source"]["runs"]]
        offsets = accumulate((8 * length for length in lengths), initial=runs[0].offset)
        parts = zip(offsets, lengths, strict=False)
        return [replace(runs[0], offset=at, length=length) for at, length in parts], records[0]
    replicates = {record.pop("replicate", None) for record in records}
    if len(replicates) < len(paths) or any(record != records[0] for record in records):
        raise InputError(
            "these series are not different replicates of one simulation. Count them one by one."
        )
    records[0]["simulation"]["replicates"] = len(paths)
    return list(runs), records[0]


def seek_member(file: IO[bytes], member: zipfile.ZipInfo) -> None:
    """Go to the bytes of an uncompressed member, past its local header."""
    if member.compress_type != zipfile.ZIP_STORED:
        raise ValueError(f"{member.filename} is compressed")
    file.seek(member.header_offset + 26)
    name_size, extra_size = struct.unpack("<HH", file.read(4))
    file.seek(name_size + extra_size, 1)


def read_array_header(file: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype]:
    """The shape, Fortran order and type of the `.npy` array that starts here."""
    if np.lib.format.read_magic(file) == (1, 0):
        return np.lib.format.read_array_header_1_0(file)
    return np.lib.format.read_array_header_2_0(file)
