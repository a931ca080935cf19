"""Time and resident memory of `lagcount summary` on very wide and very long tables."""

import argparse
import tempfile
from pathlib import Path

from scale import measure
from timing import print_table

# In a process of its own: a child starts with its parent's peak of resident memory.
_WRITE = """
import sys, numpy as np, pyarrow as pa, pyarrow.csv, pyarrow.parquet
path, rows, columns, seed = sys.argv[1], *map(int, sys.argv[2:])
values = np.random.default_rng(seed).standard_normal((rows, columns)).round(4)
if path.endswith(".npy"):
    np.save(path, values)
else:
    write = pa.csv.write_csv if path.endswith(".csv") else pa.parquet.write_table
    write(pa.table({f"q{index}": column for index, column in enumerate(values.T)}), path)
"""
# The files, and the rows and columns of each.
_SHAPES = {"wide": (4, 250, 10_000), "long": (1, 10**7, 20), "long runs": (4, 2_500_000, 20)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--formats", nargs="+", default=["csv", "parquet", "npy"])
    parser.add_argument("--shapes", nargs="+", choices=_SHAPES, default=list(_SHAPES))
    arguments, table = parser.parse_args(), []
    for runs, rows, columns in map(_SHAPES.__getitem__, arguments.shapes):
        for suffix in arguments.formats:
            with tempfile.TemporaryDirectory() as folder:
                files = [Path(folder, f"{run}.{suffix}") for run in range(runs)]
                for seed, file in enumerate(files):
                    measure("-c", _WRITE, file, rows, columns, seed)
                cost = measure("-m", "lagcount", "summary", *files, "--out", Path(folder, "out"))
                table.append([f"{runs} × {rows:,} × {columns:,}", suffix, *cost])
    print_table(["files × rows × columns", "format", "seconds", "resident MB"], table)


if __name__ == "__main__":
    main()
