"""Draw one figure from the comparisons of one or more processes."""

from argparse import Namespace
from pathlib import Path

from lagcount.artifacts.documents import write_figure
from lagcount.artifacts.npz import read_record
from lagcount.errors import InputError
from lagcount.presenting.figure_style import house_style
from lagcount.replication.comparison import Comparison
from lagcount.replication.figures import overview_figures, process_figures, question_figures
from lagcount.workflow.scripting import check_one_each, new_parser, run

OF_ONE = {
    draw.__name__: draw
    for draw in (process_figures.surface, process_figures.contributions, process_figures.collapse)
}
OF_MANY = {
    "histogram": overview_figures.histogram,
    "truncation": overview_figures.truncation,
    "entropy": overview_figures.entropy,
    "information": question_figures.information,
}

parser = new_parser(__doc__, output="the .pdf and .png files to write", nargs="+")
parser.add_argument("kind", choices=[*OF_ONE, *OF_MANY], help="the first three take one process")
parser.add_argument("comparisons", type=Path, nargs="+", help="a comparison.npz for each process")
parser.add_argument("--titles", nargs="+", required=True, help="a title for each process")


def main(arguments: Namespace) -> None:
    check_one_each(arguments.titles, arguments.comparisons)
    if arguments.kind in OF_ONE and len(arguments.comparisons) > 1:
        raise InputError(f"the figure '{arguments.kind}' shows one process. Give one comparison.")
    comparisons, parameters = {}, {}
    for title, path in zip(arguments.titles, arguments.comparisons, strict=True):
        comparisons[title], parameters[title] = read_record(path, "comparison", Comparison)
    with house_style():
        if arguments.kind in OF_ONE:
            figure = OF_ONE[arguments.kind](*comparisons.popitem())
        else:
            figure = OF_MANY[arguments.kind](comparisons)
        for path in arguments.out:
            write_figure(path, parameters, figure)


if __name__ == "__main__":
    run(main, parser)
