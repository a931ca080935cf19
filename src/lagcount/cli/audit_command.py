"""`lagcount audit`: check a results folder, which may be someone else's."""

import argparse
from pathlib import Path
from typing import Any


def add_parser(commands: Any) -> None:
    parser = commands.add_parser("audit", help="check the hashes and numbers of a results folder")
    parser.set_defaults(run=run)
    parser.add_argument("folder", type=Path, nargs="?", default="results", help="default: results")


def run(arguments: argparse.Namespace) -> None:
    from lagcount.audit.run_audit import report

    report(arguments.folder)
