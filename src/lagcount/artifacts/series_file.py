"""A series as an uncompressed NPZ, written and read in constant memory."""

import zipfile
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import accumulate
from pathlib import Path

import numpy as np

from lagcount.arrays import Floats
from lagcount.artifacts import metadata, npz
from lagcount.artifacts.metadata import Parameters
from lagcount.counting.runs import Run, read, slices
from lagcount.counting.stored_run import StoredRun, read_array_header, seek_member
from lagcount.errors import InputError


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


def write_columns(path: Path, parameters: Parameters, columns: Mapping[str, Sequence[Run]]) -> None:
    """Store aligned columns one after another, each with its runs end to end."""
    runs = [run for column in columns.values() for run in column]
    write_runs(path, parameters | {"columns": list(columns)}, runs)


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
