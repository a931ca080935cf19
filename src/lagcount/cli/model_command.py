"""`lagcount model`: from a user's files to a drift and a diffusion."""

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


def add_parser(commands: Any) -> None:
    parser = commands.add_parser(
        "model",
        help="the free energy, drift and diffusion behind a series",
        description="Fit a diffusion to a series, and test whether one is enough. Several files "
        "are independent runs of one process.",
    )
    parser.set_defaults(run=series_command(_model))
    add = parser.add_argument
    add("--lag", type=int, default=1, metavar="N", help="the lag to fit, in samples (default: 1)")
    add("--noise", metavar="auto|SD", help="the noise in each value: fit it, or give its size")
    add("--exposure", type=float, metavar="SHARE", help="the share of a step that a value averages")
    add("--out", type=Path, metavar="DIR", help="write the tables and model.html here")
    add("--json", action="store_true", help="print the summary alone, as JSON")
    add_reading_arguments(parser)
    add_binning_arguments(parser.add_argument_group("counting").add_argument)


def _model(arguments: argparse.Namespace) -> None:
    from lagcount.analysis.fitted_model import check_model_request, model_of_input
    from lagcount.artifacts.file_names import MODEL_FILES, MODEL_PAGE

    request = check_model_request(
        arguments.lag, arguments.bins, arguments.binning, arguments.noise, arguments.exposure
    )
    check_out(arguments, MODEL_FILES)
    given, descriptives = read_and_report(arguments)
    model = model_of_input(given, threads=arguments.threads, descriptives=descriptives, **request)
    deliver(arguments, model, MODEL_PAGE)
