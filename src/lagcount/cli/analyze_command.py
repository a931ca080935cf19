"""`lagcount analyze`: from a user's files to a short result."""

import argparse
import json
import sys
from pathlib import Path
from typing import Any

from lagcount.cli.series_arguments import (
    add_reading_arguments,
    check_folder,
    reading_options,
    series_command,
)

_COUNTING = "max_lag", "lags", "log_lags", "bins", "binning", "estimator"


def add_parser(commands: Any) -> None:
    parser = commands.add_parser(
        "analyze",
        help="analyse a series from one or more files",
        description="Analyse a series. Several files are independent runs of one process.",
    )
    parser.set_defaults(run=series_command(_analyze))
    add = parser.add_argument
    add("--out", type=Path, metavar="DIR", help="write the tables, counts and report.html here")
    add("--json", action="store_true", help="print the summary alone, as JSON")

    add_reading_arguments(parser, help="the column or dataset of values; numbers start at 1")

    add = parser.add_argument_group("counting").add_argument
    add("--max-lag", type=int, metavar="N", help="the longest lag in samples (default: automatic)")
    add("--lags", type=_lag_list, metavar="N,N,...", help="count only these lags")
    add("--log-lags", type=int, metavar="N", help="count only N lags, spaced logarithmically")
    add("--bins", type=int, metavar="N", help="the number of bins (default: automatic)")
    add("--binning", choices=["equal", "quantile"], default="equal", help="equal widths or counts")
    add("--estimator", choices=["standard", "window"], default="standard", help="see the method")


def _lag_list(text: str) -> list[float]:
    try:
        return [float(lag) for lag in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(
            "write whole numbers with commas, as in 1,10,100"
        ) from None


def _analyze(arguments: argparse.Namespace) -> None:
    from lagcount.analysis import analyze_input
    from lagcount.analysis.user_input import read_input
    from lagcount.artifacts.file_names import ESTIMATE_FILES
    from lagcount.counting.counting_plan import check_request
    from lagcount.counting.runs import thread_count
    from lagcount.counting.survey import survey
    from lagcount.presenting.plain_text import reading_lines

    counting = {key: getattr(arguments, key) for key in _COUNTING}
    check_request(**counting)
    check_folder(arguments, ("counts.npz", *ESTIMATE_FILES))
    options = reading_options(arguments)
    threads = thread_count(arguments.threads)
    given = read_input(arguments.files, options, threads)
    found = survey(given.runs, threads)

    remarks = sys.stderr if arguments.json else sys.stdout
    lines = reading_lines(given.source, (found.lengths - found.valid).tolist())
    print(*lines, sep="\n", file=remarks, flush=True)
    analysis = analyze_input(given, threads=threads, found=found, **counting)
    if arguments.out:
        analysis.save(arguments.out)
    print(json.dumps(analysis.summary, indent=2) if arguments.json else f"\n{analysis!r}")
    if arguments.out:
        print(f"\nWrote {arguments.out / 'report.html'} and the tables beside it.", file=remarks)
