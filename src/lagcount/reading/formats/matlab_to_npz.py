"""Write the arrays of a MATLAB file to standard output as NPZ, their names first.

SciPy's reader crashes on some damaged files, so it gets a process of its own. To start quickly,
this imports nothing of lagcount.
"""

import math
import struct
import sys
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

import numpy as np

MOST_VALUES = 250_000_000
TOO_LARGE = 3
_COMPRESSED = 15


def _arrays(variables: dict[str, Any], folder: str = "") -> Iterator[tuple[str, np.ndarray]]:
    """An empty array stands for a variable that cannot be read."""
    for name, value in variables.items():
        if isinstance(value, dict):
            yield from _arrays(value, f"{folder}{name}/")
        elif isinstance(value, list) and value and not name.startswith("__"):
            yield folder + name, np.empty(0)
        elif isinstance(value, np.ndarray) and value.size > 1:
            yield folder + name, _of_cells(list(value.flat)) if value.dtype.hasobject else value


def _of_cells(cells: list[Any]) -> np.ndarray:
    """Text is a column. Vectors stand side by side, and the shorter ones end in gaps."""
    if all(isinstance(cell, str) for cell in cells):
        return np.array(cells)
    if not all(np.ndim(cell) == 1 and np.asarray(cell).dtype.kind in "biuf" for cell in cells):
        return np.empty(0)
    shape = max(map(len, cells)), len(cells)
    _check_size(math.prod(shape))
    table = np.full(shape, np.nan)
    for column, cell in zip(table.T, cells, strict=True):
        column[: len(cell)] = cell
    return table


def _check_size(values: float) -> None:
    if values > MOST_VALUES:
        sys.exit(TOO_LARGE)


def _unpacked_bytes(file: IO[bytes]) -> int:
    """Of the variables of a version 5 file, each of which starts with its type and its size."""
    header, total = file.read(128), 0
    tag = struct.Struct("<2I" if header.endswith(b"IM") else ">2I")
    while header.startswith(b"MATLAB") and len(start := file.read(512)) >= tag.size:
        kind, size = tag.unpack_from(start)
        file.seek(tag.size + size - len(start), 1)
        if kind == _COMPRESSED:
            inner = zlib.decompressobj().decompress(start[tag.size :], tag.size)
            size = tag.unpack(inner)[1] if len(inner) == tag.size else size
        total += size
    return total


def _convert(path: Path) -> None:
    from scipy.io import loadmat, whosmat

    with path.open("rb") as file:
        # The shape of a struct says nothing of what it holds, but a value takes at most 8 bytes.
        _check_size(_unpacked_bytes(file) / 8)
        file.seek(0)
        _check_size(sum(math.prod(map(int, shape)) for _, shape, _ in whosmat(file)))
        file.seek(0)
        arrays = dict(_arrays(loadmat(file, simplify_cells=True)))
    _check_size(sum(array.size for array in arrays.values()))
    np.savez(sys.stdout.buffer, np.array(list(arrays), dtype=str), *arrays.values())


if __name__ == "__main__":
    _convert(Path(sys.argv[1]))
