"""What the commands that read a user's files share."""

import argparse
import json
import os
import sys
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, get_args, get_origin

from pydantic.fields import FieldInfo

from lagcount.errors import OptionError, flag_of
from lagcount.reading.read_options import Flag, ReadOptions

if TYPE_CHECKING:
    import pandas as pd

    from lagcount.analysis import Analysis
    from lagcount.analysis.fitted_model import Model
    from lagcount.analysis.user_input import Input
    from lagcount.counting.descriptives import Descriptives

Command = Callable[[argparse.Namespace], None]

_THREAD_VARIABLES = "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"


def add_reading_arguments(parser: argparse.ArgumentParser, **column: Any) -> None:
    """A flag for each field of `ReadOptions`. `column` has changes to `--column`."""
    add = parser.add_argument
    add(
        "files",
        type=Path,
        nargs="+",
        metavar="FILE",
        help="a table or array in any common format; - is standard input",
    )
    add("--threads", type=int, metavar="N", help="default: every core")

    fields = ReadOptions.model_fields
    titles = dict.fromkeys(_flag(field).group for field in fields.values())
    groups = {title: parser.add_argument_group(title) for title in titles}
    for name, field in fields.items():
        details = _details(field)
        if name == "column":
            details.update(column, action="append")
        groups[_flag(field).group].add_argument(flag_of(name), **details)


def _flag(field: FieldInfo) -> Flag:
    return next(mark for mark in field.metadata if isinstance(mark, Flag))


def _details(field: FieldInfo) -> dict[str, Any]:
    """What argparse needs. Values stay text, for `ReadOptions` to check."""
    details: dict[str, Any] = {"help": field.description}
    if field.annotation is bool:
        return details | {"action": "store_true"}
    details["metavar"] = _flag(field).metavar
    if get_origin(field.annotation) is tuple:
        return details | {"action": "append", "help": f"{field.description} May be repeated."}
    kinds = get_args(field.annotation)
    if len(kinds) == 2 and get_origin(kinds[0]) is Literal:
        details["choices"] = get_args(kinds[0])
    return details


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


def reading_options(arguments: argparse.Namespace, **changes: Any) -> ReadOptions:
    given = {key: getattr(arguments, key) for key in ReadOptions.model_fields}
    return ReadOptions.parse(given | changes)


def read_and_report(arguments: argparse.Namespace) -> tuple["Input", "Descriptives"]:
    """Read the files, and say how before the work starts."""
    from lagcount.analysis.user_input import read_input
    from lagcount.counting.descriptives import describe
    from lagcount.counting.runs import thread_count
    from lagcount.presenting.plain_text import reading_lines

    options, threads = reading_options(arguments), thread_count(arguments.threads)
    given = read_input(arguments.files, options, threads)
    descriptives = describe(given.runs, threads)
    remark(
        arguments,
        *reading_lines(given.source, (descriptives.lengths - descriptives.valid).tolist()),
    )
    return given, descriptives


def deliver(arguments: argparse.Namespace, result: "Analysis | Model", page: str) -> None:
    if arguments.out:
        result.save(arguments.out)
    print(json.dumps(result.summary, indent=2) if arguments.json else f"\n{result!r}")
    if arguments.out:
        remark(arguments, "", f"Wrote {arguments.out / page} and the tables beside it.")


def print_rows_as_json(table: "pd.DataFrame") -> None:
    """JSON has no NaN and no infinity."""
    from lagcount.estimates.results import finite

    rows = {
        name: {key: finite(cell) if isinstance(cell, float) else cell for key, cell in row.items()}
        for name, row in table.to_dict("index").items()
    }
    print(json.dumps(rows, indent=2))


def remark(arguments: argparse.Namespace, *lines: str) -> None:
    """With `--json`, the standard output holds nothing else."""
    print(*lines, sep="\n", file=sys.stderr if arguments.json else sys.stdout, flush=True)


def check_out(arguments: argparse.Namespace, names: Iterable[str]) -> None:
    from lagcount.artifacts.user_files import check_folder

    if arguments.out:
        check_folder(arguments.out, names, arguments.files)
