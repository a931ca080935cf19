"""Count the tensor N(τ, μ, ν) of a series, and the sums that go with it."""

from argparse import Namespace
from pathlib import Path

from lagcount.artifacts.npz import write_record
from lagcount.artifacts.series import open_runs
from lagcount.counting.runs import thread_count
from lagcount.counting.tally import count_series
from lagcount.scripting import mapping, new_parser, run
from lagcount.workflow.estimation import Estimation, SeriesEstimation

parser = new_parser(__doc__, output="the counts.npz to write")
parser.add_argument("series", type=Path, nargs="+", help="the series.npz of each replicate")
parser.add_argument("--estimation", type=mapping, default={}, help="'{bins: 100, max_lag: 50}'")
parser.add_argument("--threads", type=int, help="default: every core")


def main(arguments: Namespace) -> None:
    runs, parameters = open_runs(arguments.series)
    kind = SeriesEstimation if "source" in parameters else Estimation
    estimation = kind.parse(arguments.estimation).model_dump()
    threads = thread_count(arguments.threads)
    # About the exact mean, the window estimator's raw product moment is an autocovariance.
    centre = parameters.get("mean", 0.0)
    counts = count_series(runs, centre=centre, threads=threads, **estimation)
    write_record(arguments.out, "counts", parameters | {"estimation": estimation}, counts)


if __name__ == "__main__":
    run(main, parser)
