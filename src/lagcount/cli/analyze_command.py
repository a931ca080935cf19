"""`lagcount analyze`: from a user's files to a short result."""

import argparse
import json
import os
import sys
from functools import partial
from pathlib import Path
from typing import Any

from lagcount.errors import InputError, OptionError

_THREAD_VARIABLES = "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"
_COUNTING = "max_lag", "lags", "log_lags", "bins", "binning", "estimator"


def add_parser(commands: Any) -> None:
    parser = commands.add_parser(
        "analyze",
        help="analyse a series from one or more files",
        description="Analyse a series. Several files are independent runs of one process.",
    )
    parser.set_defaults(run=run)
    add = parser.add_argument
    add(
        "files",
        type=Path,
        nargs="+",
        metavar="FILE",
        help="a table or array in any common format; - is standard input",
    )
    add("--out", type=Path, metavar="DIR", help="write the tables, counts and report.html here")
    add("--json", action="store_true", help="print the summary alone, as JSON")

    add = parser.add_argument_group("what to analyse").add_argument
    add(
        "--column",
        metavar="NAME|NUMBER",
        help="the column or dataset of values; numbers start at 1",
    )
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

    add = parser.add_argument_group("counting").add_argument
    add("--max-lag", type=int, metavar="N", help="the longest lag in samples (default: automatic)")
    add("--lags", type=_lag_list, metavar="N,N,...", help="count only these lags")
    add("--log-lags", type=int, metavar="N", help="count only N lags, spaced logarithmically")
    add("--bins", type=int, metavar="N", help="the number of bins (default: automatic)")
    add("--binning", choices=["equal", "quantile"], default="equal", help="equal widths or counts")
    add("--estimator", choices=["standard", "window"], default="standard", help="see the method")
    add("--threads", type=int, metavar="N", help="default: every core")

    add = parser.add_argument_group("only if the file is ambiguous").add_argument
    add("--sheet", metavar="NAME", help="the sheet of a workbook")
    add("--encoding", metavar="NAME", help="a legacy code page, such as cp1251")
    add("--separator", metavar="CHAR", help="one character, tab or space")
    add("--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark, . or ,")
    add("--date-order", choices=["dmy", "mdy"], help="whether the day or the month comes first")
    add("--first-line", type=int, metavar="N", help="ignore the lines above line N")
    add("--empty-rows", choices=["gap", "skip"], help="what an empty row means with no times")


def _lag_list(text: str) -> list[float]:
    try:
        return [float(lag) for lag in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(
            "write whole numbers with commas, as in 1,10,100"
        ) from None


def run(arguments: argparse.Namespace) -> None:
    if arguments.threads and arguments.threads > 0:
        # BLAS and Arrow read these when they are imported, which is still to come.
        os.environ.update(dict.fromkeys(_THREAD_VARIABLES, str(arguments.threads)))
    try:
        _analyze(arguments)
    except OptionError as error:
        raise error.with_flags() from None


def _analyze(arguments: argparse.Namespace) -> None:
    from lagcount.analysis import analyze_runs
    from lagcount.artifacts.user_files import UserFile
    from lagcount.counting.counting_plan import check_request
    from lagcount.counting.runs import thread_count
    from lagcount.counting.survey import survey
    from lagcount.estimates.burn_in import choose_burn_in
    from lagcount.presenting.plain_text import reading_lines
    from lagcount.reading.read_options import ReadOptions
    from lagcount.reading.read_series import read_files

    counting = {key: getattr(arguments, key) for key in _COUNTING}
    check_request(**counting)
    if arguments.out:
        _check_folder(arguments.out, arguments.files)
    options = ReadOptions.parse({key: getattr(arguments, key) for key in ReadOptions.model_fields})
    threads = thread_count(arguments.threads)
    files = list(map(UserFile.seen, arguments.files))
    runs, source = read_files(arguments.files, options, partial(choose_burn_in, threads=threads))
    found = survey(runs, threads)

    remarks = sys.stderr if arguments.json else sys.stdout
    lines = reading_lines(source, (found.lengths - found.valid).tolist())
    print(*lines, sep="\n", file=remarks, flush=True)
    analysis = analyze_runs(runs, source, files, threads=threads, found=found, **counting)
    if arguments.out:
        analysis.save(arguments.out)
    print(json.dumps(analysis.summary, indent=2) if arguments.json else f"\n{analysis!r}")
    if arguments.out:
        print(f"\nWrote {arguments.out / 'report.html'} and the tables beside it.", file=remarks)


def _check_folder(folder: Path, files: list[Path]) -> None:
    from lagcount.artifacts.file_names import ESTIMATE_FILES

    if folder.exists() and not folder.is_dir():
        raise InputError(f"--out {folder} is a file. Name a folder.")
    written = {(folder / name).resolve() for name in ("counts.npz", *ESTIMATE_FILES)}
    for file in files:
        if file.resolve() in written:
            raise InputError(f"--out {folder} would overwrite {file}. Name another folder.")
