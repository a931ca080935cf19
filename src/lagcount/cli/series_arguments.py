"""What the commands that read a user's files share."""

import argparse
import json
import os
import sys
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lagcount.errors import OptionError

if TYPE_CHECKING:
    from lagcount.analysis import Analysis
    from lagcount.analysis.fitted_model import Model
    from lagcount.analysis.user_input import Input
    from lagcount.counting.survey import Survey
    from lagcount.reading.read_options import ReadOptions

Command = Callable[[argparse.Namespace], None]

_THREAD_VARIABLES = "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"


def add_reading_arguments(parser: argparse.ArgumentParser, **column: Any) -> None:
    """`column` has the details of `--column`."""
    add = parser.add_argument
    add(
        "files",
        type=Path,
        nargs="+",
        metavar="FILE",
        help="a table or array in any common format; - is standard input",
    )
    add("--threads", type=int, metavar="N", help="default: every core")

    add = parser.add_argument_group("what to analyse").add_argument
    add("--column", metavar="NAME|NUMBER", **column)
    add("--missing", action="append", metavar="VALUE", help="marks a gap; may be repeated")
    add("--skip", metavar="N|auto", help="drop a burn-in of N samples from each run, or find it")
    add(
        "--transform", action="append", metavar="NAME",
        help="difference, log_return, abs, square, detrend, cos or sin; may be repeated",
    )  # fmt: skip
    add(
        "--deseason", action="append", type=float, metavar="PERIOD",
        help="remove a cycle of that many samples, which need not be whole; may be repeated",
    )  # fmt: skip
    add("--wrap", type=float, metavar="TURN", help="the values are angles; 360 for degrees")

    add = parser.add_argument_group("rows and runs").add_argument
    add("--where", action="append", metavar="COLUMN=VALUE", help="keep those rows; may be repeated")
    add("--runs-by", metavar="COLUMN", help="each of its values is a run")
    add("--runs-are", choices=["columns", "rows", "tables"], help="each of those is a run")
    add("--table", type=int, metavar="N", help="one of several tables, from 1")
    add("--repeats", choices=["first", "last"], help="the row to keep where a time recurs")
    add("--weights", metavar="COLUMN", help="how many samples each row stands for")
    add("--row-by-row", action="store_true", help="a row holds consecutive samples, such as months")

    add = parser.add_argument_group("time").add_argument
    add("--time", metavar="NAME|NUMBER", help="the column of times (default: found unaided)")
    add("--step", type=float, help="the time between samples (default: from the times)")
    add("--time-unit", metavar="UNIT", help="the unit of the step")
    add("--resample", metavar="STEP", help="average the rows in slots such as 0.5, 15min or 1d")
    add("--evenly-spaced", action="store_true", help="ignore the times; rows are evenly spaced")

    add = parser.add_argument_group("only if the file is ambiguous").add_argument
    add("--sheet", metavar="NAME", help="the sheet of a workbook")
    add("--encoding", metavar="NAME", help="a legacy code page, such as cp1251")
    add("--separator", metavar="CHAR", help="one character, tab or space")
    add("--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark, . or ,")
    add("--date-order", choices=["dmy", "mdy"], help="whether the day or the month comes first")
    add("--first-line", type=int, metavar="N", help="ignore the lines above line N")
    add("--empty-rows", choices=["gap", "skip"], help="what an empty row means with no times")


def add_binning_arguments(add: Callable[..., Any]) -> None:
    add("--bins", type=int, metavar="N", help="the number of bins (default: automatic)")
    add("--binning", choices=["equal", "quantile"], default="equal", help="equal widths or counts")


def series_command(command: Command) -> Command:
    def run(arguments: argparse.Namespace) -> None:
        if arguments.threads and arguments.threads > 0:
            # BLAS and Arrow read these when they are imported, which is still to come.
            os.environ.update(dict.fromkeys(_THREAD_VARIABLES, str(arguments.threads)))
        try:
            command(arguments)
        except OptionError as error:
            raise error.with_flags() from None

    return run


def reading_options(arguments: argparse.Namespace, **changes: Any) -> "ReadOptions":
    from lagcount.reading.read_options import ReadOptions

    given = {key: getattr(arguments, key) for key in ReadOptions.model_fields}
    return ReadOptions.parse(given | changes)


def read_and_report(arguments: argparse.Namespace) -> tuple["Input", "Survey"]:
    """Read the files, and say how before the work starts."""
    from lagcount.analysis.user_input import read_input
    from lagcount.counting.runs import thread_count
    from lagcount.counting.survey import survey
    from lagcount.presenting.plain_text import reading_lines

    options, threads = reading_options(arguments), thread_count(arguments.threads)
    given = read_input(arguments.files, options, threads)
    found = survey(given.runs, threads)
    remark(arguments, *reading_lines(given.source, (found.lengths - found.valid).tolist()))
    return given, found


def deliver(arguments: argparse.Namespace, result: "Analysis | Model", page: str) -> None:
    if arguments.out:
        result.save(arguments.out)
    print(json.dumps(result.summary, indent=2) if arguments.json else f"\n{result!r}")
    if arguments.out:
        remark(arguments, "", f"Wrote {arguments.out / page} and the tables beside it.")


def remark(arguments: argparse.Namespace, *lines: str) -> None:
    """With `--json`, the standard output holds nothing else."""
    print(*lines, sep="\n", file=sys.stderr if arguments.json else sys.stdout, flush=True)


def check_out(arguments: argparse.Namespace, names: Iterable[str]) -> None:
    from lagcount.artifacts.user_files import check_folder

    if arguments.out:
        check_folder(arguments.out, names, arguments.files)
