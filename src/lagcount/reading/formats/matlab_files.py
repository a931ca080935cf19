"""MATLAB files up to version 7, which are read whole. Version 7.3 is HDF5."""

import re
import struct
import subprocess
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from lagcount.errors import InputError
from lagcount.reading.formats import matlab_to_npz
from lagcount.reading.formats.fields import Field, in_folder, split_columns


def is_version_4(head: bytes) -> bool:
    """It has no signature, but starts with a type, a shape, a flag and a name."""
    for order, machine in ("<", 0), (">", 1000):
        kind, _, _, is_complex, length = struct.unpack_from(f"{order}5i", head.ljust(20, b"?"))
        is_named = 1 < length <= 64 and re.fullmatch(rb"[A-Za-z]\w*\0", head[20 : 20 + length])
        if 0 <= kind - machine <= 52 and is_complex in (0, 1) and is_named:
            return True
    return False


def matlab_fields(path: Path, by_rows: bool) -> list[Field]:
    command = [sys.executable or "", "-P", matlab_to_npz.__file__, str(path)]
    with tempfile.TemporaryFile() as copy:
        try:
            done = subprocess.run(
                command, stdin=subprocess.DEVNULL, stdout=copy, stderr=subprocess.PIPE
            )
        except OSError:
            raise InputError(
                f"this format is read by a second Python, and sys.executable ({sys.executable!r}) "
                "will not start. Set it, or save the file with -v7.3."
            ) from None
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
    fields, unread = [], []
    for full_name, array in zip(names.tolist(), arrays, strict=True):
        folder, _, name = full_name.rpartition("/")
        if not array.size:
            unread.append(full_name)
            continue
        columns = split_columns(name, array, by_rows)
        fields += in_folder(folder, columns) if folder else columns
    return noting_unread(fields, unread)


def noting_unread(fields: list[Field], cell_arrays: list[str]) -> list[Field]:
    if not cell_arrays:
        return fields
    names = ", ".join(f"'{name}'" for name in cell_arrays[:8])
    note = f"Left out the cell or struct arrays {names}. To read one, save it as a matrix."
    if not fields:
        raise InputError(note)
    return [replace(field, notes=[note]) for field in fields]
