"""Estimate the autocovariance, its contributions, the histogram and the entropy from counts."""

from argparse import Namespace
from pathlib import Path

from lagcount.artifacts.estimates import write_tables
from lagcount.artifacts.npz import read_record
from lagcount.counting.tally import Tally
from lagcount.estimates.tables import tabulate
from lagcount.scripting import new_parser, run

parser = new_parser(__doc__, output="the folder for the Parquet tables")
parser.add_argument("counts", type=Path, help="a counts.npz")


def main(arguments: Namespace) -> None:
    tally, parameters = read_record(arguments.counts, "counts", Tally)
    write_tables(arguments.out, parameters, tabulate(tally))


if __name__ == "__main__":
    run(main, parser)
