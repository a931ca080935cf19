"""From what a user passes in Python, a file or an object, to runs."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from lagcount.artifacts.user_files import UserFile
from lagcount.counting.runs import Run, thread_count
from lagcount.estimates.for_the_reader import estimators
from lagcount.reading.read_options import ReadOptions, listed
from lagcount.reading.read_series import read_arrays, read_files
from lagcount.source import Source


@dataclass(frozen=True)
class Input:
    runs: Sequence[Run]
    source: Source
    files: Sequence[UserFile]


def paths_in(series: Any) -> list[Path]:
    """Nothing, if it is data and not the names of files."""
    first = series[0] if isinstance(series, list | tuple) and series else series
    return [Path(path) for path in listed(series)] if isinstance(first, str | os.PathLike) else []


def read_input(series: Any, options: ReadOptions, threads: int | None) -> Input:
    needed, paths = estimators(thread_count(threads)), paths_in(series)
    files = list(map(UserFile.as_it_is, paths))
    runs, source = (
        read_files(paths, options, needed) if paths else read_arrays(series, options, needed)
    )
    return Input(runs, source, files)
