"""Write the arrays of a MATLAB file to standard output as NPZ, their names first.

SciPy's reader crashes on some damaged files, so it gets a process of its own. To start quickly,
this imports nothing of lagcount.
"""

import math
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

MOST_VALUES = 250_000_000
TOO_LARGE = 3


def _arrays(variables: dict[str, Any], folder: str = "") -> Iterator[tuple[str, np.ndarray]]:
    for name, value in variables.items():
        if isinstance(value, dict):
            yield from _arrays(value, f"{folder}{name}/")
        elif isinstance(value, np.ndarray) and value.size > 1 and not name.startswith("__"):
            # Of cell arrays, only those of text are columns.
            is_text = value.dtype == object and all(isinstance(cell, str) for cell in value.flat)
            if is_text or not value.dtype.hasobject:
                yield folder + name, value.astype(str) if is_text else value


def _convert(path: Path) -> None:
    from scipy.io import loadmat, whosmat

    with path.open("rb") as file:
        if sum(math.prod(map(int, shape)) for _, shape, _ in whosmat(file)) > MOST_VALUES:
            sys.exit(TOO_LARGE)
        file.seek(0)
        arrays = dict(_arrays(loadmat(file, simplify_cells=True)))
    np.savez(sys.stdout.buffer, np.array(list(arrays), dtype=str), *arrays.values())


if __name__ == "__main__":
    _convert(Path(sys.argv[1]))
