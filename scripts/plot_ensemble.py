"""Draw the ensemble average beside the time average and the theory."""

from argparse import Namespace
from pathlib import Path

from lagcount.artifacts.documents import write_figure
from lagcount.artifacts.npz import read_record
from lagcount.presenting.figure_style import house_style
from lagcount.replication.comparison import Comparison
from lagcount.replication.figures.overview_figures import averages
from lagcount.simulation.ensemble import Ensemble
from lagcount.workflow.scripting import check_one_each, new_parser, run

parser = new_parser(__doc__, output="the .pdf and .png files to write", nargs="+")
parser.add_argument("--comparisons", type=Path, nargs="+", required=True, help="one a process")
parser.add_argument("--ensembles", type=Path, nargs="+", required=True, help="in the same order")
parser.add_argument("--titles", nargs="+", required=True, help="in the same order")


def main(arguments: Namespace) -> None:
    check_one_each(arguments.titles, arguments.comparisons, arguments.ensembles)
    pairs, parameters = {}, {}
    for title, *files in zip(
        arguments.titles, arguments.comparisons, arguments.ensembles, strict=True
    ):
        comparison, of_series = read_record(files[0], "comparison", Comparison)
        ensemble, of_ensemble = read_record(files[1], "ensemble", Ensemble)
        pairs[title], parameters[title] = (comparison, ensemble), of_ensemble | of_series
    with house_style():
        figure = averages(pairs)
        for path in arguments.out:
            write_figure(path, parameters, figure)


if __name__ == "__main__":
    run(main, parser)
