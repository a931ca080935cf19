"""Estimate the autocovariance, its contributions, the histogram and the entropy from counts."""

from argparse import Namespace
from pathlib import Path

from lagcount.artifacts.estimates import write_estimates
from lagcount.artifacts.npz import read_record
from lagcount.counting.tally import Tally
from lagcount.estimates.summary import summarise
from lagcount.estimates.tables import tabulate
from lagcount.scripting import new_parser, run
from lagcount.source import Source

parser = new_parser(__doc__, output="the folder for the Parquet tables and summary.json")
parser.add_argument("counts", type=Path, help="a counts.npz")


def main(arguments: Namespace) -> None:
    tally, parameters = read_record(arguments.counts, "counts", Tally)
    source = Source.from_parameters(parameters)
    tables = tabulate(tally, source.step or 1.0)
    write_estimates(arguments.out, parameters, tables, summarise(tally, source))


if __name__ == "__main__":
    run(main, parser)
