"""Count the tensor N(τ, μ, ν) of simulated series, and the sums that go with it."""

from argparse import Namespace
from pathlib import Path

from lagcount.artifacts.npz import write_record
from lagcount.artifacts.series import open_replicates
from lagcount.counting.plan import make_plan
from lagcount.counting.runs import thread_count
from lagcount.counting.tally import tally
from lagcount.scripting import mapping, new_parser, run
from lagcount.workflow.estimation import Estimation

parser = new_parser(__doc__, output="the counts.npz to write")
parser.add_argument("series", type=Path, nargs="+", help="the series.npz of each replicate")
parser.add_argument("--estimation", type=mapping, default={}, help="'{bins: 100, max_lag: 50}'")
parser.add_argument("--threads", type=int, help="default: every core")


def main(arguments: Namespace) -> None:
    runs, parameters = open_replicates(arguments.series)
    estimation = Estimation.parse(arguments.estimation).model_dump()
    threads = thread_count(arguments.threads)
    counts = tally(runs, make_plan(runs, **estimation, threads=threads), threads=threads)
    write_record(arguments.out, "counts", parameters | {"estimation": estimation}, counts)


if __name__ == "__main__":
    run(main, parser)
