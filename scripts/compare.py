"""Set each estimate of a simulated process beside its exact value."""

from argparse import Namespace
from pathlib import Path

from lagcount.arrays import in_time_units
from lagcount.artifacts.estimate_files import read_tables
from lagcount.artifacts.npz import read_record, write_record
from lagcount.counting.tensor import PairCounts
from lagcount.processes import make_process
from lagcount.replication.comparison import compare
from lagcount.workflow.scripting import new_parser, run

parser = new_parser(__doc__, output="the comparison.npz to write")
parser.add_argument("counts", type=Path, help="a counts.npz, with its estimates in the same folder")


def main(arguments: Namespace) -> None:
    tensor, parameters = read_record(arguments.counts, "counts", PairCounts)
    theory = make_process(**parameters["process"]).theory()
    lags = in_time_units(tensor.lags, parameters["simulation"].get("interval", 1))
    comparison = compare(read_tables(arguments.counts.parent), tensor, theory, lags)
    write_record(arguments.out, "comparison", parameters, comparison)


if __name__ == "__main__":
    run(main, parser)
