"""Write the cross-correlation of two columns of a user's files, and its page."""

from argparse import Namespace
from pathlib import Path

from lagcount.analysis.two_columns import cross_of, save_cross
from lagcount.reading.read_options import ReadOptions, flags_as_keys
from lagcount.workflow.scripting import mapping, new_parser, record_files, run

parser = new_parser(__doc__, output="the folder for cross.html and the files beside it")
parser.add_argument("files", type=Path, nargs="+", help="a file for each run")
parser.add_argument("--options", type=mapping, default={}, help="'{column: [a, b], max_lag: 50}'")


def main(arguments: Namespace) -> None:
    files, max_lag = record_files(arguments), arguments.options.pop("max_lag", None)
    with flags_as_keys():
        cross = cross_of(arguments.files, None, max_lag, ReadOptions.parse(arguments.options), None)
    save_cross(arguments.out, cross, files)


if __name__ == "__main__":
    run(main, parser)
