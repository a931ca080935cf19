"""Write the table of a process, as LaTeX and as Parquet."""

from argparse import Namespace
from pathlib import Path

import pandas as pd

from lagcount.artifacts.documents import write_latex
from lagcount.artifacts.npz import read_record
from lagcount.artifacts.parquet import write_table
from lagcount.comparison import Comparison
from lagcount.presenting.tables import process_table
from lagcount.scripting import new_parser, run

parser = new_parser(__doc__, output="the .tex file, then the .parquet file", nargs=2)
parser.add_argument("comparison", type=Path, help="a comparison.npz")
parser.add_argument("--title", required=True, help="what the caption calls the process")


def main(arguments: Namespace) -> None:
    comparison, parameters = read_record(arguments.comparison, "comparison", Comparison)
    latex, parquet = arguments.out
    frame = pd.DataFrame(comparison.table())
    write_table(parquet, "table", parameters, frame)
    write_latex(latex, parameters, process_table(latex.stem, arguments.title, frame, parameters))


if __name__ == "__main__":
    run(main, parser)
