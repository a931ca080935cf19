"""`lagcount cross`: whether one column follows another."""

import argparse
import json
from pathlib import Path
from typing import Any

from lagcount.cli.series_arguments import (
    add_reading_arguments,
    check_out,
    reading_options,
    remark,
    series_command,
)


def add_parser(commands: Any) -> None:
    parser = commands.add_parser(
        "cross",
        help="the correlation of two columns at each lag",
        description="Cross-correlate two columns. Several files are independent runs.",
    )
    parser.set_defaults(run=series_command(_cross))
    add = parser.add_argument
    add("--max-lag", type=int, metavar="N", help="the longest lag in samples (default: automatic)")
    add("--out", type=Path, metavar="DIR", help="write the table, the summary and cross.html here")
    add("--json", action="store_true", help="print the summary alone, as JSON")
    add_reading_arguments(parser, help="give two; at a positive lag the first leads")


def _cross(arguments: argparse.Namespace) -> None:
    from lagcount.analysis.two_columns import cross_of, save_cross
    from lagcount.artifacts.file_names import CROSS_FILES
    from lagcount.artifacts.user_files import UserFile
    from lagcount.presenting.cross_text import cross_table
    from lagcount.presenting.plain_text import aligned, reading_notes, warning_lines, wrapped

    check_out(arguments, CROSS_FILES)
    options, files = reading_options(arguments), list(map(UserFile.as_it_is, arguments.files))
    cross = cross_of(arguments.files, None, arguments.max_lag, options, arguments.threads)
    if arguments.out:
        save_cross(arguments.out, cross, [file.describe() for file in files])
    summary, source = cross.table.attrs, cross.pair[0].source
    remark(arguments, *reading_notes(source, with_treatment=True))
    if arguments.json:
        print(json.dumps(summary, indent=2))
    else:
        lines = "", *wrapped(summary["finding"]), *warning_lines(summary["warnings"])
        print(*lines, "", *aligned(cross_table(cross.table, source)), sep="\n")
    if arguments.out:
        remark(arguments, "", f"Wrote {arguments.out / 'cross.html'} and the tables beside it.")
