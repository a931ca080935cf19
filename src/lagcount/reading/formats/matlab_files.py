"""MATLAB files up to version 7, which are read whole. Version 7.3 is HDF5."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from lagcount.errors import InputError
from lagcount.reading.formats import matlab_to_npz
from lagcount.reading.formats.fields import Field, in_folder, split_columns


def matlab_fields(path: Path, by_rows: bool) -> list[Field]:
    command = [sys.executable, "-P", matlab_to_npz.__file__, str(path)]
    with tempfile.TemporaryFile() as copy:
        done = subprocess.run(
            command, stdin=subprocess.DEVNULL, stdout=copy, stderr=subprocess.PIPE
        )
        if done.returncode == matlab_to_npz.TOO_LARGE:
            raise InputError(
                f"this is past the limit of {matlab_to_npz.MOST_VALUES:,} values for its format. "
                "Save the file with -v7.3."
            )
        if done.returncode:
            last_line = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
            raise RuntimeError(last_line or "its library crashed on it")
        copy.seek(0)
        with np.load(copy, allow_pickle=False) as archive:
            names, *arrays = archive.values()
    fields = []
    for full_name, array in zip(names.tolist(), arrays, strict=True):
        folder, _, name = full_name.rpartition("/")
        columns = split_columns(name, array, by_rows)
        fields += in_folder(folder, columns) if folder else columns
    return fields
