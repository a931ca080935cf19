"""Write the mean and the memory of every quantity in a user's files."""

from argparse import Namespace
from pathlib import Path

from lagcount.analysis.every_column import overview_of, save_overview
from lagcount.reading.read_options import ReadOptions, flags_as_keys
from lagcount.workflow.scripting import mapping, new_parser, record_files, run

parser = new_parser(__doc__, output="the folder for summary.parquet, .csv, .tex and .html")
parser.add_argument("files", type=Path, nargs="+", help="a file for each run")
parser.add_argument("--options", type=mapping, default={}, help="'{column: [a, b], skip: auto}'")


def main(arguments: Namespace) -> None:
    files = record_files(arguments)
    with flags_as_keys():
        options = ReadOptions.parse(arguments.options)
        overview = overview_of(arguments.files, options, None, with_sparklines=True)
    save_overview(arguments.out, overview, options, files)


if __name__ == "__main__":
    run(main, parser)
