"""`lagcount analyze`: from a user's files to a short result."""

import argparse
from pathlib import Path
from typing import Any

from lagcount.cli.series_arguments import (
    add_binning_arguments,
    add_reading_arguments,
    check_out,
    deliver,
    read_and_report,
    series_command,
)

_COUNTING = "max_lag", "lags", "log_lags", "bins", "binning", "estimator", "known_mean"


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

    add_reading_arguments(parser)

    add = parser.add_argument_group("counting").add_argument
    add("--max-lag", type=int, metavar="N", help="the longest lag in samples (default: automatic)")
    add("--lags", type=_lag_list, metavar="N,N,...", help="count only these lags")
    add("--log-lags", type=int, metavar="N", help="count only N lags, spaced logarithmically")
    add_binning_arguments(add)
    add("--estimator", choices=["standard", "window"], default="standard", help="see the method")
    add("--known-mean", type=float, metavar="VALUE", help="take R about it, as for Green-Kubo")


def _lag_list(text: str) -> list[float]:
    try:
        return [float(lag) for lag in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(
            "write whole numbers with commas, as in 1,10,100"
        ) from None


def _analyze(arguments: argparse.Namespace) -> None:
    from lagcount.analysis import analyze_input
    from lagcount.artifacts.file_names import ANALYSIS_FILES
    from lagcount.counting.counting_plan import check_request

    counting = {key: getattr(arguments, key) for key in _COUNTING}
    check_request(**counting)
    check_out(arguments, ANALYSIS_FILES)
    given, descriptives = read_and_report(arguments)
    analysis = analyze_input(
        given, threads=arguments.threads, descriptives=descriptives, **counting
    )
    deliver(arguments, analysis, "report.html")
