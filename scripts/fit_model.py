"""Fit a drift and a diffusion to counts, test whether they are enough, and write the page."""

from argparse import Namespace
from pathlib import Path

from lagcount.artifacts.npz import read_record
from lagcount.counting.tally import Tally
from lagcount.dynamics.model_tables import fit_tally
from lagcount.presenting.model_files import write_model
from lagcount.source import Source
from lagcount.workflow.scripting import new_parser, run

parser = new_parser(__doc__, output="the folder for the tables, model.json and model.html")
parser.add_argument("counts", type=Path, help="a counts.npz")
parser.add_argument("--lag", type=int, help="in samples (default: the first that was counted)")


def main(arguments: Namespace) -> None:
    tally, parameters = read_record(arguments.counts, "counts", Tally)
    tables, _, _ = fit_tally(tally, Source.from_parameters(parameters), arguments.lag)
    write_model(arguments.out, parameters, tables)


if __name__ == "__main__":
    run(main, parser)
